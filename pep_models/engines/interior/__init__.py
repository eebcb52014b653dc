"""The interior-point method that the dense engine, the chain and the rate share."""

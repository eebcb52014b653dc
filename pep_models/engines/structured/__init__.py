"""The default engine: an interior-point method that uses the rank-two form of each row."""

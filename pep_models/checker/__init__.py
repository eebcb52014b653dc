"""All that a proof trusts. It imports only the standard library, NumPy and python-flint."""

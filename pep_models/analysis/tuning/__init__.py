"""Searching for the coefficients that make a worst case least."""

"""Bounds proved in ball arithmetic, certificates, and worst-case functions."""

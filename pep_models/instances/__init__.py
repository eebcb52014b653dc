"""Worst cases that can be run: actual members of the classes, built from a witness."""

"""Proofs as LaTeX pages, for a reader who has never seen this tool."""

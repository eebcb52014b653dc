"""The search for exact proofs. Floats guide it, and the checker judges what it finds."""

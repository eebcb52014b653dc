"""From questions to results: one cell, sweeps, tuning, and the paper's claims."""

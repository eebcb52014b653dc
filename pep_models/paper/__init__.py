"""The claims of arXiv:2605.22929, each with a check that can fail."""

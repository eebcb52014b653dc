"""What an answer is, and its files."""

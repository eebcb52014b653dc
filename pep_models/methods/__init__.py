"""What is analysed: recurrences, their known bounds, and users' own files."""

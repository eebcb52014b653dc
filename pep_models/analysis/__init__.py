"""One method at a time: its worst case, its rate, its instance, its tuning, its run on data."""

"""From a function to a step table, or to the reason why there is none."""

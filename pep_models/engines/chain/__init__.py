"""Upper bounds at a cost linear in k, from the inequalities between neighbouring calls."""

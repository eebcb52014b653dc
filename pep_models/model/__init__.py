"""From a step table to pairs, inequalities and objectives: what engines and the checker share."""

"""The whole SDP, with one Gram matrix and a working set of its inequalities."""

"""The independent engine: a real PEPit model, solved through CVXPY."""

"""The two ways in which the checker says no."""


class ProofError(Exception):
    """A certificate does not prove what it claims."""


class HypothesisError(ProofError):
    """A question needs a rule whose hypotheses it does not meet."""

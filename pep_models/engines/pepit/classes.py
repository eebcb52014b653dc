"""PEPit's own class for each term, so that the inequalities are written independently of ours."""

from typing import Any

from PEPit import PEP, Function, functions, operators

from pep_models.checker.classes import Term


class _InSectors(Function):  # type: ignore[misc]
    """An operator of a kind that PEPit lacks."""

    def __init__(self, term: Term, **options: Any) -> None:
        super().__init__(**{**options, "reuse_gradient": term.is_smooth})
        self._sectors = term.sectors

    def add_class_constraints(self) -> None:
        for number, sector in enumerate(self._sectors):
            self._mu, self._inverse_width = float(sector.mu), float(sector.inverse_width)
            self.add_constraints_from_two_lists_of_points(
                self.list_of_points, self.list_of_points, f"sector_{number}", self.write_i_j, True
            )

    def write_i_j(self, xi: Any, gi: Any, fi: Any, xj: Any, gj: Any, fj: Any) -> Any:
        u = gi - gj - self._mu * (xi - xj)
        return u * (xi - xj - self._inverse_width * u) >= 0


def declare(pep: PEP, term: Term) -> Any:
    """Declare a term in a model."""
    mu, L = float(term.mu), float(term.L)
    choices: dict[tuple[str, bool, bool], tuple[Any, dict[str, Any]]] = {
        ("function", True, True): (functions.SmoothStronglyConvexFunction, {"mu": mu, "L": L}),
        ("function", True, False): (functions.SmoothStronglyConvexFunction, {"mu": mu, "L": L}),
        ("function", False, True): (functions.StronglyConvexFunction, {"mu": mu}),
        ("function", False, False): (functions.ConvexFunction, {}),
        ("monotone", False, True): (operators.StronglyMonotoneOperator, {"mu": mu}),
        ("monotone", False, False): (operators.MonotoneOperator, {}),
        ("cocoercive", True, False): (operators.CocoerciveOperator, {"beta": 1 / L}),
    }
    kind, numbers = choices.get((term.kind, term.is_smooth, mu != 0), (_InSectors, {"term": term}))
    return pep.declare_function(kind, name=term.name, **numbers)

"""PEPit's own class for each term, so that the inequalities are written independently of ours."""

from PEPit import PEP, Constraint, Expression, Function, Point, functions, operators

from pep_models.checker.classes import Term


class _InSectors(Function):  # type: ignore[misc]
    """An operator of a kind that PEPit lacks."""

    def __init__(self, term: Term, **options: object) -> None:
        super().__init__(**{**options, "reuse_gradient": term.is_smooth})
        self._sectors = term.sectors

    def add_class_constraints(self) -> None:
        samples = self.list_of_points
        for number, sector in enumerate(self._sectors):
            self._mu = float(sector.mu)
            self._inverse_width = float(sector.inverse_width)
            self.add_constraints_from_two_lists_of_points(
                samples, samples, f"sector_{number}", self.write_i_j, symmetry=True
            )

    def write_i_j(
        self, xi: Point, gi: Point, fi: Expression, xj: Point, gj: Point, fj: Expression
    ) -> Constraint:
        u = gi - gj - self._mu * (xi - xj)
        return u * (xi - xj - self._inverse_width * u) >= 0


def declare(pep: PEP, term: Term) -> Function:
    """Declare a term in a model."""
    kind, arguments = _class_of(term)
    return pep.declare_function(kind, name=term.name, **arguments)


def _class_of(term: Term) -> tuple[type, dict[str, object]]:
    mu, L = float(term.mu), float(term.L)
    if term.kind == "function":
        if term.is_smooth:
            return functions.SmoothStronglyConvexFunction, {"mu": mu, "L": L}
        if mu != 0:
            return functions.StronglyConvexFunction, {"mu": mu}
        return functions.ConvexFunction, {}
    if term.kind == "monotone" and not term.is_smooth:
        if mu != 0:
            return operators.StronglyMonotoneOperator, {"mu": mu}
        return operators.MonotoneOperator, {}
    if term.kind == "cocoercive" and term.is_smooth and mu == 0:
        return operators.CocoerciveOperator, {"beta": 1 / L}
    return _InSectors, {"term": term}

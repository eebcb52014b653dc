"""Square roots in a field of the checker, with radicands that are as short as can be."""

from flint import fmpq, fmpq_poly

from pep_models.checker.field import Field, Number, Surd, polynomials

_SQUARES_TAKEN_OUT = range(2, 1000)


def square_root(field: Field, number: Number) -> Number:
    """Return the root that is not negative, and add it to the field if need be."""
    if field.root(number) is None:
        field.adjoin(number if isinstance(number, Surd) else _without_squares(field, number))
    root = field.root(number)
    assert root is not None
    return root if field.is_nonnegative(root) else -root


def _without_squares(field: Field, number: Number) -> Number:
    top, bottom = polynomials(number)
    content, factors = (top * bottom).factor_squarefree()
    whole = content.p * content.q
    for n in _SQUARES_TAKEN_OUT:
        while whole % (n * n) == 0:
            whole //= n * n
    radicand = fmpq_poly([fmpq(whole)])
    for factor, power in factors:
        radicand *= factor ** (power % 2)
    return field.ratio(radicand, fmpq_poly([1]))

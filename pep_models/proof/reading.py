"""The identity that the checker forms for an upper bound, rounded and pruned for reading."""

from typing import NamedTuple

import numpy as np
from flint import arb_mat

from pep_models.checker.balls import ball, midpoints, precision, stack, unit_rows
from pep_models.checker.definite import Basis, matrix_of
from pep_models.checker.upper import Identity, UpperProof, identity_of
from pep_models.checker.vectors import ZERO
from pep_models.model.evidence import Array, Coordinates
from pep_models.model.pep import CENTRE
from pep_models.proof.claim import Claim
from pep_models.proof.upper import free_basis, upper_proof

# Of the bound, for a multiplier times the size of its inequality. An interior-point method leaves
# needless ones at about the square root of its tolerance, unless they have been dropped.
_NEGLIGIBLE = 1e-3
_NEGLIGIBLE_IF_COMPLETE = 1e-8
_FAINT = 1e-7  # A square that is a smaller share of the bound is the room left for rounding.
_FAINT_ENTRY = 1e-10  # the same, of one term within a square


class Square(NamedTuple):
    """weight·‖Σ coefficient·vector‖², over the free basis vectors, centred."""

    weight: float
    coefficients: list[float]


class Reading:
    """τ·start − Σ share·metric = Σ weight·inequality + Σ squares, for one claim."""

    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self._model = claim.question.model
        self._sdp = claim.question.sdp
        with precision(self._sdp.bits):
            bound = ball(claim.upper / claim.setting.unit)
            self._proof: UpperProof = upper_proof(claim.question, claim.multipliers, bound)
            self._identity: Identity = identity_of(self._sdp, self._proof)
        self._weights = {name: float(w) for name, w in self._identity.multipliers.items()}
        self._sizes = claim.question.scalar_runs.sizes
        if isinstance(claim.witness, Coordinates):
            self._sizes = np.maximum(self._sizes, np.linalg.norm(claim.witness.coordinates, axis=1))

    @property
    def weights(self) -> dict[str, float]:
        """Every multiplier, by name."""
        return self._weights

    @property
    def shares(self) -> list[float]:
        """The weight of the metric at each point where it is taken."""
        return [self._weights[name] for name in self._sdp.metric_names]

    @property
    def basis(self) -> list[int]:
        """The vectors of the SDP that the squares are written in."""
        return free_basis(self._sdp, self._model)

    def inequalities(self, *, complete: bool = False) -> dict[str, float]:
        """Give the multipliers that matter by name: each family's in order of time."""
        model = self._model
        claim = self._claim
        stored = [(i, j) for i, j in claim.multipliers.pairs.tolist()]
        needed = set(stored) if claim.shortest else set()
        share = _NEGLIGIBLE_IF_COMPLETE if claim.shortest or complete else _NEGLIGIBLE
        least = share * claim.multipliers.bound
        families = list(model.families)

        def matters(pair: tuple[int, int]) -> bool:
            weight = self._weights[model.pair_name(*pair)]
            return pair in needed or weight * max(map(self._size_of, pair)) ** 2 > least

        def order(pair: tuple[int, int]) -> tuple[int, int, tuple[int, int]]:
            return families.index(model.samples[max(pair)].family), max(pair), pair

        pairs = filter(matters, {*stored, *((number, CENTRE) for number in model.valued)})
        names = [model.pair_name(*pair) for pair in sorted(pairs, key=order)]
        averages = [name for name in self._sdp.averages.values() if self._weights[name] > share]
        return {name: self._weights[name] for name in (*names, *averages)}

    def _size_of(self, number: int) -> float:
        """Return the length to expect of a sample's vectors."""
        if number == CENTRE:
            return 0.0
        calls = len(self._model.gram.stages) - 1
        return (
            float(self._sizes[max(self._model.samples[number].time, 1) - 1 - calls])
            if calls
            else 1.0
        )

    def squares(self) -> list[Square]:
        """Write the remainder as squares."""
        sdp = self._sdp
        side = len(self._sizes)
        basis = Basis(sdp.vectors, self._proof.centring.translations, self._proof.replacements)
        with precision(sdp.bits):
            rows = {ZERO: arb_mat(1, side)}
            new = dict(zip(self.basis, unit_rows(side), strict=True))
            basis.extend(rows, range(len(sdp.vectors.stages)), new)
            S = midpoints(matrix_of(self._identity.products, rows, side))
            named = stack([rows[node] for node in self.basis], side)
            scaled = S * np.outer(self._sizes, self._sizes)
            return _squares_of(scaled, self._claim.multipliers.bound, self._sizes, named)


def named_multipliers(claim: Claim) -> dict[str, float]:
    """Give the multipliers that matter by name."""
    return Reading(claim).inequalities()


def _squares_of(S: Array, bound: float, sizes: Array, named: arb_mat) -> list[Square]:
    """Factor a scaled matrix, and turn the factors so that each later one reads fewer vectors."""
    eigenvalues, axes = np.linalg.eigh(S)
    is_kept = eigenvalues > _FAINT * bound
    if not is_kept.any():
        return []
    factors = (axes[:, is_kept] * np.sqrt(eigenvalues[is_kept])).T / sizes
    lengths = np.linalg.norm(midpoints(named) * sizes, axis=1)
    rest = midpoints(arb_mat(factors.tolist()) * named.inv()) * lengths
    squares = []
    for column in range(rest.shape[1]):
        norm = np.linalg.norm(rest[:, column])
        if norm**2 > _FAINT_ENTRY * bound:
            direction = rest[:, column] / norm
            row = direction @ rest
            rest = rest - np.outer(direction, row)
            row[:column] = 0
            row = np.where(row**2 > _FAINT_ENTRY * bound, row, 0) / lengths
            squares.append(Square(float(row[column] ** 2), (row / row[column]).tolist()))
    return squares

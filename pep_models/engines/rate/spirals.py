"""Searching for slow spirals: runs in a plane that each period multiplies by a complex number z.

Samples m periods apart differ by the factor z^m, so each interpolation inequality gives one
condition for each power m ≥ 1. A local search makes |z| as large as those conditions allow.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pep_models.engines.rate.linear import linear_oracle, transfer_matrices
from pep_models.model.evidence import Array, Indices, Spiral
from pep_models.model.gram import ZERO
from pep_models.model.recurrence import RateQuestion
from pep_models.model.spiral import spiral_inequalities
from pep_models.resources import Deadline

ComplexArray: TypeAlias = NDArray[np.complex128]

MOST_CALLS = 6  # in a period

# A candidate is a vector: log|z|, arg z, the real and then the imaginary parts of each call's basis
# vector w but the first, which is 1, and each φ.
_LOG_RADIUS = 0
_ANGLE = 1

# Starts are chosen among random scaled rotations, whose reflections are mostly near ±1. They are
# ranked by log|z| less a multiple of their worst violation at a few powers.
_DRAWS = 1500
_TOWARDS_THE_EDGE = 0.15
_VIOLATION_COST = 3
_POWERS_TO_RANK = 8
_STARTS = 14
# The edge of the feasible z is scalloped, so the next peak may be this far to one side of the best.
_TURNS = (-0.4, -0.2, -0.1, -0.04, 0.04, 0.1, 0.2, 0.4)

# One local search: its powers, how far it may move z, and what it may leave violated.
_POWERS = 40
_LOG_RADIUS_REACH = 1
_ANGLE_REACH = 0.5
_SLSQP_OPTIONS = {"maxiter": 40, "ftol": 1e-12}
_NUDGE = 1e-7
_NEARLY_FEASIBLE = 1e-6

# Polishing adds the most violated of the higher powers, some at a time.
_POLISHING_ROUNDS = 6
_POWERS_EXAMINED = 1000
_POWERS_ADDED = 20
_MOST_POWERS = 20_000
_ROOM = 2e-10  # that each inequality keeps, of the size of the run


def slow_spirals(question: RateQuestion, deadline: Deadline) -> Iterator[Spiral]:
    """Yield spirals that a local search finds from several angles, the slowest first."""
    search = _SpiralSearch(question)
    found: list[Array] = []

    def search_from(starts: Iterable[Array]) -> None:
        for start in starts:
            if deadline.passed:
                break
            if (improved := search.improve(start, _powers_up_to(_POWERS))) is not None:
                found.append(improved)
        found.sort(key=lambda candidate: -candidate[_LOG_RADIUS])

    with np.errstate(all="ignore"):
        search_from(search.starts())
        if found:
            search_from([_turned(found[0], turn) for turn in _TURNS])
        for candidate in found[:_STARTS]:
            if deadline.passed:
                return
            if (polished := search.polish(candidate, deadline)) is not None:
                yield search.spiral(polished)


def _powers_up_to(last: int) -> Indices:
    return np.arange(1, last + 1)


def _turned(candidate: Array, turn: float) -> Array:
    turned = candidate.copy()
    turned[_ANGLE] += turn
    return turned


class _Unpacked(NamedTuple):
    """Candidates, with a column for each."""

    z: ComplexArray
    w: ComplexArray
    phi: Array


class _SpiralSearch:
    """Vectors are written over the basis of one period: the state, and then each call's w."""

    def __init__(self, question: RateQuestion) -> None:
        self._question = question
        self._one = one = question.window(1)
        self._two = question.window(2)
        self._state_size = size = question.recurrence.loop.starts
        self._calls = one.calls
        vectors = one.gram.on_basis(np.eye(size + one.calls), floats=True)
        # The next state is A·state + B·w.
        next_state = np.array([vectors[node] for node in one.states[1]])
        self._A = next_state[:, :size]
        self._B = next_state[:, size:]
        self._answers = one.gram.basis[size:]
        self._inputs = np.array([vectors[one.gram.bounding_vector(n)] for n in self._answers])
        self._P = np.array([vectors[sample.p] for sample in one.samples[1:]])
        self._U = np.array([vectors[sample.u or ZERO] for sample in one.samples[1:]])

    def starts(self) -> Iterator[Array]:
        """Let each term be a scaled rotation, and take the least infeasible run at each angle."""
        candidates = self._runs_on(self._random_rotations())
        worst_slacks = self.slacks(candidates, _powers_up_to(_POWERS_TO_RANK)).min(axis=0)
        merit = candidates[_LOG_RADIUS] + _VIOLATION_COST * worst_slacks
        merit = np.nan_to_num(merit, nan=-np.inf)
        best_third = np.argsort(-merit)[: _DRAWS // 3]
        by_angle = best_third[np.argsort(candidates[_ANGLE, best_third])]
        for group in np.array_split(by_angle, _STARTS):
            yield candidates[:, group[merit[group].argmax()]]

    def _random_rotations(self) -> ComplexArray:
        draw = np.random.default_rng(0)
        shape = len(self._one.terms), _DRAWS
        radii = draw.random(shape) ** _TOWARDS_THE_EDGE
        sides = np.pi * draw.integers(2, size=shape)
        deviations = draw.normal(0, 1, shape) * draw.random(shape)
        return np.asarray(radii * np.exp(1j * (sides + deviations)))

    def _runs_on(self, reflections: ComplexArray) -> Array:
        """Return the slowest mode of each linear problem, as a candidate."""
        size = self._state_size
        roots, modes = np.linalg.eig(np.nan_to_num(transfer_matrices(self._question, reflections)))
        problems = np.arange(_DRAWS)
        slowest = abs(roots).argmax(axis=1)
        z = roots[problems, slowest]
        basis = np.zeros((size + self._calls, _DRAWS), complex)
        basis[:size] = modes[problems, :, slowest].T
        oracle = linear_oracle(self._question, reflections)
        for call, node in enumerate(self._answers):
            query = self._one.gram.nodes[node].query
            assert query
            basis[size + call] = (self._inputs[call] @ basis) * oracle.gain(query)
        basis = np.where(z.imag < 0, basis.conj(), basis)  # A mirror image turns the other way.
        basis /= basis[size]
        later_w = basis[size + 1 :]
        p_dot_u = ((self._P @ basis).conj() * (self._U @ basis)).real
        phi = p_dot_u[[sample - 1 for sample in self._one.valued]] / 2
        return np.vstack([np.log(abs(z)), abs(np.angle(z)), later_w.real, later_w.imag, phi])

    def slacks(self, candidates: Array, powers: Indices) -> Array:
        """Return each inequality's slack at each of these powers, with a column a candidate."""
        z, w, phi = self._unpack(candidates)
        # The state solves z·state = A·state + B·w.
        shifted = z[:, None, None] * np.eye(self._state_size) - self._A
        # Where z is a root of A, as of a filter on the output, the calls do not fix the state.
        # Such a candidate gets no slacks.
        shifted[np.linalg.det(shifted) == 0] = np.nan
        state = np.linalg.solve(shifted, (self._B @ w).T[:, :, None])[:, :, 0].T
        basis = np.vstack([state, w])
        vectors = {}
        for sample, p, u in zip(
            self._two.samples[1:], self._P @ basis, self._U @ basis, strict=False
        ):
            vectors[sample.p] = p
            vectors[sample.u or ZERO] = u
        values = dict(zip(self._one.valued, phi, strict=True))

        # c is z^m, or z^−m for a run that grows.
        log_radius = candidates[_LOG_RADIUS]
        log_shrink = -abs(log_radius) - 1j * np.sign(log_radius) * candidates[_ANGLE]
        c = np.exp(np.outer(powers, log_shrink))
        c_squared = abs(c) ** 2
        slacks = []
        for row in spiral_inequalities(self._two, vectors, values):
            if row.linear is None:
                slacks.append(row.constant[None])
            else:
                slacks.append(row.constant + (row.linear * c).real + row.square * c_squared)
        size_of_run = np.sum(abs(self._inputs @ basis) ** 2, axis=0)
        return np.asarray(np.vstack(slacks) / size_of_run - _ROOM)

    def improve(self, start: Array, powers: Indices) -> Array | None:
        """Make |z| as large as the inequalities at these powers allow."""

        def slacks(candidate: Array) -> Array:
            return self.slacks(candidate[:, None], powers)[:, 0]

        def jacobian(candidate: Array) -> Array:
            nudges = _NUDGE * np.eye(len(candidate))
            nudged = candidate[:, None] + np.hstack([nudges, -nudges])
            ahead, behind = np.split(self.slacks(nudged, powers), 2, axis=1)
            return np.asarray((ahead - behind) / (2 * _NUDGE))

        # Every worker of a sweep loads this module, and few need an import that is so slow.
        from scipy.optimize import minimize

        reach = np.full(len(start), np.inf)
        reach[_LOG_RADIUS] = _LOG_RADIUS_REACH
        reach[_ANGLE] = _ANGLE_REACH
        gradient = -np.eye(len(start))[_LOG_RADIUS]
        try:
            found = minimize(
                lambda candidate: -candidate[_LOG_RADIUS],
                start,
                jac=lambda candidate: gradient,
                method="SLSQP",
                bounds=np.column_stack([start - reach, start + reach]),
                constraints={"type": "ineq", "fun": slacks, "jac": jacobian},
                options=dict(_SLSQP_OPTIONS),
            ).x
            return np.asarray(found) if slacks(found).min() > -_NEARLY_FEASIBLE else None
        except (np.linalg.LinAlgError, ValueError):
            return None

    def polish(self, candidate: Array, deadline: Deadline) -> Array | None:
        """Take in the powers that a candidate breaks, until it breaks none that can matter."""
        powers = _powers_up_to(_POWERS)
        for _ in range(_POLISHING_ROUNDS):
            # Beyond this power, |c| is below the room that each inequality keeps.
            last = np.log(_ROOM) / -abs(candidate[_LOG_RADIUS])
            if not last <= _MOST_POWERS or deadline.passed:
                return None
            column = candidate[:, None]
            every = _powers_up_to(int(last) + 1)
            if self.slacks(column, every).min() > -_ROOM / 2:
                return candidate
            higher = every[_POWERS:][:_POWERS_EXAMINED]
            worst = [self.slacks(column, power).min() for power in higher[:, None]]
            powers = np.union1d(powers, higher[np.argsort(worst)[:_POWERS_ADDED]])
            improved = self.improve(candidate, powers)
            if improved is None:
                return None
            candidate = improved
        return None

    def spiral(self, candidate: Array) -> Spiral:
        """Return a candidate as evidence."""
        z, w, phi = self._unpack(candidate[:, None])
        numbers = np.append(z, w)
        return Spiral(np.column_stack([numbers.real, numbers.imag]), phi[:, 0])

    def _unpack(self, candidates: Array) -> _Unpacked:
        later_calls = self._calls - 1
        real, imaginary, phi = np.split(candidates[_ANGLE + 1 :], [later_calls, 2 * later_calls])
        w = np.vstack([np.ones(candidates.shape[1]), real + 1j * imaginary])
        return _Unpacked(np.exp(candidates[_LOG_RADIUS] + 1j * candidates[_ANGLE]), w, phi)

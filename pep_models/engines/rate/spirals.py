"""Searching for slow runs of a recurrence: on linear terms, and along spirals."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from pep_models.model.evidence import Array, ScalarProblem, Spiral
from pep_models.model.recurrence import RateQuestion
from pep_models.model.scalar import ScalarOracle
from pep_models.model.scalar_runs import climb, reflection_grid, scalar_problem_of
from pep_models.model.spiral import spiral_rows
from pep_models.resources import Deadline

MOST_CALLS = 6  # in a period
_DRAWS, _ANGLES, _POWERS, _MOST_POWERS = 1500, 14, 40, 20_000
_ROOM = 2e-10  # that each inequality keeps, of the size of the run
_NUDGE = 1e-7
_TURNS = (-0.4, -0.2, -0.1, -0.04, 0.04, 0.1, 0.2, 0.4)


def slowest_linear(question: RateQuestion) -> ScalarProblem:
    """Return the linear terms with the largest spectral radius that a search finds."""
    window = question.window(1)

    def radii(slopes: Any) -> Array:
        matrices = np.nan_to_num(_transfers(question, slopes), posinf=0, neginf=0)
        return np.asarray(abs(np.linalg.eigvals(matrices)).max(axis=1))

    slopes = reflection_grid(window)
    with np.errstate(all="ignore"):
        values = radii(slopes)
        found, value = climb(window, slopes, values, radii)
    # At a double root, rounding alone moves the radius in its eighth digit.
    return scalar_problem_of(
        found if value > values.max() * (1 + 1e-7) else slopes[:, values.argmax()]
    )


def _transfers(question: RateQuestion, slopes: Any) -> Any:
    window, size = question.window(1), question.recurrence.loop.starts
    oracle = ScalarOracle(window, slopes, [0] * len(slopes), float)
    units = np.eye(size)[:, :, None] * np.ones_like(slopes[0])
    return np.moveaxis(window.transfer(oracle, units, floats=True), -1, 0)


def slow_spirals(question: RateQuestion, deadline: Deadline) -> Iterator[Spiral]:
    """Yield spirals that a local search finds from several angles, the slowest first."""
    search, found = _Search(question), list[Array]()

    def descend(starts: Iterable[Array]) -> None:
        powers = np.arange(1, _POWERS + 1)
        found.extend(search.improve(start, powers) for start in starts if not deadline.passed)
        found.sort(key=lambda point: -np.nan_to_num(point[0], nan=-np.inf))

    with np.errstate(all="ignore"):
        descend(search.starts())
        # The edge of the feasible z is scalloped, so the next peak may be a little to one side.
        descend([best + turn * np.eye(len(best))[1] for best in found[:1] for turn in _TURNS])
        for point in found[:_ANGLES]:
            if (polished := search.polish(point)) is not None:
                yield search.spiral(polished)


class _Search:
    """A point is log|z|, arg z, the parts of each w but the first, which is 1, and each φ."""

    def __init__(self, question: RateQuestion) -> None:
        self._question, self._one, self._two = question, question.window(1), question.window(2)
        self._size, self._calls = question.recurrence.loop.starts, self._one.calls
        vectors = self._one.gram.on_basis(np.eye(self._size + self._calls), floats=True)
        self._A, self._B = np.split(
            np.array([vectors[n] for n in self._one.states[1]]), [self._size], axis=1
        )
        self._nodes = [
            getattr(sample, part)
            for sample in self._two.samples[1 : len(self._one.samples)]
            for part in "pu"
        ]
        self._pairs = np.array(
            [vectors[getattr(sample, part)] for sample in self._one.samples[1:] for part in "pu"]
        )
        self._inputs = np.array(
            [vectors[self._one.gram.bounding_vector(n)] for n in self._one.gram.basis[self._size :]]
        )

    def starts(self) -> Iterator[Array]:
        """Let each term be a scaled rotation, and take the least infeasible run at each angle."""
        draw = np.random.default_rng(0)
        shape = len(self._one.terms), _DRAWS
        slopes = draw.random(shape) ** 0.15 * np.exp(
            1j * np.pi * draw.integers(2, size=shape)
            + 1j * draw.normal(0, 1, shape) * draw.random(shape)
        )
        roots, modes = np.linalg.eig(np.nan_to_num(_transfers(self._question, slopes)))
        top, columns = abs(roots).argmax(axis=1), np.arange(_DRAWS)
        z, basis = roots[columns, top], np.zeros((self._size + self._calls, _DRAWS), complex)
        basis[: self._size] = modes[columns, :, top].T
        oracle = ScalarOracle(self._one, slopes, [0] * len(slopes), float)
        for place, node in enumerate(self._one.gram.basis[self._size :]):
            query: Any = self._one.gram.nodes[node].query
            basis[self._size + place] = (self._inputs[place] @ basis) * oracle.gain(query)
        basis = np.where(z.imag < 0, basis.conj(), basis)
        basis /= basis[self._size]
        pairs, w = self._pairs @ basis, basis[self._size + 1 :]
        phi = (pairs[::2].conj() * pairs[1::2]).real[[n - 1 for n in self._one.valued]] / 2
        points = np.vstack([np.log(abs(z)), abs(np.angle(z)), w.real, w.imag, phi])
        merit = np.nan_to_num(
            points[0] + 3 * self.slacks(points, np.arange(1, 9)).min(axis=0), nan=-np.inf
        )
        order = np.argsort(-merit)[: _DRAWS // 3]
        for group in np.array_split(order[np.argsort(points[1, order])], _ANGLES):
            yield points[:, group[merit[group].argmax()]]

    def slacks(self, points: Array, powers: Any) -> Array:
        """Return each inequality's slack, at each of these m, for each column."""
        z, w, phi = self._parts(points)
        shifted = z[:, None, None] * np.eye(self._size) - self._A
        basis = np.vstack([np.linalg.solve(shifted, (self._B @ w).T[:, :, None])[:, :, 0].T, w])
        vectors = dict(zip(self._nodes, self._pairs @ basis, strict=True))
        rows = spiral_rows(self._two, vectors, dict(zip(self._one.valued, phi, strict=True)), float)
        c = np.exp(np.outer(powers, -abs(points[0]) - 1j * np.sign(points[0]) * points[1]))
        slacks = [
            a[None] if b is None else a + (b * c).real + square * abs(c) ** 2
            for a, b, square in rows
        ]
        return np.asarray(
            np.vstack(slacks) / np.sum(abs(self._inputs @ basis) ** 2, axis=0) - _ROOM
        )

    def improve(self, start: Array, powers: Any) -> Array:
        """Make |z| as large as these inequalities allow."""

        def jacobian(point: Array) -> Array:
            nudges = _NUDGE * np.eye(len(point))
            ahead, behind = np.split(
                self.slacks(point[:, None] + np.hstack([nudges, -nudges]), powers), 2, axis=1
            )
            return np.asarray((ahead - behind) / (2 * _NUDGE))

        rows = {
            "type": "ineq",
            "fun": lambda point: self.slacks(point[:, None], powers)[:, 0],
            "jac": jacobian,
        }
        down, options = -np.eye(len(start))[0], {"maxiter": 40, "ftol": 1e-12}
        near = [
            (start[0] - 1, start[0] + 1),
            (start[1] - 0.5, start[1] + 0.5),
            *[(None, None)] * (len(start) - 2),
        ]
        try:
            found = minimize(
                lambda x: -x[0],
                start,
                jac=lambda x: down,
                method="SLSQP",
                bounds=near,
                constraints=rows,
                options=options,
            ).x
            return np.asarray(found if rows["fun"](found).min() > -1e-6 else start * np.nan)  # type: ignore[operator]
        except (np.linalg.LinAlgError, ValueError):
            return start * np.nan

    def polish(self, point: Array) -> Array | None:
        """Take in the powers that a point breaks, until it breaks none that can matter."""
        powers = np.arange(1, _POWERS + 1)
        for _ in range(6):
            if (
                not np.isfinite(point).all()
                or (needed := np.log(_ROOM) / -abs(point[0])) > _MOST_POWERS
            ):
                return None
            every = np.arange(1, int(needed) + 2)
            if self.slacks(point[:, None], every).min() > -_ROOM / 2:
                return point
            worst = [self.slacks(point[:, None], [m]).min() for m in every[_POWERS:][:1000]]
            powers = np.union1d(powers, every[_POWERS:][np.argsort(worst)[:20]])
            point = self.improve(point, powers)
        return None

    def spiral(self, point: Array) -> Spiral:
        """Return a point as evidence."""
        z, w, phi = self._parts(point[:, None])
        numbers = np.append(z, w)
        return Spiral(np.column_stack([numbers.real, numbers.imag]), phi[:, 0])

    def _parts(self, points: Array) -> tuple[Any, Any, Array]:
        real, imaginary, phi = np.split(points[2:], [self._calls - 1, 2 * self._calls - 2])
        w = np.vstack([np.ones(points.shape[1]), real + 1j * imaginary])
        return np.exp(points[0] + 1j * points[1]), w, phi

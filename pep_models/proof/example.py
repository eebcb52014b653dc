"""A problem built from a witness, and the method's run on it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pep_models.model.centred import Query, members, point_names, run_centred, run_on_vectors
from pep_models.model.evidence import Array, Line, Witness
from pep_models.model.metrics import METRICS
from pep_models.proof.claim import Claim
from pep_models.proof.functions import Convex, ConvexFunction, MaxAffine, Quadratic, SmoothFunction


class OracleCall(NamedTuple):
    """A point at which the method called `function`, with its (sub)gradient and value there."""

    name: str
    function: str
    point: Array
    gradient: Array
    value: float


class Example:
    """Functions `f` and `g` of the class, with x* = 0 and ‖x0‖ = 1, and the method's run on them.

    `value` is the ratio that this run attains, and `calls` lists its oracle calls.
    """

    def __init__(self, claim: Claim, witness: Witness) -> None:
        setting, self._claim = claim.setting, claim
        self.mu, self.L = float(setting.mu), float(setting.L)
        self.x0, self._parts = _interpolate(claim, witness)
        self.x_star, self.dimension = np.zeros_like(self.x0), len(self.x0)
        self.f = SmoothFunction(self._parts["f"], float(setting.q), self.L)
        self.g = ConvexFunction(self._parts["g"], self.L)
        self._run()

    def grad(self, x: ArrayLike) -> Array:
        """Return ∇f(x)."""
        return self.f.grad(x)

    def prox(self, v: ArrayLike, step: float) -> Array:
        """Return the prox of g."""
        return self.g.prox(v, step)

    def _run(self) -> None:
        def reflect(query: Query) -> Array:
            prox = self._parts[query.function].prox(query.input, query.step)
            return np.asarray(query.input - 2 * prox)

        table, setting = self._claim.table, self._claim.setting
        run = run_centred(table, float(setting.q), self.x0, reflect)
        phi = [self._parts[call.function](call.p) for call in run.calls]
        ratio = METRICS[setting.metric].objective(run).evaluate(lambda x: x @ x, phi.__getitem__)
        self.value, self.output = float(ratio) * float(setting.unit), np.asarray(run.output)
        calls = []
        for name, call in zip(point_names(table)[1:], run.calls, strict=True):
            point = call.input if call.function == "f" else call.p
            value = (self.f if call.function == "f" else self.g)(point)
            calls.append(OracleCall(name, call.function, point, self.L * run.gradient(call), value))
        self.calls = tuple(calls)


def _interpolate(claim: Claim, witness: Witness) -> tuple[Array, Mapping[str, Convex]]:
    """Return x₀, and for f and for g the convex function that the witness samples."""
    if isinstance(witness, Line):
        f, g = Quadratic(witness.f, witness.f_kink), Quadratic(witness.g, witness.g_kink)
        return np.ones(1), {"f": f, "g": g}
    length = np.linalg.norm(witness.coordinates[0])
    vectors, phi = witness.coordinates / length, witness.phi / length**2
    run = run_on_vectors(claim.table, float(claim.setting.q), vectors)
    parts = {}
    for function in "fg":
        calls, shape = members(claim.table, function), (-1, vectors.shape[1])
        P = np.reshape([run.calls[call].p for call in calls], shape)
        U = np.reshape([run.calls[call].u for call in calls], shape)
        parts[function] = MaxAffine.through(P, U, phi[calls])
    return vectors[0], parts

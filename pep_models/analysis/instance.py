"""A problem on which a method is as slow as its worst case, in few dimensions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pep_models.engines.dense.low_rank import flatter_witnesses
from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.instances.example import Example
from pep_models.model.evidence import Array, Coordinates, Witness
from pep_models.process import one_thread
from pep_models.proof.claim import Claim
from pep_models.report.instance import EXTENSIONS, RENDERERS, headline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHORTFALL = 2e-5  # of the worst case, that is accepted for the sake of fewer dimensions


class Instance:
    """A problem on which a method is slowest, ready for `minimize`.

    Attributes:
        terms: Each term by name, with `grad` and `prox`; None for one that is zero. Call a function
            for its value. `minimize` takes this as it is.
        f: The term f, or None.
        g: The term g, or None.
        x0: The first point, at which the start is 1.
        x_star: The solution, which is 0; None where the start leaves it out.
        output: Where the method ends.
        dimension: The length of these vectors.
        calls: Each oracle call, with its `name`, `function`, `point`, `gradient` and `value`.
        value: The ratio that this run attains.
    """

    def __init__(self, example: Example) -> None:
        self._example = example
        setting = example.claim.setting
        self.mu = float(setting.mu)
        self.L = float(setting.L)
        self.terms: dict[str, Any] = dict.fromkeys(setting.declared)
        self.terms |= {term.name: example.terms[term.name] for term in setting.terms}
        self.f: Any = example.terms.get("f")
        self.g: Any = example.terms.get("g")
        self.x0 = example.x0
        self.x_star = example.x_star
        self.output = example.output
        self.dimension = len(example.x0)
        self.calls = example.calls
        self.value = example.value

    def grad(self, x: ArrayLike) -> Array:
        """Return ∇f(x)."""
        return self._example.terms["f"].grad(x)

    def prox(self, v: ArrayLike, step: float) -> Array:
        """Return the prox of g."""
        return self._example.terms["g"].prox(v, step)

    def save(self, path: PathLike) -> None:
        """Write the points as CSV, or the points and the terms as JSON."""
        target = check_writable(path, EXTENSIONS)
        write_atomically(target, RENDERERS[target.suffix.lower()[1:]](self._example))

    def plot(
        self,
        path: PathLike | None = None,
        *,
        panel: str | None = None,
        size: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the iterates and, in one or two dimensions, the terms; save it if asked.

        Args:
            panel: Draw only this one: a term's name, "projection" or "distance".
            size: The figure's width and height, in inches.
            ax: Draw one panel on these Matplotlib axes; by default the first.
        """
        from pep_models.report import instance_plot, style
        from pep_models.report.canvas import Request

        return style.saved(instance_plot.draw(self._example, Request(panel, size, ax)), path)

    def __repr__(self) -> str:
        return headline(self._example)


def find_example(claim: Claim) -> Example:
    """Return the example with the fewest dimensions found, judged by running the method on it."""
    least = float(claim.lower) * (1 - _SHORTFALL)
    greatest = float(claim.upper) * (1 + _SHORTFALL)
    best = None
    with one_thread():
        for witness in _candidates(claim):
            dimension = witness.coordinates.shape[1] if isinstance(witness, Coordinates) else 1
            if best is None or dimension < len(best.x0):
                example = Example(claim, witness)
                if least <= example.value <= greatest:
                    best = example
            if best and len(best.x0) == 1:
                break
        return best or Example(claim, claim.witness)


def _candidates(claim: Claim) -> Iterator[Witness]:
    question = claim.question
    yield question.scalar_runs.best
    # Fewer dimensions would lose the independence that gives some values their meaning.
    if isinstance(claim.witness, Coordinates) and not question.model.needs_independence:
        yield from flatter_witnesses(
            question, claim.witness, float(claim.lower / claim.setting.unit)
        )

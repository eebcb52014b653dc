"""A problem on which a method is as slow as its worst case, in few dimensions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pep_models.engines.structured.low_rank import flatter_witnesses
from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.model.evidence import Vectors, Witness
from pep_models.model.samples import sample
from pep_models.proof.claim import Claim
from pep_models.proof.example import Example
from pep_models.report.instance import EXTENSIONS, RENDERERS, headline
from pep_models.study.cell import one_thread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORTFALL = 2e-5  # of the worst case, that is accepted for the sake of fewer dimensions


class Instance(Example):
    """Worst-case functions `f` and `g`, with `grad`, `prox` and `x0` ready for `minimize`."""

    def save(self, path: PathLike) -> None:
        """Write the points as CSV, or the points and the functions as JSON."""
        target = check_writable(path, EXTENSIONS)
        write_atomically(target, RENDERERS[target.suffix.lower()[1:]](self))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the iterates and, in one or two dimensions, the functions; save it if asked."""
        from pep_models.report import instance_plot, style

        figure = instance_plot.draw(self)
        if path is not None:
            style.save(figure, path)
        return figure

    def __repr__(self) -> str:
        return headline(self)


def find_instance(claim: Claim) -> Instance:
    """Return the instance with the fewest dimensions found, judged by running the method on it."""
    wanted = float(claim.lower) * (1 - _SHORTFALL)
    best = None
    with one_thread():
        for witness in _candidates(claim):
            dimension = witness.coordinates.shape[1] if isinstance(witness, Vectors) else 1
            if best is None or dimension < best.dimension:
                instance = Instance(claim, witness)
                best = instance if instance.value >= wanted else best
            if best and best.dimension == 1:
                break
        return best or Instance(claim, claim.witness)


def _candidates(claim: Claim) -> Iterator[Witness]:
    yield sample(claim.question).best
    if isinstance(claim.witness, Vectors):
        value = float(claim.lower / claim.setting.unit)
        yield from flatter_witnesses(claim.question, claim.witness, value)

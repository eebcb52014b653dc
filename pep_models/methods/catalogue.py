"""The built-in methods, by name."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType

from pep_models.errors import InputError
from pep_models.methods import baselines, bounds, item
from pep_models.methods.method import Method
from pep_models.methods.parameters import write

_PAPER = "Upadhyaya, Berg Thomsen, Dieuleveut and Taylor 2026"


def _needs_strong_convexity(method: Method, q: Fraction) -> None:
    if q == 0:
        raise InputError(
            f"{method.name} needs mu > 0, but mu = 0. Give a positive q, "
            "or choose a method such as fista."
        )


def _needs_positive_steps(method: Method, q: Fraction) -> None:
    steps = method.values["step"]
    if steps is not None and min(steps) <= 0:
        raise InputError(f"The step of {method.name} must be positive, not {write(steps)}.")


def _check_heavy_ball(method: Method, q: Fraction) -> None:
    _needs_positive_steps(method, q)
    if q == 0 and None in method.values.values():
        raise InputError(
            "The default step and momentum of heavy-ball need mu > 0, but mu = 0. "
            "Give both, as in heavy-ball:step=1:momentum=0.5."
        )


# fmt: off
_COMPOSITE = {method.name: method for method in (
    Method("prox-item", item.prox_item, bounds=bounds.PROX_ITEM, source=_PAPER,
           validate=_needs_strong_convexity),
    Method("prox-tmm", item.prox_tmm, bounds=bounds.PROX_TMM, source=_PAPER,
           validate=_needs_strong_convexity),
    Method("ista", baselines.ista, bounds=bounds.ISTA, validate=_needs_positive_steps,
           source="Taylor, Hendrickx and Glineur 2018, for the distance bound"),
    Method("silver", baselines.silver, bounds=bounds.SILVER,
           source="Altschuler and Parrilo 2025; Bok and Altschuler 2025"),
    Method("fista", baselines.fista, bounds=bounds.FISTA, source="Beck and Teboulle 2009"),
    Method("v-fista", baselines.v_fista, source="Beck 2017", validate=_needs_strong_convexity),
    Method("fista-sc", baselines.fista_sc, bounds=bounds.FISTA_SC,
           source="d'Aspremont, Scieur and Taylor 2021"),
    Method("heavy-ball", baselines.heavy_ball, source="Polyak 1964, with a prox",
           validate=_check_heavy_ball, defaults_at=baselines.polyak_parameters),
    Method("optista", baselines.optista, bounds=bounds.OPTISTA,
           source="Jang, Das Gupta and Ryu 2025"),
    Method("pogm", baselines.pogm, bounds=bounds.POGM,
           source="Taylor, Hendrickx and Glineur 2017"),
)}
# fmt: on

_SMOOTH = {
    name: replace(_COMPOSITE[composite], name=name, smooth=True, source=source)
    for name, composite, source in (
        ("item", "prox-item", "Taylor and Drori 2023"),
        ("tmm", "prox-tmm", "Van Scoy, Freeman and Lynch 2018"),
        ("gd", "ista", "Drori and Teboulle 2014, for the gap bound"),
        ("ogm", "pogm", "Kim and Fessler 2016"),
    )
}

CATALOGUE: Mapping[str, Method] = MappingProxyType(_COMPOSITE | _SMOOTH)
DEFAULT_METHODS = ("prox-item", "prox-tmm", "ista", "fista", "v-fista")


def look_up(name: str) -> Method | None:
    """Find a built-in method, whatever the case, hyphens and underscores of its name."""
    return next((CATALOGUE[known] for known in CATALOGUE if _bare(known) == _bare(name)), None)


def _bare(name: str) -> str:
    return name.strip().lower().replace("-", "").replace("_", "")

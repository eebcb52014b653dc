"""The built-in methods, by name."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType

from pep_models.errors import InputError
from pep_models.methods import baselines, bounds, item, splitting
from pep_models.methods.method import Method, method_of
from pep_models.methods.parameters import write
from pep_models.problems.setting import SMOOTH_TERMS, read_choices

_PAPER = "Upadhyaya, Berg Thomsen, Dieuleveut and Taylor 2026"


def _needs_strong_convexity(method: Method, q: Fraction) -> None:
    if q == 0:
        raise InputError(
            f"{method.name} needs mu > 0, but mu = 0. Give a positive q, "
            "or choose a method such as fista."
        )


def _needs_positive_steps(method: Method, q: Fraction) -> None:
    for name in ("step", "relax", "tau", "sigma"):
        if (sizes := method.values.get(name)) is not None and min(sizes) <= 0:
            raise InputError(f"The {name} of {method.name} must be positive, not {write(sizes)}.")


def _check_heavy_ball(method: Method, q: Fraction) -> None:
    _needs_positive_steps(method, q)
    if q == 0 and None in method.values.values():
        raise InputError(
            "The default step and momentum of heavy-ball need mu > 0, but mu = 0. "
            "Give both, as in heavy-ball:step=1:momentum=0.5."
        )


# fmt: off
_GENERAL = {method.name: method for method in (
    method_of("prox-item", item.prox_item, bounds=bounds.PROX_ITEM, source=_PAPER,
              validate=_needs_strong_convexity),
    method_of("prox-tmm", item.prox_tmm, bounds=bounds.PROX_TMM, source=_PAPER,
              validate=_needs_strong_convexity),
    method_of("ista", baselines.ista, bounds=bounds.ISTA, validate=_needs_positive_steps,
              source="Taylor, Hendrickx and Glineur 2018, for the distance bound"),
    method_of("silver", baselines.silver, bounds=bounds.SILVER,
              source="Altschuler and Parrilo 2025; Bok and Altschuler 2025"),
    method_of("fista", baselines.fista, bounds=bounds.FISTA, source="Beck and Teboulle 2009"),
    method_of("v-fista", baselines.v_fista, source="Beck 2017", validate=_needs_strong_convexity),
    method_of("fista-sc", baselines.fista_sc, bounds=bounds.FISTA_SC,
              source="d'Aspremont, Scieur and Taylor 2021"),
    method_of("heavy-ball", baselines.heavy_ball, source="Polyak 1964, with a prox",
              validate=_check_heavy_ball, defaults_at=baselines.polyak_parameters),
    method_of("optista", baselines.optista, bounds=bounds.OPTISTA,
              source="Jang, Das Gupta and Ryu 2025"),
    method_of("pogm", baselines.pogm, bounds=bounds.POGM,
              source="Taylor, Hendrickx and Glineur 2017"),
    method_of("ogm-g", baselines.ogm_g, bounds=bounds.OGM_G, source="Kim and Fessler 2021"),
    method_of("proximal-point", splitting.proximal_point, bounds=bounds.PROXIMAL_POINT,
              source="Martinet 1970", validate=_needs_positive_steps),
    method_of("accelerated-proximal-point", splitting.accelerated_proximal_point,
              bounds=bounds.ACCELERATED_PROXIMAL_POINT, source="Kim 2021",
              validate=_needs_positive_steps),
    method_of("halpern", splitting.halpern, bounds=bounds.HALPERN,
              source="Halpern 1967; Lieder 2021"),
    method_of("douglas-rachford", splitting.douglas_rachford, bounds=bounds.DOUGLAS_RACHFORD,
              source="Lions and Mercier 1979", validate=_needs_positive_steps),
    method_of("davis-yin", splitting.davis_yin, source="Davis and Yin 2017",
              validate=_needs_positive_steps),
    method_of("admm", splitting.admm, validate=_needs_positive_steps,
              source="Glowinski and Marroco 1975; Gabay and Mercier 1976"),
    method_of("chambolle-pock", splitting.chambolle_pock, source="Chambolle and Pock 2011",
              validate=_needs_positive_steps),
    method_of("condat-vu", splitting.condat_vu, source="Condat 2013; Vũ 2013",
              validate=_needs_positive_steps),
    method_of("extragradient", splitting.extragradient, source="Korpelevich 1976",
              validate=_needs_positive_steps),
    method_of("forward-reflected", splitting.forward_reflected, source="Malitsky and Tam 2020",
              validate=_needs_positive_steps),
)}
# fmt: on

WITHOUT_G = read_choices(SMOOTH_TERMS)
_SMOOTH = {
    name: replace(_GENERAL[composite], name=name, usual=WITHOUT_G, source=source)
    for name, composite, source in (
        ("item", "prox-item", "Taylor and Drori 2023"),
        ("tmm", "prox-tmm", "Van Scoy, Freeman and Lynch 2018"),
        ("gd", "ista", "Drori and Teboulle 2014, for the gap bound"),
        ("ogm", "pogm", "Kim and Fessler 2016"),
    )
}

CATALOGUE: Mapping[str, Method] = MappingProxyType(_GENERAL | _SMOOTH)
DEFAULT_METHODS = ("prox-item", "prox-tmm", "ista", "fista", "v-fista")

# Other names in use, for suggestions alone: some mean different methods to different people.
SYNONYMS: Mapping[str, str] = MappingProxyType(
    dict.fromkeys(
        ["pgd", "pg", "pgm", "proximal-gradient", "prox-grad", "forward-backward"], "ista"
    )
    | dict.fromkeys(["agd", "apg", "nag", "fgm", "nesterov", "accelerated-gradient"], "fista")
    | dict.fromkeys(["dr", "drs", "peaceman-rachford"], "douglas-rachford")
    | dict.fromkeys(["pdhg", "primal-dual"], "chambolle-pock")
    | dict.fromkeys(["polyak", "momentum", "hb"], "heavy-ball")
    | {"gradient-descent": "gd", "triple-momentum": "tmm", "ppa": "proximal-point"}
    | {"three-operator": "davis-yin", "eg": "extragradient", "ogda": "forward-reflected"}
)


def look_up(name: str) -> Method | None:
    """Find a built-in method, whatever the case, hyphens and underscores of its name."""
    return next((CATALOGUE[known] for known in CATALOGUE if _bare(known) == _bare(name)), None)


def _bare(name: str) -> str:
    return name.strip().lower().replace("-", "").replace("_", "")

"""How slow can this first-order method be? Worst cases by SDP, with proofs.

The names below are the whole public interface. Each is imported when it is first used, so that
the command starts quickly and checking a certificate loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pep_models.errors import InputError as InputError
    from pep_models.errors import ProofError as ProofError
    from pep_models.exact import sqrt as sqrt
    from pep_models.methods.problem import Problem as Problem
    from pep_models.proof.certificate import Certificate as Certificate
    from pep_models.study.compare import compare as compare
    from pep_models.study.comparison import Comparison as Comparison
    from pep_models.study.instance import Instance as Instance
    from pep_models.study.minimize import minimize as minimize
    from pep_models.study.result import Result as Result
    from pep_models.study.single import to_pepit as to_pepit
    from pep_models.study.single import worst_case as worst_case
    from pep_models.study.tuning.tune import tune as tune

_HOMES = {
    "Certificate": "proof.certificate",
    "Comparison": "study.comparison",
    "InputError": "errors",
    "Instance": "study.instance",
    "Problem": "methods.problem",
    "ProofError": "errors",
    "Result": "study.result",
    "compare": "study.compare",
    "minimize": "study.minimize",
    "sqrt": "exact",
    "to_pepit": "study.single",
    "tune": "study.tuning.tune",
    "worst_case": "study.single",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__

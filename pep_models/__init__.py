"""How slow can this first-order method be? Worst cases by SDP, with proofs.

The names below are the whole public interface. Each is imported when it is first used, so that
the command starts quickly and checking a certificate loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pep_models.analysis.certificate import Certificate as Certificate
    from pep_models.analysis.instance import Instance as Instance
    from pep_models.analysis.minimize import minimize as minimize
    from pep_models.analysis.prove import prove as prove
    from pep_models.analysis.prove import proving as proving
    from pep_models.analysis.rate import Rate as Rate
    from pep_models.analysis.result import Result as Result
    from pep_models.analysis.single import to_pepit as to_pepit
    from pep_models.analysis.single import worst_case as worst_case
    from pep_models.analysis.tuning.tune import tune as tune
    from pep_models.checker.errors import ProofError as ProofError
    from pep_models.errors import InputError as InputError
    from pep_models.exact import sqrt as sqrt
    from pep_models.methods.method import solves as solves
    from pep_models.methods.problem import Problem as Problem
    from pep_models.sweeps.compare import compare as compare
    from pep_models.sweeps.comparison import Comparison as Comparison
    from pep_models.sweeps.comparison import Rates as Rates
    from pep_models.sweeps.rates import rate as rate
    from pep_models.sweeps.steps import steps as steps

    __version__: str

_HOMES = {
    "Certificate": "analysis.certificate",
    "Comparison": "sweeps.comparison",
    "InputError": "errors",
    "Instance": "analysis.instance",
    "Problem": "methods.problem",
    "ProofError": "checker.errors",
    "Rate": "analysis.rate",
    "Rates": "sweeps.comparison",
    "Result": "analysis.result",
    "compare": "sweeps.compare",
    "minimize": "analysis.minimize",
    "prove": "analysis.prove",
    "proving": "analysis.prove",
    "rate": "sweeps.rates",
    "solves": "methods.method",
    "sqrt": "exact",
    "steps": "sweeps.steps",
    "to_pepit": "analysis.single",
    "tune": "analysis.tuning.tune",
    "worst_case": "analysis.single",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib import metadata

        return metadata.version("pep-models")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value  # Python asks here only for a name that the module lacks.
    return value


def __dir__() -> list[str]:
    return __all__

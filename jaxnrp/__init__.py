"""Nurse rostering by branch-cut-and-price, with pricing in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Names load on first use, so that reading and evaluating never pay for importing JAX.
_MODULE_OF = {
    "BoundResult": "solver.results",
    "Certificate": "proof.certificate",
    "Cut": "proof.cut",
    "Evaluation": "model.evaluation",
    "ExperimentResult": "experiments.results",
    "InputError": "model.errors",
    "Instance": "model.instance",
    "LP": "cuts.lp",
    "Priced": "pricing.batch",
    "Pricer": "pricing.pricer",
    "Progress": "solver.results",
    "Settings": "solver.settings",
    "SolveResult": "solver.results",
    "Verdict": "proof.checker",
    "Ward": "formats.ward",
    "bound": "solver.bounding",
    "bound_batch": "solver.batch_bounding",
    "evaluate": "model.evaluation",
    "experiment": "experiments.sweep",
    "explain": "solver.explaining",
    "generate": "model.examples.generator",
    "lagrangian": "pricing.lagrangian",
    "next_ward": "formats.ward.following",
    "price": "pricing.batch",
    "profile": "solver.profiling",
    "read": "formats.instances",
    "read_certificate": "formats.certificate",
    "read_roster": "formats.rosters.files",
    "solve": "solver.solving",
    "verify": "proof.checker",
    "write_certificate": "formats.certificate",
    "write_report": "report",
    "write_roster": "formats.rosters.files",
    "write_ward": "formats.ward",
}

__all__ = [
    "LP",
    "BoundResult",
    "Certificate",
    "Cut",
    "Evaluation",
    "ExperimentResult",
    "InputError",
    "Instance",
    "Priced",
    "Pricer",
    "Progress",
    "Settings",
    "SolveResult",
    "Verdict",
    "Ward",
    "bound",
    "bound_batch",
    "evaluate",
    "experiment",
    "explain",
    "generate",
    "lagrangian",
    "next_ward",
    "price",
    "profile",
    "read",
    "read_certificate",
    "read_roster",
    "solve",
    "verify",
    "write_certificate",
    "write_report",
    "write_roster",
    "write_ward",
]

if TYPE_CHECKING:
    from jaxnrp.cuts.lp import LP
    from jaxnrp.experiments.results import ExperimentResult
    from jaxnrp.experiments.sweep import experiment
    from jaxnrp.formats.certificate import read_certificate, write_certificate
    from jaxnrp.formats.instances import read
    from jaxnrp.formats.rosters.files import read_roster, write_roster
    from jaxnrp.formats.ward import Ward, write_ward
    from jaxnrp.formats.ward.following import next_ward
    from jaxnrp.model.errors import InputError
    from jaxnrp.model.evaluation import Evaluation, evaluate
    from jaxnrp.model.examples.generator import generate
    from jaxnrp.model.instance import Instance
    from jaxnrp.pricing.batch import Priced, price
    from jaxnrp.pricing.lagrangian import lagrangian
    from jaxnrp.pricing.pricer import Pricer
    from jaxnrp.proof.certificate import Certificate
    from jaxnrp.proof.checker import Verdict, verify
    from jaxnrp.proof.cut import Cut
    from jaxnrp.report import write_report
    from jaxnrp.solver.batch_bounding import bound_batch
    from jaxnrp.solver.bounding import bound
    from jaxnrp.solver.explaining import explain
    from jaxnrp.solver.profiling import profile
    from jaxnrp.solver.results import BoundResult, Progress, SolveResult
    from jaxnrp.solver.settings import Settings
    from jaxnrp.solver.solving import solve


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'jaxnrp' has no attribute {name!r}")
    return getattr(import_module(f"jaxnrp.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""One run of an experiment: what is asked, and the call that answers it."""

import hashlib
import json
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import jaxnrp
from jaxnrp.experiments.functions import Function
from jaxnrp.model.instance import Instance
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.solver.provenance import provenance
from jaxnrp.solver.results import BoundResult, Provenance, SolveResult
from jaxnrp.solver.settings import Settings

Result = BoundResult | SolveResult

KEYWORDS = {
    "bound": ("cuts", "paper", "round_limit", "separator", "selector"),
    "solve": ("cuts", "gap", "node_limit", "certify", "separator", "selector"),
}

_LONGEST_COMPILE = 60.0  # seconds
_FIRST_MAX_LABELS = 131_072  # in stored runs, this stands for the default
_FIRST_SETTINGS = (
    *("completion_bounds", "dominance", "max_labels", "dual_ascent", "stabilisation"),
    *("column_removal", "cuts_per_round", "separation_time_limit", "subset_size", "denominator"),
    *("skip_integral_subsets", "skip_same_day_subsets", "skip_twin_rows", "cut_removal"),
    "tree_cuts",
)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A command, and those of its keywords that a plan's `[[settings]]` may give."""

    command: str
    cuts: str = "auto"
    paper: bool = False
    gap: float = 0.0
    node_limit: int | None = None
    certify: bool = False
    round_limit: int | None = None
    separator: Function | None = None
    selector: Function | None = None
    settings: Settings = field(default_factory=Settings)

    def arguments(self, given: Callable[[Function], object]) -> dict[str, Any]:
        """The command's keywords but `settings`, with each function as `given` makes it."""
        values = {key: getattr(self, key) for key in KEYWORDS[self.command]}
        return {key: given(v) if isinstance(v, Function) else v for key, v in values.items()}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What one run may use. The solver keeps `time_limit`, or is killed `grace` seconds past it."""

    time_limit: float
    grace: float
    megabytes: int
    threads: int


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run: an instance under its name in the plan, a method, limits and a seed."""

    name: str
    instance: Instance
    method: Method
    limits: Limits
    seed: int

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that can change the result, with the defaults of the first release spelt out.

        Later settings are left out while they have their default, so that stored runs keep
        their names.
        """
        method = asdict(self.method)
        for key in ("certify", "round_limit", "separator", "selector"):
            if (value := method[key]) is getattr(Method, key):
                del method[key]
            elif isinstance(value, dict):
                method[key] = {"name": value["name"], "source": value["digest"]}
        defaults = asdict(Settings())
        method["settings"] = {
            name: value
            for name, value in method["settings"].items()
            if name in _FIRST_SETTINGS or value != defaults[name]
        }
        if self.method.settings.max_labels == defaults["max_labels"]:
            method["settings"]["max_labels"] = _FIRST_MAX_LABELS
        elif self.method.settings.max_labels == _FIRST_MAX_LABELS:
            method["max_labels_is_given"] = True
        problem = {"instance": self.name, "fingerprint": fingerprint(self.instance)}
        return {**problem, "seed": self.seed, **asdict(self.limits), **method}

    def provenance(self) -> Provenance:
        """As far as it is known without a result."""
        arguments = self.method.arguments(lambda function: function.name)
        return provenance(None, self.seed, self.limits.threads, self.method.settings, **arguments)

    @cached_property
    def key(self) -> str:
        """The hash under which the run is stored."""
        text = json.dumps(self.description, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


Work = Callable[[Job], Result]


def run_solver(job: Job) -> Result:
    """The `Work` of a real experiment. It changes JAX's settings, so it needs its own process."""
    deadline = time.monotonic() + job.limits.time_limit + job.limits.grace / 2
    result = _call_solver(job)
    # A kernel that is still compiling would never reach the cache, and would then use up the time
    # of every later run of this instance as well.
    deadline = min(deadline, time.monotonic() + _LONGEST_COMPILE)
    for thread in threading.enumerate():
        if not thread.daemon and thread is not threading.current_thread():
            thread.join(max(deadline - time.monotonic(), 0))
    return result


def _call_solver(job: Job) -> Result:
    from jaxnrp.runtime.jax_setup import enable_cache, share_gpu_memory

    share_gpu_memory()
    enable_cache()
    method = job.method
    return getattr(jaxnrp, method.command)(
        job.instance,
        settings=method.settings,
        time_limit=job.limits.time_limit,
        threads=job.limits.threads,
        seed=job.seed,
        **method.arguments(Function.load),
    )

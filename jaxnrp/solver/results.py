"""What `bound` and `solve` report, during a run and after it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from jaxnrp.cuts.lp import LP
from jaxnrp.model.balances import Balance
from jaxnrp.model.places import Place
from jaxnrp.model.replanning import Change
from jaxnrp.model.roster import Roster
from jaxnrp.proof.certificate import Certificate
from jaxnrp.runtime.ledger import PartRecord

BoundStatus = Literal["converged", "time_limit", "interrupted", "infeasible", "failed"]


@dataclass(frozen=True, kw_only=True)
class Seconds:
    """Wall-clock time of the run, and time in each kind of work, summed over threads."""

    total: float
    compile: float
    pricing: float
    master: float
    separation: float


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of the whole run after one iteration: a row of the trace.

    `bound` is proven and unrounded, `lower_bound` is it rounded up as far as is valid, and
    `cost` is that of the best roster so far. `cut_lp` is as in `BoundResult`.
    """

    seconds: float
    phase: Literal["ascent", "root", "cuts", "search"]
    iterations: int
    bound: float
    lower_bound: int
    cut_lp: float | None
    cost: int | None
    columns: int
    cuts: int
    nodes: int


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The versions of jaxnrp and JAX, and all that was asked but the time limit.

    `settings` has the call's own arguments, every field of `Settings`, and under `tuning` every
    parameter. `device` is as `--device` names it, and None if the run was lost.
    """

    version: str
    jax: str
    device: str | None
    seed: int
    threads: int
    settings: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class BoundResult:
    """A proven lower bound.

    `root_lp` is the converged LP without cuts and `cut_lp` the last converged LP with them, both
    None until the root has converged. `lower_bound` is None only if the instance is infeasible,
    and `certificate` proves either. `reason` explains infeasibility, or a failure of the run.
    `parts` tells by name where the time went, and what it brought. `lp` is the LP of `cut_lp`.
    """

    status: BoundStatus
    root_lp: float | None
    cut_lp: float | None
    lower_bound: int | None
    cuts: int
    seconds: Seconds
    reason: str | None = None
    conflict: tuple[str, ...] | None = None
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    parts: dict[str, PartRecord] = field(default_factory=dict, repr=False, hash=False)
    run: Provenance | None = field(default=None, repr=False, hash=False)
    lp: LP | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class SolveResult:
    """The best roster found and a proven lower bound; `gap` is their distance over the cost.

    `interrupted` tells that a signal or a callback ended the run, and `failed` that the solver
    could not go on. `reason` explains infeasibility, or a failure of the run or of its proof.
    With `certify`, `certificate` proves the bound, or that the instance is infeasible. Then
    `conflict` has the labels of hard rules that cannot hold together.

    Under a published roster, `changes` lists the cells that differ from it. A best effort has a
    roster and a cost although its status is "infeasible", and lists the places left `unfilled`.
    """

    status: Literal["optimal", "feasible", "no_roster", "infeasible"]
    cost: int | None
    lower_bound: int | None
    gap: float | None
    nodes: int
    cuts: int
    seconds: Seconds
    interrupted: bool = False
    failed: bool = False
    reason: str | None = None
    conflict: tuple[str, ...] | None = None
    roster: Roster | None = field(default=None, repr=False)
    changes: tuple[Change, ...] = field(default=(), repr=False)
    balances: tuple[Balance, ...] = field(default=(), repr=False)
    unfilled: tuple[Place, ...] = field(default=(), repr=False)
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    parts: dict[str, PartRecord] = field(default_factory=dict, repr=False, hash=False)
    run: Provenance | None = field(default=None, repr=False, hash=False)

"""`jaxnrp.bound`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from jaxnrp.cuts.group_lp import GroupLP
from jaxnrp.cuts.hooks import Selector, Separator
from jaxnrp.cuts.lp import LP
from jaxnrp.model.instance import Instance
from jaxnrp.solver.certifying import certificate_of
from jaxnrp.solver.conflict import with_conflict
from jaxnrp.solver.part import Part
from jaxnrp.solver.parts import BOUND_PARTS
from jaxnrp.solver.provenance import device_of, provenance
from jaxnrp.solver.results import BoundResult, BoundStatus, Progress
from jaxnrp.solver.run import SolverRun
from jaxnrp.solver.settings import Settings
from jaxnrp.solver.solving import search


def bound(
    instance: Instance,
    *,
    cuts: str = "auto",
    paper: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    settings: Settings | None = None,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    round_limit: int | None = None,
    separator: Separator | None = None,
    selector: Selector | None = None,
    duals: ArrayLike | None = None,
) -> BoundResult:
    """Prove a lower bound by column generation and cuts.

    `cuts` is "none", "src", "cg", "zero-half" or "auto". With `paper`, one family is separated
    as published. `callback` sees each row of the trace, and ends the run by returning True.
    `progress` draws on standard error. A time limit or Ctrl-C gives the best bound so far.
    A `round_limit` ends each group's cuts after so many rounds, and a seed then repeats the run.

    `separator(lp)` returns more cuts, and `selector(lp, cuts, limit)` those of all the violated
    ones to add; the default is `cuts[:limit]`. `duals`, shaped as `LP.duals`, are a warm start.
    """
    asked: dict[str, Any] = {
        "seed": seed,
        "threads": threads,
        "settings": settings,
        "cuts": cuts,
        "paper": paper,
        "round_limit": round_limit,
        "separator": separator,
        "selector": selector,
    }
    run = SolverRun(instance, time_limit=time_limit, duals=duals, **asked)
    result = run_bound(run, callback=callback, progress=progress)
    trial = partial(search, seed=seed, threads=threads, settings=settings, cuts="auto")
    result = with_conflict(result, instance, trial, time_limit)
    return replace(result, run=provenance(device_of(run.meter), **asked))


def run_bound(
    run: SolverRun,
    *,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
) -> BoundResult:
    """`bound` on a `SolverRun` that the caller keeps, to profile it."""

    def parts() -> Iterator[Part]:
        run.prepare(merge_identical=True)
        return run.parts(BOUND_PARTS)

    run.execute(parts, callback, progress)
    certificate = certificate_of(run)
    feasible = certificate.lower_bound is not None
    lp = _lp(run) if feasible else None
    return BoundResult(
        status=_status(run) if feasible else "infeasible",
        root_lp=run.root_lp if feasible else None,
        cut_lp=lp.value if lp else None,
        lower_bound=certificate.lower_bound,
        cuts=run.cuts,
        seconds=run.seconds(),
        reason=run.reason,
        trace=tuple(run.trace),
        certificate=certificate,
        parts=run.meter.ledger.records(),
        lp=lp,
    )


def _lp(run: SolverRun) -> LP | None:
    """Of all groups together, once each has one."""
    saved = [board.lp for board in run.boards if board.lp]
    groups = tuple(GroupLP.of(lp.master, lp.result.lp) for lp in saved)
    is_whole = 0 < len(groups) == len(run.boards)
    return LP(run.instance, groups, run.unstaffed_cost) if is_whole else None


def _status(run: SolverRun) -> BoundStatus:
    if run.interrupted:
        return "interrupted"
    if run.reason:
        return "failed"
    return "converged" if run.finished else "time_limit"

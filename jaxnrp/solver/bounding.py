"""`jaxnrp.bound`."""

from collections.abc import Callable, Iterator

from jaxnrp.model.instance import Instance
from jaxnrp.solver.certifying import certificate_of
from jaxnrp.solver.part import Part
from jaxnrp.solver.parts import BOUND_PARTS
from jaxnrp.solver.results import BoundResult, BoundStatus, Progress
from jaxnrp.solver.run import SolverRun
from jaxnrp.solver.settings import Settings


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
) -> BoundResult:
    """Prove a lower bound by column generation and cuts.

    `cuts` is "none", "src", "cg", "zero-half" or "auto". With `paper`, one family is separated
    as published. `callback` sees each row of the trace, and ends the run by returning True.
    `progress` draws on standard error. A time limit or Ctrl-C gives the best bound so far.
    """
    run = SolverRun(
        instance,
        cuts=cuts,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        settings=settings,
        paper=paper,
    )
    return run_bound(run, callback=callback, progress=progress)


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
    return BoundResult(
        status=_status(run) if feasible else "infeasible",
        root_lp=run.root_lp if feasible else None,
        cut_lp=run.cut_lp if feasible else None,
        lower_bound=certificate.lower_bound,
        cuts=run.cuts,
        seconds=run.seconds(),
        reason=run.reason,
        trace=tuple(run.trace),
        certificate=certificate,
        parts=run.meter.ledger.records(),
    )


def _status(run: SolverRun) -> BoundStatus:
    if run.interrupted:
        return "interrupted"
    if run.reason:
        return "failed"
    return "converged" if run.finished else "time_limit"

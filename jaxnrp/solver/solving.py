"""`jaxnrp.solve`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from jaxnrp.cuts.hooks import Selector, Separator
from jaxnrp.model.balances import balances
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.model.replanning import changes, with_fewer_changes
from jaxnrp.model.roster import Roster, RosterLike, with_absent_off
from jaxnrp.proof.certificate import Certificate
from jaxnrp.solver.best_roster import BestRoster
from jaxnrp.solver.certifying import certificate_of
from jaxnrp.solver.conflict import with_conflict
from jaxnrp.solver.infeasibility.best_effort import BestEffort
from jaxnrp.solver.part import Part
from jaxnrp.solver.parts import SOLVE_PARTS
from jaxnrp.solver.provenance import device_of, provenance
from jaxnrp.solver.results import Progress, SolveResult
from jaxnrp.solver.run import SolverRun
from jaxnrp.solver.settings import Settings, check_seconds
from jaxnrp.solver.tuning import plain

_SECONDS_FOR_JAX = 2.0  # to import it and compile a first kernel, at the least


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: RosterLike | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    cuts: str = "auto",
    settings: Settings | None = None,
    callback: Callable[[Progress], object] | None = None,
    on_roster: Callable[[Roster, int], object] | None = None,
    progress: bool = False,
    certify: bool = False,
    best_effort: bool = False,
    separator: Separator | None = None,
    selector: Selector | None = None,
    duals: ArrayLike | None = None,
) -> SolveResult:
    """Find a roster and prove a lower bound by branch-cut-and-price.

    The run ends when `(cost - lower_bound) / cost` is at most `gap`, at a limit, or on Ctrl-C.
    The result is never worse than a feasible `start`. With a `node_limit` for each independent
    group, and no time limit, a seed always gives the same result. `on_roster(roster, cost)` sees
    each better roster. With `certify`, the result has a certificate of its bound, or of
    infeasibility, however the run ends. The arguments that `bound` has too are as there.

    With `best_effort`, a ward whose hard cover or staffing cannot be met still gets a roster: the
    one that leaves the fewest places `unfilled`, and then costs least.
    """
    gap = plain(gap)
    if not isinstance(gap, int | float) or not 0 <= gap <= 1:
        raise InputError(f"the gap must be a fraction from 0 to 1, not {gap!r}")
    start = None if start is None else with_absent_off(instance, start)
    asked: dict[str, Any] = {
        "seed": seed,
        "threads": threads,
        "settings": settings,
        "cuts": cuts,
        "node_limit": node_limit,
        "separator": separator,
        "selector": selector,
    }
    eased = partial(search, progress=progress, **asked)
    solve_ward = partial(eased, on_roster=on_roster, certify=certify, duals=duals)
    if best_effort:
        check_instance(instance)
        if time_limit is not None:
            time_limit = check_seconds("the time limit", time_limit)
        effort = BestEffort(
            instance=instance,
            solve_ward=solve_ward,
            solve_eased=eased,
            time_limit=time_limit,
            gap=gap,
            callback=callback,
            on_roster=on_roster,
            certify=certify,
        )
        result = effort.solve(start)
    else:
        result = solve_ward(
            instance, time_limit=time_limit, start=start, gap=gap, callback=callback
        )
    trial = partial(search, seed=seed, threads=threads, settings=settings, cuts="auto")
    result = with_conflict(result, instance, trial, time_limit)
    device = result.run.device if result.run else None
    return replace(
        result,
        balances=balances(instance, result.roster),
        certificate=result.certificate if certify else None,
        run=provenance(device=device, **asked, gap=gap, certify=certify, best_effort=best_effort),
    )


def search(
    instance: Instance,
    *,
    time_limit: float | None,
    start: Roster | None = None,
    gap: float = 0.0,
    callback: Callable[[Progress], object] | None = None,
    on_roster: Callable[[Roster, int], object] | None = None,
    progress: bool = False,
    certify: bool = False,
    duals: ArrayLike | None = None,
    **asked: Any,
) -> SolveResult:
    """One run of `solve`. A proof of infeasibility is kept even without `certify`."""
    run = SolverRun(instance, time_limit=time_limit, duals=duals, **asked)
    result = run_search(run, start, gap, callback, on_roster, progress, certify)
    return replace(result, run=provenance(device=device_of(run.meter), **asked))


def run_search(
    run: SolverRun,
    start: Roster | None = None,
    gap: float = 0.0,
    callback: Callable[[Progress], object] | None = None,
    on_roster: Callable[[Roster, int], object] | None = None,
    progress: bool = False,
    certify: bool = False,
) -> SolveResult:
    """`search` on a `SolverRun` that the caller keeps, to profile it."""
    best = BestRoster(run, start, on_roster)

    def parts() -> Iterator[Part]:
        for board in run.prepare(merge_identical=False):
            if certify:
                from jaxnrp.tree.record import TreeRecord  # it brings SciPy

                board.record = TreeRecord(board.problem)
            best.post_start(board)
            if "local_search" not in run.context.without:
                run.context.least_seconds_for_jax = _SECONDS_FOR_JAX
        return run.parts(SOLVE_PARTS)

    run.execute(parts, callback, progress, best, gap)
    roster = best.roster and with_fewer_changes(run.instance, best.roster)
    has_proof = certify or (run.infeasibility and run.infeasibility.proof)
    return _result(run, roster, best.cost, certificate_of(run) if has_proof else None)


def _result(
    run: SolverRun, roster: Roster | None, cost: int | None, certificate: Certificate | None
) -> SolveResult:
    bound = None if run.infeasibility else run.lower_bound
    if certificate is not None:
        bound = certificate.lower_bound
    status: Literal["optimal", "feasible", "no_roster", "infeasible"]
    if cost is None:
        status = "infeasible" if bound is None else "no_roster"
    elif bound is None or bound > cost:
        raise AssertionError(f"a bug: a roster of cost {cost} contradicts the bound {bound}")
    else:
        status = "optimal" if bound == cost else "feasible"
    return SolveResult(
        status=status,
        cost=cost,
        lower_bound=bound,
        gap=None if cost is None or bound is None else (cost - bound) / max(cost, 1),
        nodes=sum(board.nodes for board in run.boards),
        cuts=run.cuts,
        seconds=run.seconds(),
        interrupted=run.interrupted,
        failed=run.failure is not None,
        reason=run.reason,
        roster=roster,
        changes=changes(run.instance, roster),
        trace=tuple(run.trace),
        certificate=certificate,
        parts=run.meter.ledger.records(),
    )

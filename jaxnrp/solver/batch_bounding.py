"""`jaxnrp.bound_batch`."""

from collections.abc import Iterable

import numpy as np

from jaxnrp.colgen.batched_dual import WardDual, maximise
from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.counts_as_rows import CountsAsRows
from jaxnrp.colgen.dual_arrays import fits_in_memory
from jaxnrp.master.decomposition import decompose, whole_problem
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.pricing.compile.own_sums import with_own_sums_as_counts
from jaxnrp.pricing.compile.tables import build_tables
from jaxnrp.proof.certificate import Certificate
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.runtime.blas import one_blas_thread
from jaxnrp.runtime.clock import Clock
from jaxnrp.runtime.meter import Meter
from jaxnrp.solver import bounding
from jaxnrp.solver.infeasibility.counting import find_shortage
from jaxnrp.solver.provenance import device_of, provenance
from jaxnrp.solver.results import BoundResult, Seconds
from jaxnrp.solver.settings import check_seconds


def bound_batch(
    instances: Iterable[Instance], *, time_limit: float | None = None
) -> list[BoundResult]:
    """A proven lower bound and its certificate for each of many wards, from one batched program.

    No LP is solved, so `root_lp` is None. `time_limit`, `seconds` and `parts` are of the whole
    batch. A ward that turns out infeasible, or is too large, gets the result of `bound` instead.
    """
    if not isinstance(instances, Iterable) or isinstance(instances, str):
        raise InputError(f"expected a list of instances, not {type(instances).__name__}")
    instances = list(instances)
    for instance in instances:
        check_instance(instance)
    is_timed = time_limit is not None
    clock = Clock(None if time_limit is None else check_seconds("the time limit", time_limit))
    meter = Meter()
    with one_blas_thread():
        with meter.ledger.charging("tables"):
            wards = [None if clock.is_over() else _ward_dual(own) for own in instances]
        with meter.ledger.charging("smoothed_dual"):
            try:
                maximise(list(filter(None, wards)), clock, meter, is_timed=is_timed)
            except KeyboardInterrupt:
                clock.halt()
            bounds = [ward.bound() if ward else None for ward in wards]

    results = []
    for instance, ward, bound in zip(instances, wards, bounds, strict=True):
        is_usable = ward and bound and bound.value <= _dearest_roster(ward)
        if is_usable or clock.is_over():
            is_done = is_usable and ward and (ward.cooling.is_done or not clock.is_over())
            results.append(_result(instance, bound, bool(is_done), clock, meter))
        else:
            left = clock.remaining + 1e-3 if is_timed else None
            results.append(bounding.bound(instance, cuts="none", time_limit=left))
    return results


def _ward_dual(instance: Instance) -> WardDual | None:
    if find_shortage(instance):
        return None
    instance = with_own_sums_as_counts(instance)
    problem, tables = whole_problem(instance), build_tables(instance, with_grid=False)
    if not fits_in_memory(problem, tables):
        return None
    return WardDual(CountsAsRows(problem, instance, tables))


def _dearest_roster(ward: WardDual) -> int:
    """A bound above this shows that there is no roster at all."""
    problem = ward.relaxation.problem
    rows = problem.rows
    of_rows = rows.cost(np.stack([rows.minimum, rows.maximum])).max(axis=0).sum()
    return int(of_rows + ward.relaxation.automata.nurses.max_cost.sum(dtype=np.int64))


def _result(
    instance: Instance, bound: Bound | None, is_done: bool, clock: Clock, meter: Meter
) -> BoundResult:
    unstaffed = decompose(instance, merge_identical=False)[1]
    lower_bound = sum(own.under_weight * (own.target - own.minimum) for own in unstaffed)
    lower_bound += bound.rounded if bound else 0
    kinds = ("compile", "pricing", "master", "separation")
    return BoundResult(
        status="converged" if is_done else "interrupted" if clock.halted else "time_limit",
        root_lp=None,
        cut_lp=None,
        lower_bound=lower_bound,
        cuts=0,
        seconds=Seconds(total=clock.elapsed, **{kind: meter.seconds[kind] for kind in kinds}),
        certificate=Certificate(
            instance=instance.name,
            fingerprint=fingerprint(instance),
            lower_bound=lower_bound,
            groups=(bound.certificate(),) if bound else (),
        ),
        parts=meter.ledger.records(),
        run=provenance(device_of(meter), seed=0, threads=None, settings=None),
    )

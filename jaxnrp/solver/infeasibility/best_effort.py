"""The roster that misses the fewest places of hard cover and staffing, and then costs least.

Both aims are solved as ordinary instances in which a missed place has a price. The first has no
other cost. In the second, cost = the ward's own + price × places, so a best roster that misses no
more places than the first did is also the cheapest of those. If it misses more, the price rises.
"""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import NamedTuple, Protocol

from jaxnrp.model import limits
from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.instance import Cover, Instance
from jaxnrp.model.places import missed_places
from jaxnrp.model.replanning import changes
from jaxnrp.model.roster import Roster, check_roster
from jaxnrp.model.rules import HARD, SideRow, Term, Weighted
from jaxnrp.runtime.ledger import summed
from jaxnrp.solver.infeasibility.diagnosis import BEST_EFFORT_HINT
from jaxnrp.solver.results import Progress, Seconds, SolveResult

_FIRST_PRICE = 10  # in heaviest weights; a low price makes the easier LP
_PRICE_RISE = 16
_SHORTEST_RUN = 1e-3  # seconds
_OWN_SHARE = 0.75  # of the time limit, after which a ward without a roster yet is eased
_LABEL = "Unfilled places"

Callback = Callable[[Progress], object]


class Solve(Protocol):
    """`solve` with the caller's other arguments."""

    def __call__(
        self,
        instance: Instance,
        *,
        time_limit: float | None,
        start: Roster | None,
        gap: float,
        callback: Callback | None,
    ) -> SolveResult: ...


class _Candidate(NamedTuple):
    """A roster that keeps every hard rule but those on places."""

    missed: int
    cost: int
    roster: Roster


@dataclass(kw_only=True)
class BestEffort:
    """One call of `solve(best_effort=True)`.

    `solve_ward` is for the ward as it is. `solve_eased` leaves out what concerns true rosters only:
    `on_roster` and `certify`.
    """

    instance: Instance
    solve_ward: Solve
    solve_eased: Solve
    time_limit: float | None
    gap: float
    callback: Callback | None
    on_roster: Callable[[Roster, int], object] | None
    certify: bool
    _keeps_pairs: bool = True  # until no roster does
    _began: float = field(default_factory=time.monotonic)
    _runs: list[SolveResult] = field(default_factory=list)

    def solve(self, start: Roster | None) -> SolveResult:
        """The ward as it is; if that gives no roster, the fewest places and then the least cost."""
        ward = self.instance
        own = self._run(self.solve_ward, ward, start, gap=self.gap, is_enough=self._is_overdue)
        if own.roster is not None or (own.status != "infeasible" and self._has_ended()):
            return self._totalled(own)
        proof = own.certificate if own.status == "infeasible" else None
        fewest = self._fewest(start)
        if fewest.status == "infeasible" and any(
            r.is_pair and r.weight is HARD for r in ward.side_rows
        ):
            self._keeps_pairs = False
            fewest = self._fewest(start)
        if fewest.roster is None:
            result = own if own.status == "infeasible" != fewest.status else fewest
            reason = result.reason and result.reason.removesuffix(BEST_EFFORT_HINT)
            return self._totalled(
                replace(result, lower_bound=None, reason=reason, certificate=proof)
            )

        best = self._candidate(fewest.roster)
        is_cheapest = False
        if best.missed and not self._has_ended():
            best, is_cheapest = self._cheapen(best)
        if best.missed:
            answer = self._answer(own, best, fewest.lower_bound or 0, is_cheapest)
            return self._totalled(replace(answer, certificate=proof))
        if self.on_roster is not None:
            self.on_roster(check_roster(ward, best.roster), best.cost)
        return self._totalled(self._run(self.solve_ward, ward, best.roster, gap=self.gap))

    def _is_overdue(self, row: Progress) -> bool:
        is_late = self.time_limit is not None and row.seconds > _OWN_SHARE * self.time_limit
        return is_late and row.cost is None

    def _fewest(self, start: Roster | None) -> SolveResult:
        counting = priced(without_costs(self.instance), 1, keeps_pairs=self._keeps_pairs)
        fewest = self._run(self.solve_eased, counting, start, share=0.5)
        if fewest.status == "no_roster" and self.time_limit and not self._has_ended():
            return self._run(self.solve_eased, counting, None)
        return fewest

    def _cheapen(self, best: _Candidate) -> tuple[_Candidate, bool]:
        """The cheapest roster that misses no more places, and whether that is proven."""
        heaviest = heaviest_weight(self.instance)
        price = _FIRST_PRICE * heaviest
        while True:
            # Above the best cost so far, one place more can never pay. Any lower price may lead
            # to more places missed, so it leaves time for the next.
            is_safe = price > best.cost
            price = max(min(price, best.cost + self.instance.cost_step), heaviest)
            result = self._run(
                self.solve_eased,
                priced(self.instance, price, keeps_pairs=self._keeps_pairs),
                best.roster,
                share=1 if is_safe else 0.5,
                is_enough=partial(self._is_within_gap, price * best.missed),
            )
            found = self._candidate(result.roster or best.roster)
            if found.missed <= best.missed:
                best = found
                if result.status == "optimal" or is_safe or self.time_limit is None:
                    return best, result.status == "optimal"
            if self._has_ended():
                return best, False
            price *= _PRICE_RISE

    def _is_within_gap(self, price_of_places: int, row: Progress) -> bool:
        """The caller's gap is one of the ward's own cost."""
        if not self.gap or row.cost is None:
            return False
        return row.cost - row.lower_bound <= self.gap * (row.cost - price_of_places)

    def _answer(
        self, own: SolveResult, best: _Candidate, least: int, is_cheapest: bool
    ) -> SolveResult:
        """`least` is proven: no roster misses fewer places."""
        cause = "no roster that fills every place was found in time"
        if own.status == "infeasible" and own.reason:
            cause = own.reason.removesuffix(BEST_EFFORT_HINT)
            least = max(least, 1)
        elif least:
            cause = "the nurses' hard rules put the cover out of reach"
        reason = f"{cause}. The best effort misses {best.missed} place{'s' * (best.missed > 1)}"
        if least == best.missed:
            reason += "; no roster misses fewer" + ", or as few at a lower cost" * is_cheapest
        elif least:
            reason += f"; no roster misses fewer than {least}"
        return replace(
            own,
            status="infeasible" if least else "no_roster",
            cost=best.cost,
            lower_bound=None,
            gap=None,
            reason=reason,
            roster=best.roster,
            changes=changes(self.instance, best.roster),
            unfilled=tuple(missed_places(self.instance, best.roster)),
            trace=(),
        )

    def _run(
        self,
        solve: Solve,
        instance: Instance,
        start: Roster | None,
        *,
        share: float = 1.0,
        gap: float = 0.0,
        is_enough: Callable[[Progress], bool] = lambda _: False,
    ) -> SolveResult:
        """A run for a `share` of the time left. One that `is_enough` is not called interrupted."""
        ended_by = set()

        def callback(row: Progress) -> bool:
            if self.callback is not None and self.callback(row) is True:
                ended_by.add("caller")
            elif is_enough(row):
                ended_by.add("stage")
            return bool(ended_by)

        left = self._left()
        limit = None if left is None else share * left
        result = solve(instance, time_limit=limit, start=start, gap=gap, callback=callback)
        if ended_by == {"stage"}:
            result = replace(result, interrupted=False)
        self._runs.append(result)
        return result

    def _left(self) -> float | None:
        """The seconds left. After an interruption there are none, whatever the limit."""
        if any(run.interrupted or run.failed for run in self._runs):
            return _SHORTEST_RUN
        if self.time_limit is None:
            return None
        return max(self._began + self.time_limit - time.monotonic(), _SHORTEST_RUN)

    def _has_ended(self) -> bool:
        return self._left() == _SHORTEST_RUN

    def _candidate(self, roster: Roster) -> _Candidate:
        missed = len(missed_places(self.instance, roster))
        return _Candidate(missed=missed, cost=evaluate(self.instance, roster).cost, roster=roster)

    def _totalled(self, result: SolveResult) -> SolveResult:
        """`result` with the time and the counts of all runs."""
        runs = self._runs
        spent = map(sum, zip(*(astuple(run.seconds) for run in runs), strict=True))
        return replace(
            result,
            nodes=sum(run.nodes for run in runs),
            cuts=sum(run.cuts for run in runs),
            seconds=Seconds(**dict(zip(vars(result.seconds), spent, strict=True))),
            parts=summed(run.parts for run in runs),
            interrupted=any(run.interrupted for run in runs),
            failed=any(run.failed for run in runs),
        )


def without_costs(instance: Instance, labels: Collection[str] | None = None) -> Instance:
    """The instance with its hard rules alone. `labels` narrows those of its nurses."""

    def is_kept(rule: Weighted) -> bool:
        return rule.weight is HARD and (labels is None or rule.label in labels)

    contracts = {id(nurse.contract): nurse.contract for nurse in instance.nurses}
    hard = {
        key: replace(contract, rules=tuple(filter(is_kept, contract.rules)))
        for key, contract in contracts.items()
    }
    return replace(
        instance,
        nurses=tuple(
            replace(
                nurse,
                contract=hard[id(nurse.contract)],
                requests=tuple(filter(is_kept, nurse.requests)),
            )
            for nurse in instance.nurses
        ),
        cover=tuple(
            replace(cover, target=cover.minimum, under_weight=0, over_weight=0)
            for cover in instance.cover
        ),
        side_rows=tuple(row for row in instance.side_rows if row.weight is HARD),
    )


def priced(instance: Instance, price: int, *, keeps_pairs: bool = True) -> Instance:
    """The instance in which each missed place costs `price`, no less than any weight of cover.

    Below its minimum a cell goes on charging its `under_weight`, and a side row adds the rest.
    Where the target is the minimum, the cell can charge the price itself. Likewise above.
    """
    direct = min(price, limits.MAX_WEIGHT)
    cover = []
    rows: list[SideRow] = []
    for cell in instance.cover:
        under = direct if cell.target == cell.minimum else cell.under_weight
        over = direct if cell.target == cell.maximum else cell.over_weight
        cover.append(replace(cell, minimum=0, maximum=None, under_weight=under, over_weight=over))
        if cell.minimum:
            rows += _weighted(replace(_row_of(instance, cell), minimum=cell.minimum), price - under)
        if cell.maximum is not None:
            rows += _weighted(replace(_row_of(instance, cell), maximum=cell.maximum), price - over)
    for row in instance.side_rows:
        is_eased = row.weight is HARD and not (row.is_pair and keeps_pairs)
        rows += _weighted(row, price) if is_eased else [row]
    return replace(instance, cover=tuple(cover), side_rows=tuple(rows))


def _row_of(instance: Instance, cell: Cover) -> SideRow:
    able = (nurse.id for nurse in instance.nurses if cell.skill in (None, *nurse.skills))
    term = Term(
        nurses=frozenset(able), day=cell.day, shifts=frozenset({cell.shift}), skill=cell.skill
    )
    return SideRow(label=_LABEL, weight=HARD, terms=(term,), day=cell.day, subject=cell.shift)


def _weighted(row: SideRow, weight: int) -> Iterator[SideRow]:
    """As many copies of a row as it takes to charge `weight` within the limit on weights."""
    for left in range(weight, 0, -limits.MAX_WEIGHT):
        yield replace(row, weight=min(left, limits.MAX_WEIGHT))


def heaviest_weight(instance: Instance) -> int:
    weights = [max(cell.under_weight, cell.over_weight) for cell in instance.cover]
    weights += (row.weight or 0 for row in instance.side_rows)
    for nurse in instance.nurses:
        weights += (rule.weight or 0 for rule in (*nurse.contract.rules, *nurse.requests))
    return max([instance.cost_step, *weights])

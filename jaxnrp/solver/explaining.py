"""`jaxnrp.explain`: what it takes to grant one wish."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeVar

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.evaluation import evaluate, evaluate_schedule
from jaxnrp.model.instance import Instance
from jaxnrp.model.replanning import differences
from jaxnrp.model.roster import Roster, RosterLike, check_roster, choices, split_cell
from jaxnrp.model.rules import HARD, Request, Weighted
from jaxnrp.model.units import breaches
from jaxnrp.runtime.ledger import summed
from jaxnrp.solver.infeasibility.best_effort import heaviest_weight
from jaxnrp.solver.infeasibility.conflicts import NO_BEST_EFFORT
from jaxnrp.solver.infeasibility.diagnosis import BEST_EFFORT_HINT
from jaxnrp.solver.results import Progress, SolveResult
from jaxnrp.solver.settings import check_seconds
from jaxnrp.solver.solving import solve
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Day, Horizon
from jaxnrp.ward.shift_sets import shift_set
from jaxnrp.ward.values import Names

USUAL_SECONDS = 8.0
WISH_LABEL = "The wish"
_SHARE_FOR_COST = 0.7  # of the time, if some is needed to undo changes afterwards
_SWAP_DAYS = 3  # on either side of the wish
_SWAP_NURSES = 30
_SWAPS_TO_CHECK = 20

Priced = TypeVar("Priced", bound=Weighted)


@dataclass(frozen=True, kw_only=True)
class Explanation(SolveResult):
    """A result of `solve` with the wish granted, whose `changes` are against the given roster.

    It costs `extra_cost` more than that roster, of which `by_rule` has each label's part.
    """

    extra_cost: int | None = None
    by_rule: dict[str, int] = field(default_factory=dict, hash=False)


def explain(
    instance: Instance,
    roster: RosterLike,
    nurse: str,
    on: Day,
    *,
    want: Names | None = None,
    avoid: Names | None = None,
    time_limit: float | None = USUAL_SECONDS,
    callback: Callable[[Progress], object] | None = None,
    **keywords: Any,
) -> Explanation:
    """What it takes to grant the wish of `nurse` to `want` or `avoid` a shift `on` one day.

    That is the cheapest roster that grants it, with few changes to `roster`; or else the
    `conflict` that makes it impossible. Other `keywords` are those of `solve`.
    """
    began = time.monotonic()
    given = check_roster(instance, roster)
    limit = None if time_limit is None else check_seconds("the time limit", time_limit)
    name = values.choose("nurse", "nurse", nurse, given)
    wish = _wish(instance, on, want, avoid)
    nurses = (
        replace(n, requests=(*n.requests, wish)) if n.id == name else n for n in instance.nurses
    )
    granted = replace(instance, nurses=tuple(nurses))
    before = evaluate(instance, given)
    if not before.feasible:
        broken = before.violations[0].rule
        warnings.warn(f"the roster breaks {broken!r}, so mending that counts too", stacklevel=2)

    def run(ward: Instance, start: Roster, **more: Any) -> SolveResult:
        left = limit and max(limit - (time.monotonic() - began), 1e-3)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the start roster breaks")
            return solve(ward, start=start, time_limit=left, **keywords | more)

    start = _simplest(granted, given, name, wish)
    first = evaluate(granted, start)
    stops: list[Progress] = []

    def is_time_to_undo(row: Progress) -> bool:
        has_moved = row.cost is not None and (not first.feasible or row.cost < first.cost)
        if limit and has_moved and time.monotonic() - began > _SHARE_FOR_COST * limit:
            stops.append(row)
        return bool(stops) or (callback is not None and callback(row) is True)

    result = run(granted, start, callback=is_time_to_undo)
    result = replace(result, interrupted=result.interrupted and not stops)
    if result.roster is None:
        reason = result.reason and result.reason.removesuffix(BEST_EFFORT_HINT).removesuffix(
            NO_BEST_EFFORT
        )
        return Explanation(**vars(replace(result, reason=reason)))
    best = result.roster
    is_late = limit is not None and time.monotonic() - began >= limit
    if len(differences(given, best)) > 1 and not (is_late or result.interrupted or result.failed):
        with suppress(InputError):  # the heavier weights may pass a limit
            anchored = _anchored(granted, given, len(differences(given, best)))
            nearer = run(anchored, best, certify=False, on_roster=None, gap=0)
            best = min(best, nearer.roster or best, key=lambda own: _rank(granted, given, own))
            parts = summed([result.parts, nearer.parts])
            result = replace(result, interrupted=nearer.interrupted, parts=parts)
    after = evaluate(granted, best)
    bound = result.lower_bound or 0
    labels = after.breakdown | before.breakdown
    extra = {rule: after.breakdown.get(rule, 0) - before.breakdown.get(rule, 0) for rule in labels}
    result = replace(
        result,
        status="optimal" if after.cost == bound else "feasible",
        cost=after.cost,
        gap=(after.cost - bound) / max(after.cost, 1),
        seconds=replace(result.seconds, total=time.monotonic() - began),
        roster=best,
        changes=differences(given, best),
        balances=after.balances,
    )
    by_rule = {rule: extra[rule] for rule in sorted(extra, key=lambda r: -extra[r]) if extra[rule]}
    return Explanation(**vars(result), extra_cost=after.cost - before.cost, by_rule=by_rule)


def _wish(instance: Instance, on: Day, want: Names | None, avoid: Names | None) -> Request:
    if (want is None) == (avoid is None):
        raise InputError("a wish needs either want or avoid")
    key, named = ("avoid", avoid) if want is None else ("want", want)
    skill = None
    if isinstance(named, str) and instance.skills and "/" in named[1:]:
        named, skill = named.split("/", 1)
    return Request(
        label=WISH_LABEL,
        weight=HARD,
        day=Horizon.of(instance).inner_day("on", on),
        shifts=shift_set(key, named, instance.shift_ids),
        wanted=want is not None,
        skill=skill and values.choose(key, "skill", skill, instance.skills),
    )


def _rank(ward: Instance, given: Roster, roster: Roster) -> tuple[bool, int, int]:
    found = evaluate(ward, roster)
    return not found.feasible, found.cost, len(differences(given, roster))


def _simplest(ward: Instance, given: Roster, name: str, wish: Request) -> Roster:
    """The best way to grant the wish in her own cell, or by swapping some days with another."""
    nurses = {nurse.id: nurse for nurse in ward.nurses}
    day = wish.day or 0

    def grants(cell: str | None) -> bool:
        return not breaches(ward, nurses[name], replace(wish, day=0), [cell])

    def cost(own: str, row: list[str | None]) -> float:
        found = evaluate_schedule(ward, nurses[own], row)
        return found.cost if found.feasible else float("inf")

    def swaps(other: str) -> Iterator[tuple[float, int, Roster]]:
        hers, theirs = given[name], given[other]
        old = evaluate_schedule(ward, nurses[other], theirs).cost
        for back, ahead in product(range(min(day, _SWAP_DAYS) + 1), range(_SWAP_DAYS + 1)):
            days = slice(day - back, day + ahead + 1)
            rows = {name: list(hers), other: list(theirs)}
            rows[name][days], rows[other][days] = theirs[days], hers[days]
            if (own := cost(name, rows[name])) < float("inf"):
                yield own + cost(other, rows[other]) - old, back + ahead, rows

    if grants(given[name][day]):
        return given
    others = [other for other, row in given.items() if grants(row[day])][:_SWAP_NURSES]
    swapped = sorted((swap for other in others for swap in swaps(other)), key=lambda s: s[:2])
    trials = [given | rows for *_, rows in swapped[:_SWAPS_TO_CHECK]]
    for cell in [*filter(grants, choices(ward))][:_SWAPS_TO_CHECK]:
        trials.append(given | {name: [*given[name][:day], cell, *given[name][day + 1 :]]})
    return min(trials, key=lambda trial: _rank(ward, given, trial), default=given)


def _anchored(ward: Instance, given: Roster, most_changes: int) -> Instance:
    """The ward in which each change costs 1, and its own costs outweigh so many changes."""
    scale = max(min(most_changes + 1, limits.MAX_WEIGHT // heaviest_weight(ward)), 1)

    def scaled(rules: tuple[Priced, ...]) -> tuple[Priced, ...]:
        return tuple(replace(rule, weight=rule.weight and rule.weight * scale) for rule in rules)

    def pins(row: list[str | None]) -> Iterator[Request]:
        for day, (shift, skill) in enumerate(map(split_cell, row)):
            shifts = frozenset({shift})
            yield Request(label="", weight=1, day=day, shifts=shifts, skill=skill, wanted=True)

    nurses = (
        replace(
            nurse,
            contract=replace(nurse.contract, rules=scaled(nurse.contract.rules)),
            requests=(*scaled(nurse.requests), *pins(given[nurse.id])),
        )
        for nurse in ward.nurses
    )
    cover = (
        replace(c, under_weight=c.under_weight * scale, over_weight=c.over_weight * scale)
        for c in ward.cover
    )
    rows = scaled(ward.side_rows)
    return replace(ward, nurses=tuple(nurses), cover=tuple(cover), side_rows=rows, published=None)

"""Counts: limits on a sum of daily amounts, such as the hours of one week, as label resources.

Every period of every counting rule is one count. A count starts from 0, since history and leave
are taken off its limits, and is measured in the largest unit that loses nothing.

A label has one *slot* for each count that is open, not for each count. A count holds a slot from
its first day to its last, on which it is paid and the slot is cleared. So the weeks of a year
share one slot, and a window of 7 days needs 7.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Real

from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.limits import MAX_PERIODS, MAX_TABLE_BYTES
from jaxnrp.model.periods import periods_of
from jaxnrp.model.rules import HARD, Count, Period, Total
from jaxnrp.pricing.compile.automaton import FORBIDDEN

Table = Any  # a NumPy array as compiled, and a JAX array inside a kernel


class CountLimits(NamedTuple):
    """The limits of some counts. Its methods serve NumPy and JAX arrays alike."""

    minimum: Int[Table, "*count"]
    maximum: Int[Table, "*count"]
    per: Real[Table, "*count"]  # this and the weight are floats in the local search
    weight: Real[Table, "*count"]  # 0 if hard
    squared: Bool[Table, "*count"]
    hard: Bool[Table, "*count"]

    def miss(self, least: Table, most: Table = None) -> Table:
        """The started `per`s by which a count must miss if it ends at `least`, or up to `most`."""
        most = least if most is None else most
        distance = (least - self.maximum).clip(0) + (self.minimum - most).clip(0)
        rounded_up = distance + self.per - 1
        if isinstance(rounded_up, np.ndarray | np.generic):
            return rounded_up // self.per
        # JAX divides signed numbers twice, to round them down.
        return (rounded_up.astype("uint32") // self.per.astype("uint32")).astype("int32")

    def cost_of(self, miss: Table) -> Table:
        return self.weight * miss * (1 + self.squared * (miss - 1))

    def penalty(self, value: Table) -> Table:
        """The soft cost of ending at `value`."""
        return self.cost_of(self.miss(value))

    def cost(self, value: Int[np.ndarray, "..."]) -> Int[np.ndarray, "..."]:
        """The penalty on the host, or `FORBIDDEN` where a hard limit is missed."""
        miss = self.miss(value.astype(np.int64))
        return np.where(self.hard & (miss > 0), FORBIDDEN, self.cost_of(miss))

    def select(self, index: Any) -> "CountLimits":
        return CountLimits(**{name: field[index] for name, field in self._asdict().items()})


class Counts(NamedTuple):
    """One nurse's counts, or with a leading axis those of all.

    Count 0 holds every idle slot. It adds nothing and never binds, and neither does padding.
    """

    amount: Int[Table, "*nurse day action slot"]  # 0 for an action that the nurse may not take
    reach: Int[Table, "*nurse day slot"]  # the most that the days after this one can add
    holder: Int[Table, "*nurse day slot"]  # the count that has the slot
    slot: Int[Table, "*nurse count"]
    first_day: Int[Table, "*nurse count"]
    last_day: Int[Table, "*nurse count"]
    max_amount: Int[Table, "*nurse count"]  # of one day
    most: Int[Table, "*nurse count"]  # that any schedule can add up
    on_grid: Bool[Table, "*nurse count"]  # whether the completion bounds price it exactly
    limits: CountLimits

    def is_relaxed(self) -> Bool[Table, "*nurse count"]:
        """Whether only labels price a count exactly."""
        return (self.most > 0) & ~self.on_grid

    def dense_amounts(self) -> Int[np.ndarray, "nurse day action count"]:
        """What each action adds to each count, from the tables of all nurses on the host."""
        amounts = np.take_along_axis(self.amount, self.slot[:, None, None], axis=3)
        holders = np.take_along_axis(self.holder, self.slot[:, None], axis=2)
        return amounts * (holders == np.arange(self.slot.shape[1]))[:, :, None].astype(np.int32)

    def values(
        self, nurses: Int[np.ndarray, " column"], actions: Int[np.ndarray, "column day"]
    ) -> Int[np.ndarray, "column count"]:
        """Where each count ends under some schedules, on the host."""
        columns, days = actions.shape
        running = np.zeros((days + 1, columns, self.amount.shape[-1]), np.int32)
        amounts = self.amount[nurses, np.arange(days)[:, None], actions.T]
        np.cumsum(amounts, axis=0, dtype=np.int32, out=running[1:])
        column = np.arange(columns)[:, None]
        slot = self.slot[nurses]
        before = running[self.first_day[nurses], column, slot]
        return running[self.last_day[nurses] + 1, column, slot] - before


class OwnCounts(NamedTuple):
    """One nurse's counts before they are given slots."""

    rules: list[Total | Count]  # of each count
    amount: Int[np.ndarray, "count action"]  # of the shifts, on each counted day
    off_amount: Int[np.ndarray, "count day"]  # of a day off, such as a paid holiday
    is_counted: Bool[np.ndarray, "count day"]
    daily_most: Int[np.ndarray, "count day"]
    on_grid: Bool[np.ndarray, " count"]  # none, until the grid is chosen
    limits: CountLimits

    @property
    def most(self) -> Int[np.ndarray, " count"]:
        return self.daily_most.sum(axis=1)

    @property
    def max_amount(self) -> Int[np.ndarray, " count"]:
        return self.daily_most.max(axis=1)

    @property
    def unit(self) -> Int[np.ndarray, " count"]:
        """Every value is a multiple of this."""
        return _common_unit(self.amount, self.off_amount)

    @property
    def first_day(self) -> Int[np.ndarray, " count"]:
        return self.is_counted.argmax(axis=1)

    @property
    def last_day(self) -> Int[np.ndarray, " count"]:
        return self.is_counted.shape[1] - 1 - self.is_counted[:, ::-1].argmax(axis=1)

    @property
    def is_long(self) -> Bool[np.ndarray, " count"]:
        """Whether a count is open for over half of the horizon."""
        return 2 * (self.last_day + 1 - self.first_day) > self.is_counted.shape[1]

    @property
    def max_cost(self) -> int:
        """No schedule pays more for these counts."""
        limits = self.limits._replace(weight=self.limits.weight.astype(float))  # may pass 2**63
        return int(np.maximum(limits.penalty(0 * self.most), limits.penalty(self.most)).sum())

    def alike(self, among: Bool[np.ndarray, " count"]) -> list[list[int]]:
        """The groups of counts that add up the same thing on the same days, in whatever unit."""
        groups = defaultdict(list)
        for count, unit in zip(np.flatnonzero(among), self.unit[among], strict=True):
            steps = np.concatenate([self.amount[count], self.off_amount[count]]) // unit
            groups[steps.tobytes(), self.is_counted[count].tobytes()].append(int(count))
        return list(groups.values())

    def select(self, chosen: Bool[np.ndarray, " count"]) -> "OwnCounts":
        return OwnCounts(
            rules=[self.rules[count] for count in np.flatnonzero(chosen)],
            amount=self.amount[chosen],
            off_amount=self.off_amount[chosen],
            is_counted=self.is_counted[chosen],
            daily_most=self.daily_most[chosen],
            on_grid=self.on_grid[chosen],
            limits=self.limits.select(chosen),
        )


class StatedCounts(NamedTuple):
    """One nurse's counts in the units of her rules, whether they can bind or not."""

    rules: list[Total | Count]
    amount: Int[np.ndarray, "count action"]
    off_amount: Int[np.ndarray, "count day"]
    is_counted: Bool[np.ndarray, "count day"]
    limits: CountLimits


def stated_counts(instance: Instance, nurse: Nurse) -> StatedCounts:
    listed = [
        (rule, period)
        for rule in nurse.contract.rules
        if isinstance(rule, Total | Count) and rule.weight != 0
        for period in periods_of(instance, nurse, rule)
    ]
    if len(listed) > MAX_PERIODS:
        raise InputError(
            f"the rules of nurse {nurse.id!r} have {len(listed):,} periods and windows, above the "
            f"limit of {MAX_PERIODS:,}; shorten the horizon, or use fewer rolling windows"
        )
    amount = np.zeros((len(listed), 1 + len(instance.shifts)), np.int64)
    off_amount = np.zeros((len(listed), instance.days), np.int64)
    is_counted = np.zeros_like(off_amount, bool)
    for count, (rule, period) in enumerate(listed):
        amounts = dict(rule.amounts)
        amount[count, 1:] = [amounts.get(shift, 0) for shift in instance.shift_ids]
        is_counted[count, period.steps] = True
        for day, credit in rule.off_amounts if isinstance(rule, Count) else ():
            off_amount[count, day] = credit * is_counted[count, day]
    rules = [rule for rule, _ in listed]
    return StatedCounts(rules, amount, off_amount, is_counted, _limits_from_zero(listed))


def own_counts(
    instance: Instance, nurse: Nurse, allowed: Bool[np.ndarray, "day action"]
) -> tuple[OwnCounts, Bool[np.ndarray, "day action"], int]:
    """The counts that a schedule of `allowed` actions may or may not meet.

    With them come the actions that are still allowed, without those that alone break a hard
    maximum, and the cost of the counts that no schedule can change.
    """
    rules, amount, off_amount, is_counted, limits = stated_counts(instance, nurse)
    room = np.where(limits.hard, limits.maximum, FORBIDDEN)[:, None]
    allowed = allowed & ~(is_counted.T @ (amount > room))
    allowed[:, 0] &= ~(is_counted & (off_amount > room)).any(axis=0)
    amount *= is_counted @ allowed
    off_amount *= allowed[:, 0]

    unit = _largest_unit(_common_unit(amount, off_amount), limits)
    amount //= unit[:, None]
    off_amount //= unit[:, None]
    limits = limits._replace(
        minimum=-(-limits.minimum // unit),
        maximum=limits.maximum // unit,
        per=np.where(limits.hard, 1, limits.per // unit),
    )
    daily_most = is_counted * reduce(np.maximum, map(np.outer, amount.T, allowed.T), off_amount)
    most = daily_most.sum(axis=1)
    maximum = np.minimum(limits.maximum, np.maximum(most, limits.minimum))
    counts = OwnCounts(
        rules=rules,
        amount=amount,
        off_amount=off_amount,
        is_counted=is_counted,
        daily_most=daily_most,
        on_grid=np.zeros(len(rules), bool),
        limits=limits._replace(maximum=maximum),
    )
    fixed = counts.select(most == 0)
    is_infeasible = (fixed.limits.hard & (fixed.limits.miss(fixed.most) > 0)).any()
    can_bind = (most > 0) & ((limits.minimum > 0) | (most > maximum))
    return counts.select(can_bind), allowed & ~is_infeasible, fixed.max_cost


def _limits_from_zero(listed: list[tuple[Total | Count, Period]]) -> CountLimits:
    """A maximum is negative if the history alone exceeds it."""
    rules = [rule for rule, _ in listed]
    carried = np.array([period.carried for _, period in listed], np.int64)
    minimum = np.array([period.minimum for _, period in listed], np.int64) - carried
    maximum = np.array([FORBIDDEN if p.maximum is None else p.maximum for _, p in listed], np.int64)
    maximum -= carried
    hard = np.array([rule.weight is HARD for rule in rules], bool)
    return CountLimits(
        minimum=np.maximum(minimum, np.minimum(maximum, 0)),
        maximum=maximum,
        per=np.where(hard, 1, np.array([rule.per for rule in rules], np.int64)),
        weight=np.array([rule.weight or 0 for rule in rules], np.int64),
        squared=np.array([isinstance(rule, Count) and rule.squared for rule in rules], bool),
        hard=hard,
    )


def _common_unit(
    amount: Int[np.ndarray, "count action"], off_amount: Int[np.ndarray, "count day"]
) -> Int[np.ndarray, " count"]:
    return np.gcd.reduce(np.hstack([amount, off_amount]), axis=1)


def _largest_unit(
    unit: Int[np.ndarray, " count"], limits: CountLimits
) -> Int[np.ndarray, " count"]:
    """The unit to measure each count in, given the `unit` of its amounts.

    Shifts of 8 and 12 hours under a hard maximum of 46 become 2 and 3 under one of 11.
    Under a soft limit the unit also divides `per`. Rounding the limits inwards then changes no
    miss, since ⌈x / (unit × n)⌉ = ⌈⌈x / unit⌉ / n⌉.
    """
    unit = np.where(limits.hard, unit, np.gcd(unit, limits.per)).clip(1)
    # A soft window that holds no multiple of the unit would be missed on both sides at once.
    unit[~limits.hard & (-(-limits.minimum // unit) > limits.maximum // unit)] = 1
    return unit


def stack_counts(
    counts: Sequence[OwnCounts],
    allowed: Bool[np.ndarray, "nurse day action"],
) -> Counts:
    """All nurses' counts, each in a slot. One on the grid stays open until the horizon ends."""
    nurses, days, _ = allowed.shape

    def stacked(rows: Sequence[Int[np.ndarray, " count"]], idle: int = 0) -> Table:
        table = np.full((nurses, 1 + max(map(len, rows))), idle, np.int32)
        for nurse, row in enumerate(rows):
            table[nurse, 1 : 1 + len(row)] = row
        return table

    first_days = [own.first_day for own in counts]
    last_days = [np.where(own.on_grid, days - 1, own.last_day) for own in counts]
    slots = list(map(_assign_slots, first_days, last_days))
    width = 1 + max(own.max(initial=0) for own in slots)
    if (size := 2 * (allowed.size + 4 * nurses * days) * width) > MAX_TABLE_BYTES:
        raise InputError(
            f"the totals, periods and windows need {size / 2**30:.1f} GiB of tables, above the "
            f"limit of {MAX_TABLE_BYTES / 2**30:g} GiB; shorten the horizon or the windows"
        )
    amount = np.zeros((*allowed.shape, width), np.int16)
    reach = np.zeros((nurses, days, width), np.int32)
    holder = np.zeros((nurses, days, width), np.int32)
    for nurse, own in enumerate(counts):
        every_day = np.arange(days)[:, None]
        day, count = np.nonzero((first_days[nurse] <= every_day) & (every_day <= last_days[nurse]))
        slot = slots[nurse][count]
        holder[nurse, day, slot] = 1 + count
        reach[nurse, day, slot] = own.most[count] - own.daily_most.cumsum(axis=1)[count, day]
        is_added = allowed[nurse, day] & own.is_counted[count, day, None]
        amount[nurse, day, :, slot] = own.amount[count] * is_added
        amount[nurse, day, 0, slot] = own.off_amount[count, day]
    return Counts(
        amount=amount,
        reach=reach,
        holder=holder,
        slot=stacked(slots),
        first_day=stacked(first_days),
        last_day=stacked(last_days, idle=-1),
        max_amount=stacked([own.max_amount for own in counts]),
        most=stacked([own.most for own in counts]),
        on_grid=stacked([own.on_grid for own in counts]) > 0,
        limits=CountLimits(
            minimum=stacked([own.limits.minimum for own in counts]),
            maximum=stacked([own.limits.maximum for own in counts]),
            per=stacked([own.limits.per for own in counts], idle=1),
            weight=stacked([own.limits.weight for own in counts]),
            squared=stacked([own.limits.squared for own in counts]) > 0,
            hard=stacked([own.limits.hard for own in counts]) > 0,
        ),
    )


def _assign_slots(
    first_day: Int[np.ndarray, " count"], last_day: Int[np.ndarray, " count"]
) -> Int[np.ndarray, " count"]:
    """The fewest slots, by greedy colouring of the intervals in order of their first days."""
    slots = np.zeros(len(first_day), np.int64)
    busy_until: list[tuple[int, int]] = []
    for count in np.argsort(first_day, kind="stable"):
        is_one_free = busy_until and busy_until[0][0] < first_day[count]
        slot = heapq.heappop(busy_until)[1] if is_one_free else len(busy_until)
        heapq.heappush(busy_until, (int(last_day[count]), slot))
        slots[count] = slot
    return slots

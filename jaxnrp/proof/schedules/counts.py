"""A nurse's limits on sums over days: exactly, and relaxed by a multiplier on each."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxnrp.model.rules import HARD
from jaxnrp.proof.schedules.calendar import Period
from jaxnrp.proof.schedules.estimate import Estimate, PerPart, PerTilt
from jaxnrp.proof.schedules.machines import Machine, PerArc, Step
from jaxnrp.proof.schedules.paths import Path, Paths, Prices, exact_type


class Tally(NamedTuple):
    """One counting rule. A period misses by each started `per` of distance from its limits."""

    amounts: Int[np.ndarray, "day label"]
    periods: list[Period]
    weight: int | None
    per: int
    squared: bool


class Counts(NamedTuple):
    """One part for each period of each rule. A schedule's sum lies from `carried` to `reach`."""

    amounts: Int[np.ndarray, "rule day label"]
    rule: Int[np.ndarray, " part"]
    days: Bool[np.ndarray, "part day"]
    carried: Int[np.ndarray, " part"]
    reach: Int[np.ndarray, " part"]
    minimum: Int[np.ndarray, " part"]
    maximum: Int[np.ndarray, " part"]  # without one, a sum that no schedule exceeds
    is_hard: Bool[np.ndarray, " part"]
    weight: Int[np.ndarray, " part"]
    per: Int[np.ndarray, " part"]
    power: Int[np.ndarray, " part"]

    @staticmethod
    def of(tallies: list[Tally], days: int, labels: int) -> "Counts":
        parts = [(rule, each) for rule, tally in enumerate(tallies) for each in tally.periods]
        rule = np.array([rule for rule, _ in parts], np.int64)
        counted = np.zeros((len(parts), days), bool)
        for row, (_, period) in zip(counted, parts, strict=True):
            row[period.days] = True
        amounts = np.array([tally.amounts for tally in tallies], np.int64).reshape(-1, days, labels)
        carried = np.array([period.carried for _, period in parts], np.int64)
        reach = carried + (counted * amounts.max(axis=2)[rule]).sum(axis=1)
        maximum = [
            max(most, period.minimum) if period.maximum is None else period.maximum
            for most, (_, period) in zip(reach, parts, strict=True)
        ]
        return Counts(
            amounts=amounts,
            rule=rule,
            days=counted,
            carried=carried,
            reach=reach,
            minimum=np.array([period.minimum for _, period in parts], np.int64),
            maximum=np.array(maximum, np.int64),
            is_hard=np.array([tally.weight is HARD for tally in tallies], bool)[rule],
            weight=np.array([tally.weight or 0 for tally in tallies], np.int64)[rule],
            per=np.array([tally.per for tally in tallies], np.int64)[rule],
            power=np.array([1 + tally.squared for tally in tallies], np.int64)[rule],
        )

    def select(self, chosen: Bool[np.ndarray, " part"]) -> "Counts":
        return Counts(self.amounts, *(field[chosen] for field in self[1:]))

    def sums(self, path: Path) -> Int[np.ndarray, " part"]:
        added = self.amounts[:, np.arange(len(path)), path]
        return self.carried + (added[self.rule] * self.days).sum(axis=1)

    def units(self, sums: Int[np.ndarray, " part"]) -> Int[np.ndarray, " part"]:
        distance = np.maximum(np.maximum(self.minimum - sums, sums - self.maximum), 0)
        return (-(-distance // self.per)) ** self.power

    def most_units(self) -> Int[np.ndarray, " part"]:
        return np.maximum(self.units(self.carried), self.units(self.reach))

    def machine(self, part: int) -> tuple[Machine, range]:
        """A part's machine and its days. The state is the sum so far."""
        counted = self.days[part]
        amounts = self.amounts[self.rule[part]] * counted[:, None]
        minimum = int(self.minimum[part])
        maximum = int(self.maximum[part])
        per = int(self.per[part])
        power = int(self.power[part])
        first, last = np.flatnonzero(counted)[[0, -1]].tolist() if counted.any() else (0, 0)
        # The most that each day and the later ones can still add.
        to_come = np.append(np.cumsum(amounts.max(axis=1)[::-1])[::-1], 0)

        def certain(total: PerArc, day: int) -> PerArc:
            distance = np.maximum(np.maximum(minimum - to_come[day] - total, total - maximum), 0)
            return (-(-distance // per)) ** power

        def step(day: int, before: PerArc, label: PerArc) -> Step:
            total = before + amounts[day][label]
            units = certain(total, day + 1)
            if day > first:
                units -= certain(before, day)
            # Sums with the same future become one: those that can no longer break a limit, and,
            # unless misses are squared, those above the maximum by the same part of a unit.
            total = np.where(total >= minimum, np.maximum(total, maximum - to_come[day + 1]), total)
            if power == 1:
                total = np.where(total > maximum, maximum + 1 + (total - maximum - 1) % per, total)
            return total, units

        most = int(self.most_units()[part])
        return Machine(int(self.carried[part]), step, most), range(first, last + 1)


class CountLines(Estimate):
    """A sum x costs at least a × (minimum − x) + b × (x − maximum).

    That holds for any a, b ≥ 0 if the limits are hard, and else up to the price of a unit over
    `per`. The tilts are each part's a, then each part's b, and none adds more than `steepest` on
    one day. `most` bounds the size of all lines and penalties together.
    """

    def __init__(self, counts: Counts, scale: int, steepest: int, hard_price: int) -> None:
        self._counts = counts
        self._unit_price = counts.weight.astype(object) * scale
        self._hard_price = hard_price
        self._is_pending = np.ones(len(counts.rule), bool)
        largest = counts.amounts.max(axis=(1, 2), initial=1)[counts.rule]
        limit = steepest // largest.astype(object)
        limit = np.where(counts.is_hard, limit, np.minimum(limit, self._unit_price // counts.per))
        can_break = np.stack([counts.minimum > counts.carried, counts.maximum < counts.reach])
        self.highest = (limit * can_break).ravel()
        self.tilt = np.zeros_like(self.highest)
        self.stride = np.tile(1 / largest, 2)
        span = 2 * (counts.reach + counts.minimum + largest)
        self.most = int((limit * span + self._unit_price * (counts.most_units() + 1)).sum())

    def lines(self) -> tuple[int, Prices]:
        counts = self._counts
        on_minimum, on_maximum = self.tilt.reshape(2, -1).astype(exact_type(self.most))
        slope = on_maximum - on_minimum
        tilted = np.flatnonzero(slope)
        by_rule = np.zeros(counts.amounts.shape[:2], slope.dtype)
        np.add.at(by_rule, counts.rule[tilted], slope[tilted, None] * counts.days[tilted])
        constant = (self.tilt * self._beyond(counts.carried)).sum()
        return int(constant), (by_rule[:, :, None] * counts.amounts).sum(axis=0)

    def errors(self, path: Path) -> PerPart:
        """A broken hard limit counts the more, the more that limit's line matters."""
        counts = self._counts
        sums = counts.sums(path)
        units = counts.units(sums) * self._is_pending
        lines = (self.tilt * self._beyond(sums)).reshape(2, -1).sum(axis=0)
        is_broken = counts.is_hard & (units > 0)
        return np.where(is_broken, abs(lines) + self._hard_price, self._unit_price * units - lines)

    def gradient(self, path: Path) -> PerTilt:
        return self._beyond(self._counts.sums(path)) * self.stride

    def settle(self, part: int, paths: Paths) -> None:
        self._is_pending[part] = False
        both = [part, len(self._is_pending) + part]
        self.tilt[both] = self.highest[both] = 0
        machine, days = self._counts.machine(part)
        paths.charge(machine, None if self._counts.is_hard[part] else self._unit_price[part], days)

    def _beyond(self, sums: Int[np.ndarray, " part"]) -> Int[np.ndarray, " tilt"]:
        return np.concatenate([self._counts.minimum - sums, sums - self._counts.maximum])

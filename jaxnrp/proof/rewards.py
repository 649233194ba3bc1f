"""What the cuts pay one nurse: exactly, and by overestimates that add up day by day."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Shaped

from jaxnrp.proof.cut import Cut
from jaxnrp.proof.estimate import FINE, Estimate, PerPart, Schedule
from jaxnrp.proof.machines import Ints, Machine
from jaxnrp.proof.paths import Paths, Prices

_SPARSE = 8  # entries


class Touches:
    """A group's cuts as arrays, with one entry for each multiplier on a cell."""

    def __init__(self, cut_duals: Sequence[tuple[Cut, int]], cells_a_day: int) -> None:
        paying = [(cut, dual) for cut, dual in cut_duals if dual]
        self.duals = [dual for _, dual in paying]
        self.denominator = np.array([cut.denominator for cut, _ in paying], np.int64)
        self.on_nurses = [dict(cut.nurses) for cut, _ in paying]
        entries = [(i, *m) for i, (cut, _) in enumerate(paying) for m in cut.minimum + cut.target]
        self.cut, cell, self.numerator = np.array(entries, np.int64).reshape(-1, 3).T
        self.day, self.choice = cell // cells_a_day, cell % cells_a_day + 1
        # No sum of rewards is larger, nor any product on the way to a line.
        self.most = sum(dual * (cut.size + 2 * cut.denominator) for cut, dual in paying)

    def starts(self, nurse: int) -> tuple[int, ...]:
        return tuple(numerators.get(nurse, 0) for numerators in self.on_nurses)


class Rewards(Estimate):
    """A cut pays σ⌈s/q⌉, and the tilt is the part of σ that follows the flatter of two lines.

    The steep line pays for each multiplier touched, which is tight when few are. The flat line
    pays (s + q − 1)/q, which is tight when many are.
    """

    def __init__(
        self, touches: Touches, nurse: int, allowed: Bool[np.ndarray, "day choice"], dtype: np.dtype
    ) -> None:
        self.shape, self.dtype = allowed.shape, dtype
        usable = allowed[touches.day, touches.choice]
        self.cut, self.numerator = touches.cut[usable], touches.numerator[usable]
        self.day, self.choice = touches.day[usable], touches.choice[usable]
        self.denominator = touches.denominator
        self.start = np.array(touches.starts(nurse), np.int64)
        self.highest = np.array(touches.duals, dtype)  # σ, or 0 once settled
        self.lowest = np.zeros_like(self.highest)
        is_dense = np.bincount(self.cut, minlength=len(self.start)) > _SPARSE
        self.tilt = self.highest * (is_dense | (self.start > 0))

    def at_most(self) -> Prices:
        """The most that each choice can add to what the cuts pay."""
        return self._by_choice(self.highest[self.cut])

    def lines(self) -> tuple[int, Prices]:
        constants, slopes = self._lines()
        return -int(constants.sum()), -self._by_choice(slopes)

    def errors(self, schedule: Schedule) -> list[int]:
        paid, slopes = self._lines()
        touched = schedule[self.day] == self.choice
        np.add.at(paid, self.cut[touched], slopes[touched])
        return (paid - self.highest * -(-self._sums(touched) // self.denominator)).tolist()

    def gradient(self, schedule: Schedule) -> PerPart:
        touched = schedule[self.day] == self.choice
        steep = np.bincount(self.cut[touched], minlength=len(self.start)) + (self.start > 0)
        flat = FINE * (self._sums(touched) + self.denominator - 1) // self.denominator
        return FINE * steep - flat

    def settle(self, part: int, paths: Paths) -> None:
        """The machine counts rewards, and its state is q⌈s/q⌉ − s until the cut's last day."""
        dual, start = int(self.highest[part]), int(self.start[part])
        self.highest[part] = self.tilt[part] = 0
        own, denominator = self.cut == part, int(self.denominator[part])
        numerators = np.zeros(self.shape, np.int64)
        np.add.at(numerators, (self.day[own], self.choice[own]), self.numerator[own])
        days = range(self.day[own].min(), self.day[own].max() + 1) if own.any() else range(1)

        def step(day: int, lack: Ints, choice: Ints) -> tuple[Ints, Ints]:
            rewards, lack = np.divmod(lack - numerators[day][choice], denominator)
            return lack * (day != days[-1]), (day == days[0] and start > 0) - rewards

        paths.charge(Machine(-start % denominator, step, most=len(own) + 1), -dual, days)

    def _lines(self) -> tuple[PerPart, Shaped[np.ndarray, " entry"]]:
        """What each cut pays at the start and for each entry, rounded up."""
        q, flat, steep, cut = self.denominator, self.tilt, self.highest - self.tilt, self.cut
        constants = steep * (self.start > 0) - (-flat * (self.start + q - 1) // q)
        return constants, steep[cut] - (-flat[cut] * self.numerator // q[cut])

    def _sums(self, touched: Bool[np.ndarray, " entry"]) -> PerPart:
        sums = self.start.copy()
        np.add.at(sums, self.cut[touched], self.numerator[touched])
        return sums

    def _by_choice(self, values: Shaped[np.ndarray, " entry"]) -> Prices:
        prices = np.zeros(self.shape, self.dtype)
        np.add.at(prices, (self.day, self.choice), values)
        return prices

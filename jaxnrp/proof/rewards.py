"""What the cuts pay one nurse: exactly, and by overestimates that add up day by day."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Int, Shaped

from jaxnrp.proof.cut import Cut
from jaxnrp.proof.machines import Ints, Machine
from jaxnrp.proof.paths import Prices

SHARES = 64

PerCut = Shaped[np.ndarray, " cut"]
Schedule = Int[np.ndarray, " day"]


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
        self.most = sum(
            dual * (len(cut.minimum) + len(cut.target) + 2 * SHARES * cut.denominator)
            for cut, dual in paying
        )

    def starts(self, nurse: int) -> tuple[int, ...]:
        return tuple(numerators.get(nurse, 0) for numerators in self.on_nurses)


class Rewards:
    """The cuts that are not yet charged exactly, each replaced by a line above its staircase.

    A cut pays σ⌈s/q⌉. Its steep line pays σ for each multiplier touched, which is tight when few
    are; its flat line pays σ(s + q − 1)/q, which is tight when many are.
    """

    def __init__(
        self, touches: Touches, nurse: int, allowed: Bool[np.ndarray, "day choice"], dtype: np.dtype
    ) -> None:
        self.shape, self.dtype = allowed.shape, dtype
        usable = allowed[touches.day, touches.choice]
        self.cut, self.numerator = touches.cut[usable], touches.numerator[usable]
        self.day, self.choice = touches.day[usable], touches.choice[usable]
        self.dual, self.denominator = np.array(touches.duals, dtype), touches.denominator
        self.start = np.array(touches.starts(nurse), np.int64)
        self.pending = np.ones(len(self.dual), bool)
        # The share of the flat line in each cut's mixture of the two, in `SHARES`.
        self.flat = np.where(self.start > 0, SHARES, 0)
        self.paths_seen = 0

    def at_most(self) -> Prices:
        """The most that each choice can add to what the cuts pay."""
        return self._by_choice(self.dual[self.cut])

    def overestimate(self) -> tuple[int, Prices]:
        """A constant and a price for each choice that together pay at least the pending cuts."""
        constants, slopes = self._lines()
        return int(constants.sum()), self._by_choice(slopes)

    def errors(self, schedule: Schedule) -> PerCut:
        """By how much `overestimate` overpays this schedule for each cut."""
        paid, slopes = self._lines()
        touched = schedule[self.day] == self.choice
        np.add.at(paid, self.cut[touched], slopes[touched])
        return paid - self.pending * self.dual * -(-self._sums(touched) // self.denominator)

    def adapt(self, schedule: Schedule) -> None:
        """Move each mixture towards the line that pays this schedule less."""
        touched = schedule[self.day] == self.choice
        steep = np.bincount(self.cut[touched], minlength=len(self.dual)) + (self.start > 0)
        excess = steep * self.denominator - (self._sums(touched) + self.denominator - 1)
        self.paths_seen += 1
        move = max(SHARES // (self.paths_seen + 2), SHARES // 16)
        self.flat = np.clip(self.flat + np.sign(excess) * move, 0, SHARES)

    def settle(self, cut: int) -> tuple[Machine, int, range]:
        """Stop estimating a cut. Its machine counts rewards, and its state is q⌈s/q⌉ − s."""
        self.pending[cut] = False
        own, denominator = self.cut == cut, int(self.denominator[cut])
        numerators = np.zeros(self.shape, np.int64)
        np.add.at(numerators, (self.day[own], self.choice[own]), self.numerator[own])
        start = int(self.start[cut])
        days = range(self.day[own].min(), self.day[own].max() + 1) if own.any() else range(1)

        def step(day: int, lack: Ints, choice: Ints) -> tuple[Ints, Ints]:
            rewards, lack = np.divmod(lack - numerators[day][choice], denominator)
            return lack * (day != days[-1]), (day == days[0] and start > 0) - rewards

        return Machine(-start % denominator, step, most=len(own) + 1), -int(self.dual[cut]), days

    def _lines(self) -> tuple[PerCut, Shaped[np.ndarray, " entry"]]:
        """Each cut's constant and each entry's slope, rounded up."""
        q, flat, steep = self.denominator, self.flat, SHARES - self.flat
        dual, cut = self.pending * self.dual, self.cut
        constant = steep * q * (self.start > 0) + flat * (self.start + q - 1)
        slope = (steep * q)[cut] + flat[cut] * self.numerator
        return -(-dual * constant // (SHARES * q)), -(-dual[cut] * slope // (SHARES * q)[cut])

    def _sums(self, touched: Bool[np.ndarray, " entry"]) -> PerCut:
        sums = self.start.copy()
        np.add.at(sums, self.cut[touched], self.numerator[touched])
        return sums

    def _by_choice(self, values: Shaped[np.ndarray, " entry"]) -> Prices:
        prices = np.zeros(self.shape, self.dtype)
        np.add.at(prices, (self.day, self.choice), values)
        return prices

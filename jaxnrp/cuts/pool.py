"""Which of many violated cuts to add, and the cuts that were dropped and may come back."""

from collections import Counter

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.rows import MIN_VIOLATION
from jaxnrp.proof.cut import Cut

_CAPACITY = 1000
_CUTS_PER_CELL = 2


class CutPool:
    def __init__(self) -> None:
        self._resting: dict[Cut, None] = {}

    def keep(self, cuts: list[Cut]) -> None:
        """Remember cuts that left the master; the oldest make room."""
        self._resting.update(dict.fromkeys(cuts))
        self._resting = dict.fromkeys(list(self._resting)[-_CAPACITY:])

    def choose(self, point: Fractional, found: list[Cut], count: int, max_size: int) -> list[Cut]:
        """Up to `count` cuts, new or resting: much violated, sparse and spread over the cells."""
        merit = {}
        for cut in (*found, *self._resting):
            if cut.size <= max_size and (violation := point.violation(cut)) >= MIN_VIOLATION:
                # Each cell that a cut touches loosens the completion bounds, and so costs labels.
                burden = max(cut.size, 3) + 2 * (cut.denominator - 2)
                merit[cut] = round(violation / burden**0.5, 9)
        chosen: list[Cut] = []
        uses: Counter[int] = Counter()
        for cut in sorted(merit, key=merit.__getitem__, reverse=True):
            cells = [cell for cell, _ in (*cut.minimum, *cut.target)]
            crowded = sum(uses[cell] >= _CUTS_PER_CELL for cell in cells)
            if 3 * crowded < len(cells) and len(chosen) < count:
                chosen.append(cut)
                uses.update(cells)
                self._resting.pop(cut, None)
        return chosen

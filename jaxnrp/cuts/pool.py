"""Which of many violated cuts to add, and the cuts that were dropped and may come back."""

from collections import Counter

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.options import CutTuning
from jaxnrp.cuts.rows import MIN_VIOLATION
from jaxnrp.proof.cut import Cut


class CutPool:
    """The cuts that have left the master, oldest first."""

    def __init__(self, tuning: CutTuning) -> None:
        self._tuning = tuning
        self._retired: dict[Cut, None] = {}

    def keep(self, cuts: list[Cut]) -> None:
        """Remember cuts that left the master; the oldest make room."""
        self._retired.update(dict.fromkeys(cuts))
        oldest = max(len(self._retired) - self._tuning.pool_size, 0)
        self._retired = dict.fromkeys(list(self._retired)[oldest:])

    def take(self, cuts: list[Cut]) -> None:
        """Forget cuts that are in the master again."""
        for cut in cuts:
            self._retired.pop(cut, None)

    def ranked(self, point: Fractional, found: list[Cut], max_size: int) -> list[Cut]:
        """The violated cuts, new or retired: first the much violated, sparse and spread out.

        `max_size` holds for the retired ones.
        """
        merit = {}
        for cut in (*found, *(cut for cut in self._retired if cut.size <= max_size)):
            if (violation := point.violation(cut)) >= MIN_VIOLATION:
                # Each cell that a cut touches loosens the completion bounds, and so costs labels.
                burden = max(cut.size, 3) + 2 * (cut.denominator - 2)
                merit[cut] = round(violation / burden**0.5, 9)
        spread: list[Cut] = []
        crowded: list[Cut] = []
        uses: Counter[int] = Counter()
        for cut in sorted(merit, key=merit.__getitem__, reverse=True):
            cells = [cell for cell, _ in (*cut.minimum, *cut.target)]
            if sum(uses[cell] >= self._tuning.cuts_per_cell for cell in cells) < len(cells) / 3:
                spread.append(cut)
                uses.update(cells)
            else:
                crowded.append(cut)
        return spread + crowded

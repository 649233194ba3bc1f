"""The paper's MIP separation of general rank-1 cuts and {0,½}-cuts, on cover rows alone.

Two things differ from the paper, both to find cuts in seconds rather than in a quarter of an hour.
Numerators are integers, with one MIP per denominator, as real multipliers rarely stay violated
when snapped. And where the whole MIP is not solved quickly, it is tried on windows of days first.
"""

import time
from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.mip_model import NO_NODE_LIMIT, solve_separation
from jaxnrp.cuts.rows import Rows, Stop, cover_rows, most_violated, to_cut
from jaxnrp.proof.cut import Cut

_FIRST_SHARE = 0.1  # of the time limit, for the whole MIPs before the windows
_WINDOW_NODES = 200  # for the MIP on one window of days


def separate_zero_half_mip(
    point: Fractional,
    *,
    time_limit: float,
    limit: int,
    stop: Stop,
) -> list[Cut]:
    """Violated {0,½}-cuts, the most violated of all among them if the whole MIP is solved."""
    return separate_rank_one(point, denominator=2, time_limit=time_limit, limit=limit, stop=stop)


def separate_rank_one(
    point: Fractional,
    *,
    denominator: int,
    time_limit: float,
    limit: int,
    stop: Stop,
) -> list[Cut]:
    """Violated rank-1 cuts with denominators from 2 to `denominator`.

    Returns when the whole MIPs are solved, `limit` cuts are found or the time is up.
    """
    deadline = time.monotonic() + time_limit
    rows = {q: cover_rows(point, q) for q in range(2, denominator + 1)}
    cuts: dict[Cut, None] = {}

    def solve(part: Rows, q: int, seconds: float, nodes: int = NO_NODE_LIMIT) -> bool:
        """Add the cuts of one MIP, and tell whether it was solved."""
        seconds = min(seconds, deadline - time.monotonic())
        if seconds <= 0 or stop():
            return False
        found, solved = solve_separation(
            part, point.weight, q, seconds=seconds, nodes=nodes, stop=stop
        )
        cuts.update(dict.fromkeys(to_cut(point, part, q, numerators) for numerators in found))
        return solved

    def finished() -> bool:
        return len(cuts) >= limit or time.monotonic() >= deadline or stop()

    share = _FIRST_SHARE * time_limit / len(rows)
    unsolved = {q: whole for q, whole in rows.items() if not solve(whole, q, share)}
    for q, window in _windows(unsolved):
        if finished():
            break
        solve(rows[q].take(window), q, time_limit, _WINDOW_NODES)
    for done, (q, whole) in enumerate(unsolved.items()):
        if finished():
            break
        solve(whole, q, (deadline - time.monotonic()) / (len(unsolved) - done))
    return most_violated(point, cuts, limit)


def _windows(rows: dict[int, Rows]) -> Iterator[tuple[int, Bool[np.ndarray, " row"]]]:
    """Denominators and the rows of consecutive days, the easiest MIPs first."""
    plans = []
    for q, whole in rows.items():
        days = np.unique(whole.day)
        width = 3  # no cut on two days is violated
        while width < len(days):
            stride = 1 + width // 6
            plans += [
                (width + q, q, days[first : first + width])
                for first in range(0, len(days) - width + stride, stride)
            ]
            width += stride
    for _, q, days in sorted(plans, key=lambda plan: plan[:2]):
        yield q, np.isin(rows[q].day, days)

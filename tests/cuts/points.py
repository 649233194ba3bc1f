"""Fractional points on tiny wards, and cuts read straight from their definition."""

from functools import cache
from itertools import product

import numpy as np

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.proof.cut import Cut

SMALL = (2, 1, 1, 2)
WIDE = (2, 1, 1, 2, 1, 1)


def never():
    return False


@cache
def all_schedules(cells_per_day):
    """[schedule, cell]: every way to work at most one cell a day."""
    days = [np.eye(count + 1, dtype=int)[:, 1:] for count in cells_per_day]
    return np.array([np.concatenate(choice) for choice in product(*days)])


def random_point(seed, cells_per_day=WIDE, copies=(1, 2)):
    """Halves, thirds or quarters of random schedules, under demands that they nearly meet."""
    rng = np.random.default_rng(seed)
    parts = 2 + seed % 3
    owner = np.repeat(np.arange(len(copies)), np.array(copies) * parts)
    days = []
    for count in cells_per_day:
        # Whole nurses keep rows tight, as in an LP solution; now and then a part is moved.
        choice = np.repeat(rng.permutation(max(sum(copies), count + 1))[: sum(copies)], parts)
        if rng.random() < 0.3:
            choice[0] = rng.integers(count + 1)
        days.append(rng.permutation(choice)[:, None] % (count + 1) == np.arange(count))
    works = np.concatenate(days, axis=1)
    staffed = works.sum(axis=0) / parts
    minimum = np.maximum(np.floor(staffed).astype(int) - (rng.random(len(staffed)) < 0.1), 0)
    target = np.ceil(staffed).astype(int) + (rng.random(len(staffed)) < 0.1)
    return Fractional(
        cells=3 * np.arange(len(staffed)) + 1,
        day=np.repeat(np.arange(len(cells_per_day)), cells_per_day),
        minimum=minimum,
        target=target,
        shortfall=np.maximum(target - staffed, 0),
        nurses=2 * np.arange(len(copies)) + 5,
        copies=np.array(copies),
        works=works,
        owner=owner,
        weight=np.full(len(owner), 1 / parts),
    )


def rows_of(point):
    """(kind, cell) for each row with a demand."""
    return [
        (kind, cell)
        for at, cell in enumerate(point.cells.tolist())
        for kind in ("minimum", "target")
        if getattr(point, kind)[at] > 0
    ]


def cut_on(point, rows, numerators, denominator, on_nurses=None):
    chosen = [(kind, cell, u) for (kind, cell), u in zip(rows, numerators, strict=True) if u]
    nurses = zip(point.nurses.tolist(), on_nurses or [0] * len(point.nurses), strict=True)
    return Cut(
        denominator,
        minimum=tuple((cell, u) for kind, cell, u in chosen if kind == "minimum"),
        target=tuple((cell, u) for kind, cell, u in chosen if kind == "target"),
        nurses=tuple((nurse, u) for nurse, u in nurses if u),
    )


def inequality(point, cut):
    """Numerators by cell and by nurse, the cells whose shortfall counts, the right-hand side."""
    low, high = (
        np.array([dict(pairs).get(cell, 0) for cell in point.cells.tolist()])
        for pairs in (cut.minimum, cut.target)
    )
    nurses = np.array([dict(cut.nurses).get(nurse, 0) for nurse in point.nurses.tolist()])
    total = low @ point.minimum + high @ point.target + nurses @ point.copies
    return low + high, nurses, high > 0, np.ceil(total / cut.denominator)


def violation(point, cut):
    cells, nurses, short, right = inequality(point, cut)
    coefficients = np.ceil((point.works @ cells + nurses[point.owner]) / cut.denominator)
    return right - coefficients @ point.weight - point.shortfall @ short


def best_violation(point, cuts):
    return max([0.0, *(violation(point, cut) for cut in cuts)])


def greatest_violation(point, denominator, *, nurse_rows=False):
    """Over every choice of numerators."""
    is_nurse = point.owner == np.arange(len(point.nurses))[:, None]
    kinds = [
        (point.works.T, point.minimum, 0 * point.shortfall),
        (point.works.T, point.target, point.shortfall),
        *[(is_nurse, point.copies, 0 * point.copies)] * nurse_rows,
    ]
    matrix, right, shortfall = (np.concatenate(parts) for parts in zip(*kinds, strict=True))
    numerators = np.indices([denominator] * len(right)).reshape(len(right), -1).T.astype(float)
    left = np.ceil(numerators @ matrix / denominator) @ point.weight + (numerators > 0) @ shortfall
    return (np.ceil(numerators @ right / denominator) - left).max()

"""Small wards whose LP lies below their optimum, and cuts at random for them."""

from dataclasses import replace
from functools import cache
from itertools import count, islice

import numpy as np

from jaxnrp import Cut
from tests.oracles.compact import compact_optimum
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import small_ward


@cache
def seeds_with_a_gap():
    """Few small wards have one, and only those can be lifted."""

    def has_a_gap(seed):
        best = compact_optimum(small_ward(seed))
        return best is not None and best > full_lp(small_ward(seed)) + 1

    return list(islice(filter(has_a_gap, count()), 3))


def tripled(ward):
    """Three of each nurse, for three times the cover."""
    nurses = tuple(replace(n, id=f"{n.id}{copy}") for copy in "abc" for n in ward.nurses)
    cover = tuple(
        replace(c, minimum=3 * c.minimum, target=3 * c.target, maximum=c.maximum and 3 * c.maximum)
        for c in ward.cover
    )
    return replace(ward, nurses=nurses, cover=cover)


def two_groups(ward):
    """The ward twice over, the second time in skills of its own."""
    other = {skill: f"{skill}'" for skill in ward.skills}
    nurses = (
        replace(n, id=f"{n.id}'", skills=frozenset(map(other.get, n.skills))) for n in ward.nurses
    )
    return replace(
        ward,
        skills=(*ward.skills, *other.values()),
        nurses=(*ward.nurses, *nurses),
        cover=(*ward.cover, *(replace(c, skill=other[c.skill]) for c in ward.cover)),
    )


def wild_cuts(lp, rng, count=1000):
    """Mostly on cells that a nurse works in part, and now and then on any, even without a row."""
    days, choices = lp.schedules.shape[1], lp.duals[0].size
    works = (lp.schedules[..., None] == np.arange(1, choices + 1)).reshape(-1, days * choices)
    shares = (lp.nurses == np.unique(lp.nurses)[:, None]) * lp.weights @ works
    odds = 0.03 + (abs(shares - shares.round()) > 1e-6).any(axis=0)

    def cut():
        denominator = int(rng.choice([2, 2, 2, 3, 4, 100]))

        cells = rng.choice(len(odds), rng.integers(1, 4), replace=False, p=odds / odds.sum())
        is_target = rng.random(len(cells)) < 0.5
        rows = cells[~is_target], cells[is_target], np.flatnonzero(rng.random(3) < 0.5)
        return Cut(
            denominator, *(tuple((at, rng.integers(1, denominator)) for at in r) for r in rows)
        )

    return [cut() for _ in range(count)]

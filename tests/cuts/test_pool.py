from jaxnrp.cuts.options import CutTuning
from jaxnrp.cuts.pool import CutPool
from jaxnrp.proof.cut import Cut


class Point(dict):
    """Each cut's violation."""

    violation = dict.__getitem__


def on(*cells):
    return Cut(2, minimum=tuple((cell, 1) for cell in cells))


def test_a_retired_cut_comes_back_while_it_is_violated_and_remembered():
    oldest, held, violated, dense = on(0, 1, 2), on(3, 4, 5), on(6, 7, 8), on(*range(10, 20))
    point = Point({oldest: 0.5, held: 0.0, violated: 0.5, dense: 0.5})
    pool = CutPool(CutTuning(pool_size=3))
    assert pool.ranked(point, [], 40) == []
    pool.keep([oldest, held])
    pool.keep([violated, dense])
    assert pool.ranked(point, [], 40) == [violated, dense]
    assert pool.ranked(point, [], 5) == [violated]
    pool.take([violated])
    assert pool.ranked(point, [], 40) == [dense]


def test_the_deep_and_sparse_come_first_and_those_on_crowded_cells_last():
    point = Point(
        {
            on(0, 1, 5): 0.45,  # its first two cells have two better cuts
            on(6, 7, 8): 0.1,
            on(*range(10, 22)): 0.5,
            on(0, 1, 3): 0.48,
            on(0, 1, 2): 0.5,
        }
    )
    crowded, shallow, dense, second, best = point
    ranked = CutPool(CutTuning()).ranked(point, list(point), 40)
    assert ranked == [best, second, dense, shallow, crowded]

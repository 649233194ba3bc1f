"""{0,½}-cuts without a MIP, by information-set decoding over GF(2).

A set of rows is a word of bits: the parity of its demand, the parity of each column, and one bit
for each row in it. With odd demand, its cut is violated by half of 1 less the weight of its bits,
where a column weighs λ and a row its slack and shortfall. So violated cuts are light words of a
linear code, and a small charge on each row makes the lightest ones sparse.
"""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnrp.cuts.fractional import Fractional
from jaxnrp.cuts.nurse_rows import absorb_nurses, with_best_nurses
from jaxnrp.cuts.rows import Rows, Stop, cover_rows, largest_loss, merge_columns, most_violated
from jaxnrp.proof.cut import Cut

_ROW_CHARGES = (0.02, 0.05, 0.1)  # each trial draws one
_SHORTEST_WINDOW = 0.35  # as a power of the number of days
_SCATTERED = 0.3  # the share of trials on any days, instead of consecutive ones
_NOISE = 0.35  # the spread of the log-normal factor that reorders the pivots
_WORDS = 24  # sets of rows that one trial improves by steepest descent
_STEPS = 6  # of that descent


def separate_zero_half(
    point: Fractional,
    *,
    rng: np.random.Generator,
    effort: int = 100,
    limit: int,
    stop: Stop,
) -> list[Cut]:
    """Violated {0,½}-cuts from `effort` random eliminations.

    Those with the most violation per cover row are kept, and returned most violated first.
    """
    rows = cover_rows(point, 2)
    if not len(rows):
        return []
    merit: dict[tuple[int, ...], float] = {}
    for _ in range(effort):
        if stop():
            break
        window = _window(rows, rng)
        part, weight = absorb_nurses(point, rows.take(window), rng)
        for members, loss in _light_words(part, weight, rng):
            key = tuple(window[members].tolist())
            merit[key] = max(merit.get(key, 0.0), (1 - loss) / len(key))

    best = sorted(merit, key=merit.__getitem__, reverse=True)[:limit]
    numerators = np.zeros((len(best), len(rows)), np.int64)
    for on_rows, key in zip(numerators, best, strict=True):
        on_rows[list(key)] = 1
    return most_violated(point, with_best_nurses(point, rows, 2, numerators), limit)


def _window(rows: Rows, rng: np.random.Generator) -> Int[np.ndarray, " row"]:
    """The rows of some days: few rows make sparse words, and near days short-lived cuts."""
    days = np.unique(rows.day)
    count = round(len(days) ** rng.uniform(_SHORTEST_WINDOW, 1.0))
    if rng.random() < _SCATTERED:
        chosen = rng.choice(days, count, replace=False)
    else:
        chosen = np.roll(days, rng.integers(len(days)))[:count]
    return np.flatnonzero(np.isin(rows.day, chosen))


def _light_words(
    rows: Rows, weight: Float[np.ndarray, " column"], rng: np.random.Generator
) -> list[tuple[Bool[np.ndarray, " row"], float]]:
    """Sets of rows with odd demand and a loss below 1, each with that loss."""
    odd = rows.demand % 2 == 1
    if not odd.any():
        return []
    columns, weight = merge_columns(rows.works != 0, weight)
    single_rows = np.column_stack([odd, columns, np.eye(len(rows), dtype=bool)])
    loss = np.concatenate([[0], weight, rows.loss(1, 2)])
    cost = loss.astype(np.float32)
    cost[-len(rows) :] += rng.choice(_ROW_CHARGES)

    # Heavy bits become pivots, so that each is set in one word of the basis only.
    priority = cost * rng.lognormal(sigma=_NOISE, size=len(cost))
    priority[0] = np.inf
    order = np.argsort(-priority)
    basis = np.empty_like(single_rows)
    basis[:, order] = _eliminate(single_rows[:, order])

    # Only the first word of the basis is odd, so adding any of the others keeps a word odd.
    moves = np.concatenate([np.zeros_like(basis[:1]), basis[1:]])
    words = _best_pairs(basis[0], moves, cost, _WORDS)
    words = _descend(words, np.concatenate([moves, single_rows[~odd]]), cost, _STEPS)
    return [
        (word[-len(rows) :], total)
        for word, total in zip(words, (words @ loss).tolist(), strict=True)
        if total <= largest_loss(2)
    ]


def _eliminate(words: Bool[np.ndarray, "word bit"]) -> Bool[np.ndarray, "word bit"]:
    """The reduced echelon form of independent words, with pivots as far left as can be."""
    packed = np.packbits(words, axis=1)
    by_pivot: dict[int, int] = {}
    for row in packed:
        word = int.from_bytes(row.tobytes())
        while (pivot := word.bit_length()) in by_pivot:
            word ^= by_pivot[pivot]
        by_pivot[pivot] = word
    pivots = sorted(by_pivot)
    cleared = 0  # the pivots whose words are fully reduced, as bits
    for pivot in pivots:
        word = by_pivot[pivot]
        while overlap := word & cleared:
            word ^= by_pivot[overlap.bit_length()]
        by_pivot[pivot] = word
        cleared |= 1 << (pivot - 1)
    data = b"".join(by_pivot[pivot].to_bytes(packed.shape[1]) for pivot in reversed(pivots))
    reduced = np.frombuffer(data, np.uint8).reshape(packed.shape)
    return np.unpackbits(reduced, axis=1, count=words.shape[1]).view(bool)


def _cost_changes(
    words: Bool[np.ndarray, "word bit"],
    moves: Float[np.ndarray, "move bit"],
    cost: Float[np.ndarray, " bit"],
) -> Float[np.ndarray, "word move"]:
    """What adding each move does to each word's cost: a bit that it flips costs (1 − 2 bit) c."""
    return (cost - 2 * cost * words) @ moves.T


def _best_pairs(
    base: Bool[np.ndarray, " bit"],
    moves: Bool[np.ndarray, "move bit"],
    cost: Float[np.ndarray, " bit"],
    count: int,
) -> Bool[np.ndarray, "word bit"]:
    """The `count` lightest words that are the base plus two moves, no two with the same first."""
    starts = base ^ moves
    total = (starts @ cost)[:, None] + _cost_changes(starts, moves.astype(np.float32), cost)
    total[np.triu_indices(len(moves), 1)] = np.inf
    total[np.arange(1, len(moves)), np.arange(1, len(moves))] = np.inf
    best = np.argsort(total.min(axis=1), kind="stable")[:count]
    return starts[best] ^ moves[total[best].argmin(axis=1)]


def _descend(
    words: Bool[np.ndarray, "word bit"],
    moves: Bool[np.ndarray, "move bit"],
    cost: Float[np.ndarray, " bit"],
    steps: int,
) -> Bool[np.ndarray, "2*word bit"]:
    """The words, and where steepest descent takes them. The first move must be the empty one."""
    as_numbers = moves.astype(np.float32)
    current = words
    for _ in range(steps):
        best = _cost_changes(current, as_numbers, cost).argmin(axis=1)
        if not best.any():
            break
        current = current ^ moves[best]
    return np.concatenate([words, current])

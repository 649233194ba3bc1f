"""The neighbourhood: what two nurses may do on each day, and what that changes.

Of each pair, the first nurse *leads*. On every day the two keep their choices (option 0), or swap
them (option 1), or the lead alone takes one of her cheapest other choices. A move picks one option
for each day, so it may swap any number of blocks, and change cover and skills between them.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.heuristics.local_search.backend import Array, Backend
from jaxnrp.heuristics.local_search.costs import (
    Entries,
    Position,
    day_axis,
    entries_of,
    penalised_row_costs,
)
from jaxnrp.heuristics.local_search.tables import SearchTables

_OFFSETS = np.arange(-2, 3, dtype=np.int32)  # how far two nurses can move a row on one day
# With more pairs of entries, none is taken to share a row. A move's true cost is checked anyway.
_MOST_COMPARED = 2**22


class Options(NamedTuple):
    """Prices are relative to option 0, and leave out the nurses' sequences and counts."""

    choice: Int[Array, "day 2 pair *option"]
    price: Float[Array, "day pair *option"]  # requests, rows and noise
    row_price: Float[Array, "day pair *option"]
    noise: Float[Array, "day pair *option"]


def list_options(
    on: Backend,
    tables: SearchTables,
    position: Position,
    pairs: Int[Array, "2 pair"],
    noise: Float[Array, "day pair choice"],
    count: int,
) -> Options:
    """`noise` is for each choice of the lead. That of her present choice serves for the swap."""
    xp = on.xp
    days = tables.choice_cost.shape[1]
    present = on.take(position.schedules, pairs * days + day_axis(days))
    nearby = position.activity + _OFFSETS[:, None].astype(np.float32)
    nearby_costs = penalised_row_costs(on, tables.rows, position.row_penalty, nearby)
    zero = xp.zeros(noise.shape[:2], np.float32)
    options = [
        Options(choice=present, price=zero, row_price=zero, noise=zero),
        _swap(on, tables, nearby_costs, pairs, present, noise),
        *islice(_changes(on, tables, nearby_costs, pairs[0], present, noise), count - 2),
    ]
    return Options(*(xp.stack(field, axis=-1) for field in zip(*options, strict=True)))


def _swap(
    on: Backend,
    tables: SearchTables,
    nearby_costs: Float[Array, "offset row"],
    pairs: Int[Array, "2 pair"],
    present: Int[Array, "day 2 pair"],
    noise: Float[Array, "day pair choice"],
) -> Options:
    xp = on.xp
    _, days, choices = tables.choice_cost.shape
    day = day_axis(days)
    swapped = on.take(tables.nearest, pairs * choices + present[:, ::-1])

    def entries_of_both(choice: Array) -> Entries:
        row, coefficient = entries_of(on, tables, pairs, day, choice)
        return Entries(
            row=xp.concatenate([row[:, 0], row[:, 1]], axis=-1),
            coefficient=xp.concatenate([coefficient[:, 0], coefficient[:, 1]], axis=-1),
        )

    rows = _row_price(on, nearby_costs, entries_of_both(present), entries_of_both(swapped))
    first = (pairs * days + day) * choices
    requests = on.take(tables.choice_cost, first + swapped)
    requests = requests - on.take(tables.choice_cost, first + present)
    own_noise = xp.where(np.arange(choices) == present[:, 0, :, None], noise, 0).sum(axis=-1)
    price = requests.sum(axis=1) + rows + own_noise
    price = xp.where((swapped == present).all(axis=1), np.inf, price)
    return Options(choice=swapped, price=price, row_price=rows, noise=own_noise)


def _changes(
    on: Backend,
    tables: SearchTables,
    nearby_costs: Float[Array, "offset row"],
    lead: Int[Array, " pair"],
    present: Int[Array, "day 2 pair"],
    noise: Float[Array, "day pair choice"],
) -> Iterator[Options]:
    """The lead's other choices, the cheapest of each day first."""
    xp = on.xp
    days, size, choices = noise.shape
    day = day_axis(days)
    every = np.arange(choices, dtype=np.int32)
    own = present[:, 0, :, None]
    old = entries_of(on, tables, lead[:, None], day, own)
    rows = _row_price(on, nearby_costs, old, entries_of(on, tables, lead[:, None], day, every))
    first = (lead[:, None] * days + day) * choices
    requests = on.take(tables.choice_cost, first + every) - on.take(tables.choice_cost, first + own)
    price = xp.where(every == own, np.inf, requests + rows + noise)
    first_choice = choices * xp.arange(days * size, dtype=np.int32).reshape(days, size)
    while True:
        cheapest = price.argmin(axis=-1).astype(np.int32)
        yield Options(
            choice=xp.stack([cheapest, present[:, 1]], axis=1),
            price=price.min(axis=-1),
            row_price=on.take(rows, first_choice + cheapest),
            noise=on.take(noise, first_choice + cheapest),
        )
        # The contracts see no skills, so one skill for each shift is enough.
        is_listed = tables.action == on.take(tables.action, cheapest)[..., None]
        price = xp.where(is_listed, np.inf, price)


def _row_price(
    on: Backend, nearby_costs: Float[Array, "offset row"], old: Entries, new: Entries
) -> Float[Array, "..."]:
    """The cost of taking the old entries out and putting the new ones in, one after another."""
    xp = on.xp

    def price(row: Array, change: Array, before: Array) -> Array:
        def cost(offset: Array) -> Array:
            place = xp.clip(offset, _OFFSETS[0], _OFFSETS[-1]) - _OFFSETS[0]
            return on.take(nearby_costs, place * nearby_costs.shape[1] + row)

        return (cost(before + change) - cost(before)).sum(axis=-1)

    if 4 * new.row.size * new.row.shape[-1] > _MOST_COMPARED:
        unmoved = xp.zeros(1, np.int32)
        return price(old.row, -old.coefficient, unmoved) + price(*new, unmoved)
    row = xp.concatenate(xp.broadcast_arrays(old.row, new.row), axis=-1)
    change = xp.concatenate(xp.broadcast_arrays(-old.coefficient, new.coefficient), axis=-1)
    is_earlier = np.tri(row.shape[-1], k=-1, dtype=bool)
    is_same = (row[..., None] == row[..., None, :]) & is_earlier
    return price(row, change, (is_same * change[..., None, :]).sum(axis=-1, dtype=np.int32))

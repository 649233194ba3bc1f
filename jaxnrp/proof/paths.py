"""A set of schedules as the paths of a graph with one layer of arcs for each day."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int, Shaped

from jaxnrp.model.errors import InputError
from jaxnrp.proof.machines import Ints, Machine

MAX_ARCS = 40_000_000  # 18 bytes each
MAX_DAY_ARCS = 6_000_000  # each takes about 100 bytes while its day is worked on

Prices = Shaped[np.ndarray, "day choice"]


class Layer(NamedTuple):
    """Arcs in the order of their tails, into nodes numbered below `heads`."""

    tail: Ints
    head: Ints
    choice: Ints
    cost: Shaped[np.ndarray, " arc"]
    heads: int


class Paths:
    """At first all schedules of `allowed` choices, at no cost.

    No sum of costs and prices may exceed `largest` in size. Where that could overflow 64 bits,
    costs are Python integers.
    """

    def __init__(self, allowed: Bool[np.ndarray, "day choice"], largest: int) -> None:
        self.dtype = exact_type(largest)
        self.infinity = 2 * largest + 1
        self.layers = []
        for day in allowed:
            choice = np.flatnonzero(day)
            node = np.zeros(len(choice), np.int32)
            self.layers.append(Layer(node, node, choice, np.zeros(len(choice), self.dtype), 1))

    @property
    def arcs(self) -> int:
        return sum(len(layer.tail) for layer in self.layers)

    def charge(self, machine: Machine, price: int | None, days: range | None = None) -> None:
        """Split nodes by the machine's state and add `price` per unit, or with None forbid any.

        A machine that forbids nothing and ends in one state need only run on its own `days`.
        """
        days = range(len(self.layers)) if days is None else days
        nodes = self.layers[days.start - 1].heads if days.start else 1
        origin, state = np.arange(nodes), np.full(nodes, machine.start)
        room = MAX_ARCS - self.arcs
        for day in days:
            old = self.layers[day]
            room += len(old.tail)
            tail, arc = _arcs_out_of(origin, old.tail, nodes, min(room, MAX_DAY_ARCS))
            state, units = machine.step(day, state[tail], old.choice[arc].astype(np.intp))
            if day == 0:
                units = units + machine.owed
            if price is None:
                tail, arc, state = (array[units == 0] for array in (tail, arc, state))
                cost = old.cost[arc]
            else:
                cost = old.cost[arc] + units.astype(self.dtype, copy=False) * price
            states, state_number = _number(state)
            pairs, head = _number(old.head[arc].astype(np.int64) * len(states) + state_number)
            origin, state_number = np.divmod(pairs, max(len(states), 1))
            state, nodes = states[state_number], old.heads
            choice = old.choice[arc].astype(np.int16, copy=False)
            self.layers[day] = Layer(tail, head, choice, cost, len(pairs))
            room -= len(tail)

    def keep_below(self, limit: int, prices: Prices) -> tuple[int, Int[np.ndarray, " day"]] | None:
        """Drop each arc on no path whose costs and prices sum to less than `limit`.

        Returns how far below the cheapest path lies and its choices, or None if none is left.
        """
        to_finish = self._cost_to_finish(prices)
        if to_finish[0][0] >= limit:
            return None
        reached, number = np.zeros(1, self.dtype), np.zeros(1, np.int32)
        cheapest, node = [], 0
        for day, (tail, head, choice, cost, heads) in enumerate(self.layers):
            so_far = reached[tail] + cost + prices[day][choice]
            whole = so_far + to_finish[day + 1][head]
            first, stop = tail.searchsorted(np.array([node, node + 1], tail.dtype))
            best = first + whole[first:stop].argmin()
            cheapest.append(choice[best])
            node = head[best]
            kept = np.flatnonzero(whole < limit)
            tail, head = number[tail[kept]], head[kept]
            reached = np.full(heads, self.infinity, self.dtype)
            np.minimum.at(reached, head, so_far[kept])
            number = np.cumsum(reached < self.infinity, dtype=np.int32) - 1
            heads = int(number[-1]) + 1
            self.layers[day] = Layer(tail, number[head], choice[kept], cost[kept], heads)
        return limit - int(to_finish[0][0]), np.array(cheapest)

    def _cost_to_finish(self, prices: Prices) -> list[Shaped[np.ndarray, " node"]]:
        nodes = [1, *(layer.heads for layer in self.layers)]
        to_finish = [np.full(count, self.infinity, self.dtype) for count in nodes]
        to_finish[-1][:] = 0
        for day, (tail, head, choice, cost, _) in reversed(list(enumerate(self.layers))):
            through = cost + prices[day][choice] + to_finish[day + 1][head]
            np.minimum.at(to_finish[day], tail, through)
        return to_finish


def exact_type(largest: int) -> np.dtype:
    """An array type that holds sums of a few numbers of this size, and of infinities twice it."""
    return np.dtype(np.int64 if largest < 2**59 else object)


def _arcs_out_of(origin: Ints, tails: Ints, nodes: int, room: int) -> tuple[Ints, Ints]:
    """For each arc out of each node of `origin`: that node's position there, and the arc."""
    degree = np.bincount(tails, minlength=nodes)
    copies = degree[origin]
    if copies.sum() > room:
        raise InputError(
            f"checking the certificate needs more than the limit of {MAX_ARCS:,} arcs for one "
            f"nurse, or {MAX_DAY_ARCS:,} on one day; it is neither accepted nor rejected"
        )
    tail = np.arange(len(origin), dtype=np.int32).repeat(copies)
    return tail, np.arange(len(tail)) + (degree.cumsum()[origin] - copies.cumsum())[tail]


def _number(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and each key's position among them."""
    size = int(keys.max(initial=0)) + 1
    if size > 16 * len(keys) + 4096:
        distinct, position = np.unique(keys, return_inverse=True)
        return distinct, position.astype(np.int32)
    seen, position = np.zeros(size, bool), np.empty(size, np.int32)
    seen[keys] = True
    distinct = seen.nonzero()[0]
    position[distinct] = np.arange(len(distinct))
    return distinct, position[keys]

"""The product of a contract's state machines, unrolled over the days and minimised.

An action is 0 for a day off, or 1 plus the position of a shift.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import History, Instance
from jaxnrp.model.limits import MAX_AUTOMATON_ARCS
from jaxnrp.model.rules import HARD, OFF
from jaxnrp.pricing.machines import SequenceRule, machine_for

FORBIDDEN = 2**50  # above any real cost, and a sum of thousands still fits 64 bits


class Layer(NamedTuple):
    """One day's arcs. A forbidden arc leads to state 0."""

    successor: Int[np.ndarray, "state action"]
    cost: Int[np.ndarray, "state action"]


class Automaton(NamedTuple):
    start: Int[np.ndarray, " history"]
    start_cost: Int[np.ndarray, " history"]
    layers: list[Layer]


def unroll(instance: Instance, rule: SequenceRule, histories: Sequence[History]) -> Automaton:
    """The reachable states of one rule's machine, day by day."""
    machine = machine_for(instance, rule)
    actions = (OFF, *instance.shift_ids)
    states: dict[object, int] = {}
    start = [states.setdefault(machine.start(history), len(states)) for history in histories]
    layers, arcs = [], 0
    for day in range(instance.days):
        arcs = _count_arcs(arcs + len(states) * len(actions))
        steps = [machine.step(day, state, action) for state in states for action in actions]
        states = {}
        successor = np.array([states.setdefault(state, len(states)) for state, _ in steps])
        units = np.array([units for _, units in steps], np.int64)
        cost = np.where(units, FORBIDDEN, 0) if rule.weight is HARD else units * rule.weight
        layers.append(Layer(successor.reshape(-1, len(actions)), cost.reshape(-1, len(actions))))
    return Automaton(np.array(start), np.zeros(len(start), np.int64), layers)


def product(instance: Instance, parts: Sequence[Automaton], histories: int) -> Automaton:
    """The minimal automaton whose cost is the sum of the parts' costs."""
    actions = len(instance.shifts) + 1
    start, representative = _number_tuples([part.start for part in parts], histories)
    members = [part.start[representative] for part in parts]
    states, layers, arcs = len(representative), [], 0
    for day in range(instance.days):
        arcs = _count_arcs(arcs + states * actions)
        cost = np.zeros((states, actions), np.int64)
        for part, member in zip(parts, members, strict=True):
            cost = np.minimum(cost + part.layers[day].cost[member], FORBIDDEN)
        allowed = cost < FORBIDDEN
        allowed[0, 0] = True  # keeps a state 0 for forbidden arcs to lead to
        targets = [
            part.layers[day].successor[member][allowed]
            for part, member in zip(parts, members, strict=True)
        ]
        successor = np.zeros((states, actions), np.int64)
        successor[allowed], representative = _number_tuples(targets, int(allowed.sum()))
        members, states = [target[representative] for target in targets], len(representative)
        layers.append(Layer(successor, cost))
    return _minimise(start, layers)


def _count_arcs(arcs: int) -> int:
    if arcs > MAX_AUTOMATON_ARCS:
        raise InputError(
            f"a contract's run, pattern and weekend rules need over {MAX_AUTOMATON_ARCS:,} arcs; "
            "shorten the horizon, or use fewer or shorter patterns and runs"
        )
    return arcs


def _number_tuples(
    columns: Sequence[Int[np.ndarray, " row"]], rows: int
) -> tuple[Int[np.ndarray, " row"], Int[np.ndarray, " distinct"]]:
    """A number for each row's tuple of entries, and for each number a row that has it."""
    key, radix = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max()) + 1
        if radix * size >= 2**62:
            key, radix = np.unique(key, return_inverse=True)[1], rows
        key, radix = key * size + column, radix * size
    _, representative, number = np.unique(key, return_index=True, return_inverse=True)
    return number, representative


def _minimise(start: Int[np.ndarray, " history"], layers: list[Layer]) -> Automaton:
    """Merge states with equal futures, after moving each cost as early as it is certain."""
    merged = np.zeros(layers[-1].successor.max() + 1, np.int64)
    certain = np.zeros_like(merged)
    minimal = []
    for successor, cost in reversed(layers):
        onward = np.minimum(cost + certain[successor], FORBIDDEN)
        certain = onward.min(axis=1)
        allowed = onward < FORBIDDEN
        cost = np.where(allowed, onward - certain[:, None], FORBIDDEN)
        successor = np.where(allowed, merged[successor], 0)
        rows = np.hstack([successor, cost])
        as_bytes = rows.view(f"V{rows.strides[0]}").ravel()
        _, kept, merged = np.unique(as_bytes, return_index=True, return_inverse=True)
        minimal.append(Layer(successor[kept], cost[kept]))
    return Automaton(merged[start], certain[start], minimal[::-1])

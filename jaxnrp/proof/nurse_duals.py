"""The check of what a tree claims about one nurse: her dual at each node, and her bans.

This is nearly all of the checker's work, and no nurse's part depends on another's.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxnrp.model.choices import day_and_choice
from jaxnrp.model.roster import choices
from jaxnrp.proof.certificate import CountDuals, Duals, OnAssignment, Tree
from jaxnrp.proof.own_rows import own_rows
from jaxnrp.proof.rejection import RejectionError
from jaxnrp.proof.rows import InstanceRows
from jaxnrp.proof.schedules.refinement import Claim, Schedules
from jaxnrp.proof.schedules.rewards import Rewards
from jaxnrp.proof.schedules.rule_graph import RuleGraphs
from jaxnrp.proof.schedules.tables import Terms


class CheckedTree(NamedTuple):
    """A tree that has passed `TreeCheck`, with the margins that this found."""

    name: str
    tree: Tree
    margins: list[int]


class Task(NamedTuple):
    """One nurse of one tree, each by position."""

    tree: int
    nurse: int


class NurseChecks:
    """Lists the tasks of a certificate, and runs any of them."""

    def __init__(self, all_rows: InstanceRows, trees: list[CheckedTree]) -> None:
        self._all_rows = all_rows
        self._trees = trees
        self._graphs = RuleGraphs(all_rows.instance)
        self._own_rows = own_rows(all_rows)
        self._terms = Terms()

    def __reduce__(self) -> tuple[type, tuple[InstanceRows, list[CheckedTree]]]:
        """Another process builds its own graphs."""
        return NurseChecks, (self._all_rows, self._trees)

    @cached_property
    def tasks(self) -> list[Task]:
        """Nurses who share their graph follow each other. Identical claims are listed once."""
        alike: dict[Hashable, dict[Hashable, Task]] = {}
        for index, (_, tree, _) in enumerate(self._trees):
            for position, nurse in enumerate(
                self._all_rows.instance.nurses[n] for n in tree.nurses
            ):
                task = Task(tree=index, nurse=position)
                graph = nurse.contract.id, nurse.history.recent
                alike.setdefault(graph, {}).setdefault(self._identity(task), task)
        return [task for tasks in alike.values() for task in tasks.values()]

    def size(self, task: Task) -> int:
        return len(self._trees[task.tree].tree.nodes)

    def run(self, task: Task) -> None:
        """Raise a `RejectionError` if a schedule refutes one of the nurse's claims."""
        instance = self._all_rows.instance
        name, tree, _ = self._trees[task.tree]
        nurse = instance.nurses[tree.nurses[task.nurse]]
        own = self._own_rows[tree.nurses[task.nurse]]
        priced = own.keys() & tree.side_rows
        rows = (own[row].tally(instance.days) for row in sorted(own, key=priced.__contains__))
        graph = self._graphs.of(nurse, rows)
        schedules = Schedules(instance, nurse, graph, self._terms, len(priced))
        for number, claim in self._claims(task):
            where = name if len(tree.nodes) == 1 else f"{name}, node {number}"
            try:
                found = schedules.counterexample(claim)
            except RejectionError as fault:
                raise RejectionError(f"{where}, nurse {nurse.id!r}: {fault}") from None
            if found is not None:
                cells = choices(instance)
                schedule = " ".join(cells[choice] or "-" for choice in found)
                raise RejectionError(f"{where}: {_fault(claim, nurse.id, found)}: {schedule}")

    def _identity(self, task: Task) -> Hashable:
        """Equal for two tasks only if they check the same."""
        tree = self._trees[task.tree].tree
        root = tree.nodes[0]
        if root.branch is not None or root.bans or root.duals is None:
            return task
        return (
            task.tree,
            replace(self._all_rows.instance.nurses[tree.nurses[task.nurse]], id=""),
            root.duals.nurses[task.nurse],
            tuple((table.days, table.tallies) for table in _tables(root.duals, task.nurse)),
            tuple(self._own_rows[tree.nurses[task.nurse]].values()),
            self._starts(tree, task.nurse).tobytes(),
            self._side_entries(tree, task.nurse).tobytes(),
        )

    def _claims(self, task: Task) -> Iterator[tuple[int, Claim]]:
        """Follow the tree with the choices that each node leaves to the nurse."""
        _, tree, margins = self._trees[task.tree]
        shape = (self._all_rows.instance.days, self._all_rows.choices)
        choice = np.array(tree.choices)
        cell = np.stack(day_and_choice(np.array(tree.cells, np.int64), shape[1]))
        side_row, side_day, side_choice, coefficient = self._side_entries(tree, task.nurse)
        starts = self._starts(tree, task.nurse)
        pending = [np.ones(shape, bool)]
        for number, (node, margin) in enumerate(zip(tree.nodes, margins, strict=True), 1):
            allowed = pending.pop()
            banned = np.zeros(shape, bool)
            if node.bans:
                day, position = np.divmod(np.array(node.bans[task.nurse], np.int64), shape[1])
                banned[day, choice[position]] = True
            if node.duals is not None:
                by_row = np.array(node.duals.rows, object)
                row_duals = np.zeros(shape, object)
                row_duals[cell[0], cell[1]] = by_row[: len(tree.cells)]
                np.add.at(row_duals, (side_day, side_choice), by_row[side_row] * coefficient)
                claim = Claim(
                    scale=node.duals.scale,
                    row_duals=row_duals,
                    rewards=_rewards(tree, node.duals, cell, starts),
                    dual=node.duals.nurses[task.nurse],
                    allowed=allowed,
                    banned=banned,
                    margin=margin if banned.any() else 0,
                    tables=_tables(node.duals, task.nurse),
                )
                yield number, claim
            if node.branch is None:
                continue
            yes = allowed & ~banned
            no = yes.copy()
            if isinstance(question := node.branch, OnAssignment):
                asked = np.zeros(shape[1], bool)
                asked[choice[list(question.choices)]] = True
                if task.nurse == question.nurse:
                    yes[question.day] &= asked
                if task.nurse in (question.nurse, *question.alike):
                    no[question.day] &= ~asked
            pending += [yes, no]

    def _starts(self, tree: Tree, nurse: int) -> Int[np.ndarray, " cut"]:
        """The nurse's own numerator in each cut."""
        return np.array([dict(cut.nurses).get(nurse, 0) for cut in tree.cuts], np.int64)

    def _side_entries(self, tree: Tree, nurse: int) -> Int[np.ndarray, "4 entry"]:
        """The row, day, choice and value of each of the nurse's coefficients outside cells."""
        entries = [
            (row, *place, coefficient)
            for row, index in enumerate(tree.side_rows, len(tree.cells))
            for place, coefficient in self._all_rows.side[index].get(tree.nurses[nurse], {}).items()
        ]
        entries += [
            (row, day, tree.choices[choice], 1)
            for row, tally in enumerate(tree.tallies, len(tree.cells) + len(tree.side_rows))
            if tally.nurse == nurse
            for day, choice in product(tally.days, tally.choices)
        ]
        return np.array(sorted(entries), np.int64).reshape(-1, 4).T


def _tables(duals: Duals, nurse: int) -> tuple[CountDuals, ...]:
    return tuple(table for table in duals.counts if table.nurse == nurse)


def _fault(claim: Claim, nurse: str, schedule: Int[np.ndarray, " day"]) -> str:
    """Tables price a schedule too low, so under them it refutes the proof but maybe no claim."""
    proviso = " by her count duals" if claim.tables else ""
    if claim.banned[np.arange(len(schedule)), schedule].any():
        return f"a ban on nurse {nurse!r} is not justified{proviso}; it rules out this schedule"
    if claim.tables:
        return f"the dual of nurse {nurse!r} is not proven; her count duals price this below it"
    return f"the dual of nurse {nurse!r} is too high; this schedule lies below it"


def _rewards(
    tree: Tree, duals: Duals, cell: Int[np.ndarray, "2 cell"], starts: Int[np.ndarray, " cut"]
) -> Rewards:
    """`cell` holds the day and the choice of each of the tree's cells."""
    paying = [(index, dual) for index, dual in duals.cuts if dual]
    cuts = [tree.cuts[index] for index, _ in paying]
    numbers = chain.from_iterable(pair for cut in cuts for pair in cut.minimum + cut.target)
    row, numerator = np.fromiter(numbers, np.int64).reshape(-1, 2).T
    return Rewards(
        dual=np.array([dual for _, dual in paying], object),
        denominator=np.array([cut.denominator for cut in cuts], np.int64),
        start=starts[[index for index, _ in paying]],
        cut=np.arange(len(cuts)).repeat([cut.size for cut in cuts]),
        day=cell[0, row],
        choice=cell[1, row],
        numerator=numerator,
    )

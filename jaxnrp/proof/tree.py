"""The check of one tree, supposing that its nurse duals hold: the leaves cover all and are closed.

Suppose a roster of the group below the tree's bound. Each node's duals then leave a *room*: the
dearest such cost, in their scale, less their Lagrangian value. No room closes a leaf. Whatever
alone would take more than the room can be fixed.
"""

from itertools import chain

import numpy as np

from jaxnrp.model.errors import InputError
from jaxnrp.proof.certificate import (
    MAX_DEPTH,
    MAX_DIGITS,
    Duals,
    Node,
    OnAssignment,
    OnRow,
    Tree,
)
from jaxnrp.proof.cut import MAX_DENOMINATOR, Cut
from jaxnrp.proof.rejection import RejectionError, demand, demand_distinct
from jaxnrp.proof.rows import InstanceRows, PerRow, Rows
from jaxnrp.proof.symmetry import check_symmetry


def check_size(*numbers: int) -> None:
    if max(map(abs, numbers), default=0) >= 10**MAX_DIGITS:
        raise InputError(f"the certificate has a number of more than {MAX_DIGITS} digits")


def check_shape(tree: Tree, name: str) -> None:
    """Each question must have two children, and each node but the first be a child."""
    depths = [0]
    for number, node in enumerate(tree.nodes, 1):
        demand(depths, f"{name}: node {number} comes after the last leaf")
        depth = depths.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"{name} of the certificate is deeper than the limit of {MAX_DEPTH:,}")
        if node.branch is not None:
            depths += [depth + 1] * 2
    demand(not depths, f"{name} lacks a leaf, so some rosters are not covered")


class TreeCheck:
    """A tree whose nurses form a group, and whose rows and cuts are that group's."""

    def __init__(self, all_rows: InstanceRows, tree: Tree, name: str) -> None:
        self._all_rows = all_rows
        self._tree = tree
        self._name = name
        self._check_lists()
        rows = [*map(all_rows.cover_row, tree.cells), *map(all_rows.side_row, tree.side_rows)]
        self.rows = Rows.of(rows + [all_rows.tally_row(len(row.days)) for row in tree.tallies])
        self._right_sides = [
            self._right_side(cut, f"{name}, cut {number}")
            for number, cut in enumerate(tree.cuts, 1)
        ]

    def margins(self) -> list[int]:
        """For each node, how far above the nurse's dual a schedule that it bans must lie."""
        margins = []
        pending = [self.rows]
        for number, node in enumerate(self._tree.nodes, 1):
            where = f"{self._name}, node {number}"
            self._check_indices(node, where)
            rows = pending.pop()
            room = None if node.duals is None else self._room(node.duals, rows, where)
            if node.bans or node.ranges:
                demand(room is not None, f"{where} has fixings, but no duals that can justify any")
            margins.append(0 if room is None else max(room + 1, 0))
            if node.branch is None:
                is_closed = rows.is_contradictory or (room is not None and room < 0)
                demand(is_closed, f"{where} is a leaf that its duals do not close")
                continue
            if node.duals and node.ranges:
                rows = self._fixed(node, node.duals, rows, margins[-1], where)
            if isinstance(node.branch, OnRow):
                row = node.branch.row
                pending.append(rows.narrowed(row, node.branch.above + 1, rows.most[row]))
                pending.append(rows.narrowed(row, rows.least[row], node.branch.above))
            else:
                pending += [rows, rows]
        check_symmetry(self._all_rows, self._tree, self._name)
        return margins

    def lagrangian(self, duals: Duals, rows: Rows, where: str) -> int:
        """No roster within `rows` costs less than this over the scale, if the nurse duals hold."""
        tree = self._tree
        demand(duals.scale >= 0, f"{where}: the scale is negative")
        demand(len(duals.nurses) == len(tree.nurses), f"{where} needs one dual for each nurse")
        demand(len(duals.rows) == len(rows.least), f"{where} needs one dual for each row")
        check_size(duals.scale, *duals.nurses, *duals.rows, *(dual for _, dual in duals.cuts))
        for table in duals.counts:
            demand(
                0 <= table.nurse < len(tree.nurses), f"{where} names a nurse that the tree lacks"
            )
            check_size(*(tally.dual for tally in table.tallies))
        value = sum(duals.nurses)
        for cut, dual in duals.cuts:
            demand(0 <= cut < len(tree.cuts), f"{where} names a cut that the tree lacks")
            demand(dual >= 0, f"{where}, cut {cut + 1}: the dual is negative")
            value += dual * self._right_sides[cut]
        return value + sum(rows.terms(duals.scale, *self._row_prices(duals)))

    def _room(self, duals: Duals, rows: Rows, where: str) -> int | None:
        """None if it has no end: a bound on costs cannot show that there is no roster at all."""
        value = self.lagrangian(duals, rows, where)
        if (bound := self._tree.lower_bound) is None:
            return None if duals.scale else -value
        step = self._all_rows.cost_step
        return duals.scale * ((bound - 1) // step * step) - value

    def _fixed(self, node: Node, duals: Duals, rows: Rows, margin: int, where: str) -> Rows:
        """The rows in the node's ranges. Each part cut off must add `margin` to its row's term."""
        least = rows.least.copy()
        most = rows.most.copy()
        for row, low, high in node.ranges:
            least[row] = max(least[row], low)
            most[row] = min(most[row], high)
        prices = self._row_prices(duals)
        needed = rows.terms(duals.scale, *prices) + margin
        below = rows._replace(most=np.minimum(least - 1, rows.most))
        above = rows._replace(least=np.maximum(most + 1, rows.least))
        for part in (below, above):
            is_justified = (part.least > part.most) | (part.terms(duals.scale, *prices) >= needed)
            demand(is_justified.all(), f"{where} narrows a row further than its duals justify")
        return rows._replace(least=least, most=most)

    def _row_prices(self, duals: Duals) -> tuple[PerRow, PerRow]:
        """Each row's dual, and what the cuts pay for a unit of its shortfall."""
        on_shortfall = [0] * len(duals.rows)
        for cut, dual in duals.cuts:
            for row, _ in self._tree.cuts[cut].target:
                on_shortfall[row] += dual
        return np.array(duals.rows, object), np.array(on_shortfall, object)

    def _check_lists(self) -> None:
        all_rows = self._all_rows
        tree = self._tree
        name = self._name
        members = set(tree.nurses)
        demand(members, f"{name} has no nurses")
        is_complete = sorted(tree.choices) == list(range(all_rows.choices))
        demand(is_complete, f"{name} must list each of the instance's choices once")
        for nurses in all_rows.able:
            if not members.isdisjoint(nurses):
                self._demand_inside(nurses, members, "who can staff its cells")
        able = {cell: all_rows.able_nurses(cell) for cell in tree.cells if cell in all_rows.cells}
        # A proof of infeasibility adds up no costs, so it may use the cells that nobody can staff.
        is_costed = tree.lower_bound is not None
        owned = {cell for cell in able if able[cell] <= members and (able[cell] or not is_costed)}
        demand_distinct(f"{name}: the cells", tree.cells, owned, "of the group")
        known = range(len(all_rows.side))
        demand_distinct(f"{name}: the side rows", tree.side_rows, known, "of the instance")
        for row in tree.side_rows:
            self._demand_inside(
                set(all_rows.side[row]), members, "whom one of its side rows counts"
            )
        for number, tally in enumerate(tree.tallies, 1):
            for what, indices, count in (
                ("a nurse", (tally.nurse,), len(tree.nurses)),
                ("a day", tally.days, all_rows.instance.days),
                ("a choice", tally.choices, all_rows.choices),
            ):
                where = f"{name}, tally {number} names {what}"
                demand(all(0 <= i < count for i in indices), f"{where} that the tree lacks")
                demand(len(set(indices)) == len(indices), f"{where} twice")

    def _demand_inside(self, nurses: set[int], members: set[int], why: str) -> None:
        if outsiders := nurses - members:
            name = self._all_rows.instance.nurses[min(outsiders)].id
            raise RejectionError(f"{self._name} leaves out nurse {name!r}, {why}")

    def _right_side(self, cut: Cut, name: str) -> int:
        demand(
            2 <= cut.denominator <= MAX_DENOMINATOR,
            f"{name}: the denominator is not from 2 to {MAX_DENOMINATOR}",
        )
        cells = range(len(self._tree.cells))
        nurses = range(len(self._tree.nurses))
        for pairs, known in ((cut.minimum, cells), (cut.target, cells), (cut.nurses, nurses)):
            demand_distinct(
                f"{name}: the multipliers", [i for i, _ in pairs], known, "of the group"
            )
            is_proper = all(0 < numerator < cut.denominator for _, numerator in pairs)
            demand(is_proper, f"{name}: a multiplier is not strictly between 0 and 1")
        total = sum(numerator for _, numerator in cut.nurses)
        total += sum(numerator * self.rows.least[row] for row, numerator in cut.minimum)
        total += sum(numerator * self.rows.low[row] for row, numerator in cut.target)
        return -(-total // cut.denominator)

    def _check_indices(self, node: Node, where: str) -> None:
        nurses = range(len(self._tree.nurses))
        rows = range(len(self.rows.least))
        days = range(self._all_rows.instance.days)
        choices = range(self._all_rows.choices)

        def within(known: range, what: str, *indices: int) -> None:
            ends = (min(indices), max(indices)) if indices else ()
            demand(all(end in known for end in ends), f"{where} names {what} that the tree lacks")

        demand(len(node.bans) in (0, len(nurses)), f"{where} needs one list of bans for each nurse")
        within(range(len(days) * len(choices)), "a day", *chain(*node.bans))
        within(rows, "a row", *(row for row, _, _ in node.ranges))
        check_size(*chain(*node.ranges))
        if isinstance(node.branch, OnAssignment):
            within(nurses, "a nurse", node.branch.nurse, *node.branch.alike)
            within(days, "a day", node.branch.day)
            within(choices, "a choice", *node.branch.choices)
        elif isinstance(node.branch, OnRow):
            within(rows, "a row", node.branch.row)
            check_size(node.branch.above)

"""All that a reader needs to check a lower bound, or that there is no roster.

docs/certificates.md says what each part claims.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from jaxnrp.model.rules import HARD, SideRow
from jaxnrp.proof.cut import Cut

MAX_DIGITS = 100
MAX_NODES = 1_000_000  # in all trees together
MAX_DEPTH = 10_000  # branchings above a node


class _Part(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A part of a tree. Its indices are positions in the tree's lists, just as in the file."""


class TallyDual(_Part, frozen=True):
    """The dual of a tally: the sum of `amounts` over what a nurse does on `days`.

    `amounts` has a day off first, and then the instance's shifts. None is negative.
    """

    days: tuple[int, ...]
    amounts: tuple[int, ...]
    dual: int


class CountDuals(_Part, frozen=True):
    """A table: tallies that stand in for those counts of a nurse which run over just `days`."""

    nurse: int
    days: tuple[int, ...]
    tallies: tuple[TallyDual, ...]


@dataclass(frozen=True, kw_only=True)
class GroupCertificate:
    """Duals for nurses who share no row with the rest, as integers over `scale`.

    Cells and nurses are indexed as in `Cut`, and side rows as in `Instance.side_rows`.
    `nurse_duals` has every nurse of the group, and claims for each that no schedule has a smaller

        scale × cost − Σ over cells, side rows and cuts of the dual × its coefficient there.

    `count_duals` replace the cost of the counts that they cover by a line below it.
    """

    scale: int
    nurse_duals: tuple[tuple[int, int], ...]
    cover_duals: tuple[tuple[int, int], ...] = ()
    cut_duals: tuple[tuple[Cut, int], ...] = ()
    side_duals: tuple[tuple[int, int], ...] = ()
    count_duals: tuple[CountDuals, ...] = ()


class Duals(_Part, frozen=True, kw_only=True):
    """A dual for each of the tree's nurses and rows, and (cut, dual) pairs.

    At a scale of 0 costs play no part: these are Farkas duals.
    """

    scale: int
    nurses: tuple[int, ...]
    rows: tuple[int, ...]
    cuts: tuple[tuple[int, int], ...] = ()
    counts: tuple[CountDuals, ...] = ()


class TallyRow(_Part, frozen=True):
    """A row that costs nothing: on how many of `days` a nurse makes one of `choices`."""

    nurse: int
    days: tuple[int, ...]
    choices: tuple[int, ...]


class OnAssignment(_Part, frozen=True, kw_only=True, tag="assignment", tag_field="on"):
    """The question whether a nurse makes one of `choices` on a day.

    "No" also holds for those `alike`: if one of them did, the two could swap schedules.
    """

    nurse: int
    day: int
    choices: tuple[int, ...]
    alike: tuple[int, ...] = ()


class OnRow(_Part, frozen=True, kw_only=True, tag="row", tag_field="on"):
    """The question whether a row's sum is `above` this."""

    row: int
    above: int


class Node(_Part, frozen=True, kw_only=True):
    """A leaf, which its duals close, or a question with two children.

    The duals of a question justify its fixings. `bans` lists day × choices + choice for each
    nurse, and `ranges` holds (row, least, most).
    """

    duals: Duals | None = None
    bans: tuple[tuple[int, ...], ...] = ()
    ranges: tuple[tuple[int, int, int], ...] = ()
    branch: OnAssignment | OnRow | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Tree:
    """A proof that a group has no roster below `lower_bound`, or with None no roster at all.

    The first four lists hold the instance's indices, and the rows are `cells`, then `side_rows`,
    then `tallies`. `tallies` and `cuts` name what they hold by its position here. A node that
    branches is followed by the subtree for "no", and then by that for "yes".
    """

    lower_bound: int | None
    nurses: tuple[int, ...]
    choices: tuple[int, ...]
    cells: tuple[int, ...] = ()
    side_rows: tuple[int, ...] = ()
    tallies: tuple[TallyRow, ...] = ()
    cuts: tuple[Cut, ...] = ()
    nodes: tuple[Node, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate:
    """A claimed bound for the instance with this name and fingerprint; None claims infeasibility.

    Each of `groups` adds its Lagrangian value, rounded up, and each of `trees` its bound. A nurse
    in neither adds 0, and a row that no nurse can affect adds its own cost.
    """

    instance: str
    fingerprint: str
    lower_bound: int | None
    groups: tuple[GroupCertificate, ...]
    trees: tuple[Tree, ...] = ()


class TreeBuilder:
    """Turns duals by the instance's indices into those of a tree, and collects their cuts."""

    def __init__(
        self,
        nurses: Iterable[int],
        cells: Iterable[int],
        side_rows: Iterable[int],
        tallies: Iterable[TallyRow] = (),
    ) -> None:
        self._nurses = _positions(nurses)
        self._cells = _positions(cells)
        self._side_rows = _positions(side_rows)
        self._tallies = tuple(replace(row, nurse=self._nurses[row.nurse]) for row in tallies)
        self._cuts: dict[Cut, int] = {}

    def duals(self, group: GroupCertificate, tally_duals: Iterable[int] = ()) -> Duals:
        """The duals of a node. `tally_duals` has one for each tally row, or none if all are 0."""
        nurse = dict(group.nurse_duals)
        cover = dict(group.cover_duals)
        side = dict(group.side_duals)
        rows = [cover.get(cell, 0) for cell in self._cells]
        rows += [side.get(row, 0) for row in self._side_rows]
        rows += list(tally_duals) or [0] * len(self._tallies)
        return Duals(
            scale=group.scale,
            nurses=tuple(nurse[index] for index in self._nurses),
            rows=tuple(rows),
            cuts=tuple(
                (self._cuts.setdefault(cut, len(self._cuts)), dual) for cut, dual in group.cut_duals
            ),
            counts=tuple(
                replace(table, nurse=self._nurses[table.nurse]) for table in group.count_duals
            ),
        )

    def tree(self, lower_bound: int | None, choices: int, nodes: Sequence[Node]) -> Tree:
        """The tree of these nodes, whose duals were made here. It keeps the cuts that they use."""
        known = list(self._cuts)
        used = _positions(cut for node in nodes if node.duals for cut, _ in node.duals.cuts)

        def renumbered(node: Node) -> Node:
            if node.duals is None:
                return node
            cuts = tuple((used[cut], dual) for cut, dual in node.duals.cuts)
            return replace(node, duals=replace(node.duals, cuts=cuts))

        return Tree(
            lower_bound=lower_bound,
            nurses=tuple(self._nurses),
            choices=tuple(range(choices)),
            cells=tuple(self._cells),
            side_rows=tuple(self._side_rows),
            tallies=self._tallies,
            cuts=tuple(self._by_position(known[cut]) for cut in used),
            nodes=tuple(map(renumbered, nodes)),
        )

    def _by_position(self, cut: Cut) -> Cut:
        return Cut(
            denominator=cut.denominator,
            minimum=tuple((self._cells[cell], value) for cell, value in cut.minimum),
            target=tuple((self._cells[cell], value) for cell, value in cut.target),
            nurses=tuple((self._nurses[nurse], value) for nurse, value in cut.nurses),
        )


def single_leaf(group: GroupCertificate, lower_bound: int | None, choices: int) -> Tree:
    """The same duals as a tree without a branching."""
    in_cuts = (pair for cut, _ in group.cut_duals for pair in cut.minimum + cut.target)
    builder = TreeBuilder(
        nurses=(nurse for nurse, _ in group.nurse_duals),
        cells=(cell for cell, _ in (*group.cover_duals, *in_cuts)),
        side_rows=(row for row, _ in group.side_duals),
    )
    return builder.tree(lower_bound, choices, [Node(duals=builder.duals(group))])


def owner_of(row: SideRow) -> str | None:
    """The only nurse whom a hard row names. It is a rule of hers, and needs no dual."""
    named = frozenset().union(*(term.nurses for term in row.terms))
    return min(named) if row.weight is HARD and len(named) == 1 else None


def _positions(indices: Iterable[int]) -> dict[int, int]:
    """Each index's position among the distinct ones."""
    return {index: position for position, index in enumerate(dict.fromkeys(indices))}

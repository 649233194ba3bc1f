"""The record of a group's searches, from which a certificate is cut at any stop.

A search's cutoff only falls, and each bound that it reports is at most the cutoff. So whatever
closed a node or justified a fixing also does so for that bound, and an open node lies below an
ancestor whose duals reach it.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, assert_never

import numpy as np
from jaxtyping import Int

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.interface import Result
from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.proof import certificate
from jaxnrp.tree.branching import Branching, OnAssignment, OnRow

_Alike = dict[int, tuple[int, ...]]  # for each nurse, all who are identical to her


@dataclass(kw_only=True)
class NodeRecord:
    """What is known of one node. It begins as an open leaf that proves nothing."""

    bound: float = 0  # by its own duals; infinite if it has no roster
    duals: certificate.Duals | None = None
    bans: list[Int[np.ndarray, " ban"]] = field(default_factory=list)
    ranges: tuple[tuple[int, int, int], ...] = ()
    question: certificate.OnAssignment | certificate.OnRow | None = None
    children: dict[bool, "NodeRecord"] = field(default_factory=dict)  # by whether it is up


class _Proof(NamedTuple):
    bound: float
    root: NodeRecord
    builder: certificate.TreeBuilder


class TreeRecord:
    """Keeps the present search and the one with the best bound. Any thread may ask for `proof`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # The tree has one row for both limits of a side row.
        sources = problem.side.source[: problem.side.row_count - len(problem.tallies)]
        self._side_rows, place = np.unique(sources, return_inverse=True)
        place = np.append(place, len(self._side_rows) + np.arange(len(problem.tallies)))
        self._rows = [*range(len(problem.cells)), *(len(problem.cells) + place).tolist()]
        self._present = self._new_search()
        self._best = self._present

    def begin(self) -> NodeRecord:
        """The root of a new search."""
        self._present = self._new_search()
        return self._present.root

    def note_result(self, node: NodeRecord, result: Result) -> None:
        if result.farkas is not None:
            node.duals = self._duals(result.farkas)
            node.bound = math.inf
        elif result.restriction.is_contradictory:
            node.bound = math.inf
        elif result.bound is not None:
            node.duals = self._duals(result.bound)
            node.bound = result.bound.rounded

    def note_branching(
        self,
        node: NodeRecord,
        before: Restriction,
        fixed: Restriction,
        branching: Branching,
        alike: _Alike,
    ) -> None:
        """`fixed` is what reduced-cost fixing by the node's duals has made of `before`."""
        new = (fixed.banned & ~before.banned)[self._problem.nurses]
        node.bans = [np.flatnonzero(own).astype(np.int32) for own in new] if new.any() else []
        narrowed = np.flatnonzero((fixed.least != before.least) | (fixed.most != before.most))
        node.ranges = tuple((int(r), int(fixed.least[r]), int(fixed.most[r])) for r in narrowed)
        node.question = self._question(branching, fixed, alike)
        node.children = {up: NodeRecord() for up in (False, True)}

    def note_bound(self, bound: float) -> None:
        """The present search proves `bound`, with no help from any that was known before it."""
        if bound > self._best.bound:
            self._best = self._present._replace(bound=bound)

    def proof(self) -> certificate.Tree | None:
        """The best search, cut off at each node whose own duals reach its bound."""
        bound, root, builder = self._best
        if not bound:
            return None
        nodes = []
        pending = [root]
        while pending:
            node = pending.pop()
            if node.bound >= bound:
                nodes.append(certificate.Node(duals=node.duals))
                continue
            assert node.question is not None, "a bug: an open node lies below the tree's bound"
            nodes.append(
                certificate.Node(
                    duals=node.duals if node.bans or node.ranges else None,
                    bans=tuple(tuple(own.tolist()) for own in node.bans),
                    ranges=node.ranges,
                    branch=node.question,
                )
            )
            pending += [node.children[True], node.children[False]]
        claim = None if bound == math.inf else int(bound)
        return builder.tree(claim, self._problem.shape[2], nodes)

    def _duals(self, bound: Bound) -> certificate.Duals:
        of_tallies = bound.row_duals[len(self._rows) - len(self._problem.tallies) :]
        return self._present.builder.duals(bound.certificate(), of_tallies.tolist())

    def _new_search(self) -> _Proof:
        """Cover rows come first in a tree's rows, as in the problem's, so they keep their index."""
        problem = self._problem
        builder = certificate.TreeBuilder(
            nurses=problem.nurses.tolist(),
            cells=problem.cells.tolist(),
            side_rows=self._side_rows.tolist(),
            tallies=problem.tallies,
        )
        return _Proof(bound=0, root=NodeRecord(), builder=builder)

    def _question(
        self, branching: Branching, fixed: Restriction, alike: _Alike
    ) -> certificate.OnAssignment | certificate.OnRow:
        match branching:
            case OnAssignment():
                nurses = self._problem.nurses
                orbit = branching.orbit(fixed, alike.get(branching.nurse, ()))
                others = [nurse for nurse in orbit if nurse != branching.nurse]
                return certificate.OnAssignment(
                    nurse=int(nurses.searchsorted(branching.nurse)),
                    day=branching.day,
                    choices=tuple(range(branching.first, branching.last + 1)),
                    alike=tuple(nurses.searchsorted(others).tolist()),
                )
            case OnRow():
                return certificate.OnRow(row=self._rows[branching.row], above=branching.above)
            case _:
                assert_never(branching)

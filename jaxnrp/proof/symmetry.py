"""The check that each nurse whom a question calls `alike` can swap with the one it asks about."""

from jaxnrp.proof.certificate import Node, OnAssignment, OnRow, Tree
from jaxnrp.proof.own_rows import own_rows
from jaxnrp.proof.rejection import demand
from jaxnrp.proof.rows import InstanceRows


def check_symmetry(all_rows: InstanceRows, tree: Tree, name: str) -> None:
    """A swap must change no cost and no row, and the node must leave both the same choices.
    It could take a tally row out of a narrowed range, so neither may have one.

    What a nurse has lost is kept as one integer, with a bit for each day × choices + choice.
    """
    questions = (node.branch for node in tree.nodes if isinstance(node.branch, OnAssignment))
    if not any(question.alike for question in questions):
        return
    nurses = [all_rows.instance.nurses[index] for index in tree.nurses]
    traits = [
        (nurse.contract.rules, nurse.skills, nurse.requests, nurse.history, nurse.leave)
        for nurse in nurses
    ]
    in_rows = [[all_rows.side[row].get(index) for row in tree.side_rows] for index in tree.nurses]
    own = own_rows(all_rows)
    own_rules = [{row for row in own[index].values() if row.can_break} for index in tree.nurses]
    width = all_rows.choices
    pending = [([0] * len(nurses), frozenset[int]())]
    for number, node in enumerate(tree.nodes, 1):
        inherited, narrowed = pending.pop()
        lost = list(inherited)
        narrowed = narrowed | _narrowed(tree, node)
        for nurse, bans in enumerate(node.bans):
            lost[nurse] |= _bits(bans)
        if not isinstance(question := node.branch, OnAssignment):
            pending += [] if question is None else [(lost, narrowed)] * 2
            continue
        first = question.nurse
        for other in question.alike:
            demand(
                all(each[first] == each[other] for each in (lost, traits, in_rows, own_rules))
                and narrowed.isdisjoint((first, other)),
                f"{name}, node {number}: nurses {nurses[first].id!r} and {nurses[other].id!r} "
                "cannot swap their schedules",
            )
        asked = _bits(question.choices)
        yes = list(lost)
        yes[first] |= ((1 << width) - 1 - asked) << (question.day * width)
        for nurse in (first, *question.alike):
            lost[nurse] |= asked << (question.day * width)
        pending += [(yes, narrowed), (lost, narrowed)]


def _narrowed(tree: Tree, node: Node) -> set[int]:
    """The nurses whose tally rows a node narrows."""
    first = len(tree.cells) + len(tree.side_rows)
    rows = [
        row
        for row, least, most in node.ranges
        if row >= first and (least > 0 or most < len(tree.tallies[row - first].days))
    ]
    if isinstance(node.branch, OnRow) and node.branch.row >= first:
        rows.append(node.branch.row)
    return {tree.tallies[row - first].nurse for row in rows}


def _bits(positions: tuple[int, ...]) -> int:
    return sum(1 << position for position in set(positions))

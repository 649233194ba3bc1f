"""The smallest ward with an integrality gap, and two certificates that close it.

Each of two days wants one nurse. One nurse works both days or neither and the other exactly one,
so a day is short or over. The LP escapes by halves.
"""

from dataclasses import replace

from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.rules import HARD, CompleteWeekend, Total
from jaxnrp.proof.certificate import (
    Certificate,
    Duals,
    GroupCertificate,
    Node,
    OnAssignment,
    OnRow,
    TallyRow,
    Tree,
)
from jaxnrp.proof.cut import Cut
from jaxnrp.proof.fingerprint import fingerprint

_WHOLE = CompleteWeekend(label="Whole weekends", weight=HARD)
_ONE_DAY = Total(label="One day", weight=HARD, amounts=(("Day", 1),), minimum=1, maximum=1)

KNOT = Instance(
    name="knot",
    days=2,
    first_weekday=5,
    shifts=(Shift("Day"),),
    nurses=(
        Nurse("RN 01", Contract("Whole", (_WHOLE,))),
        Nurse("RN 02", Contract("One day", (_ONE_DAY,))),
    ),
    cover=tuple(
        Cover(day=day, shift="Day", target=1, under_weight=10, over_weight=10) for day in (0, 1)
    ),
)

PROOF = Certificate(
    instance="knot",
    fingerprint=fingerprint(KNOT),
    lower_bound=10,
    groups=(
        GroupCertificate(
            scale=1,
            nurse_duals=((0, 0), (1, -10)),
            cover_duals=((0, -10), (1, -10)),
            cut_duals=((Cut(2, target=((0, 1), (1, 1)), nurses=((1, 1),)), 20),),
        ),
    ),
)

# The first duals prove 10 if RN 01 is off, and the second if she works.
SHORT = Duals(scale=1, nurses=(0, -10), rows=(10, 10))
OVER = Duals(scale=1, nurses=(20, 10), rows=(-10, -10))
BRANCHING = (
    Node(branch=OnAssignment(nurse=0, day=0, choices=(1,))),
    Node(duals=SHORT),
    Node(duals=OVER),
)
# The root's value is −10, which leaves a room of 10. RN 01's day off takes 20, as does an excess.
FIXING = (
    Node(
        duals=Duals(scale=1, nurses=(-20, -10), rows=(10, 10)),
        bans=((0,), ()),
        ranges=((0, 0, 1),),
        branch=OnRow(row=0, above=1),
    ),
    Node(duals=OVER),
    Node(),
)
# The same, by asking about a tally of her first day.
WORKED = TallyRow(nurse=0, days=(0,), choices=(1,))
BY_TALLY = (
    Node(branch=OnRow(row=2, above=0)),
    Node(duals=Duals(scale=1, nurses=(0, -10), rows=(10, 10, -20))),
    Node(duals=Duals(scale=1, nurses=(0, 10), rows=(-10, -10, 20))),
)


def tree_proof(nodes, claim=10, ward=KNOT, **changes):
    tree = Tree(lower_bound=claim, nurses=(0, 1), choices=(0, 1), cells=(0, 1), nodes=tuple(nodes))
    return Certificate(
        instance=ward.name,
        fingerprint=fingerprint(ward),
        lower_bound=claim,
        groups=(),
        trees=(replace(tree, **changes),),
    )


# With exact cover there is no roster, though the LP still has its halves.
TIGHT_KNOT = replace(KNOT, cover=tuple(replace(c, minimum=1, maximum=1) for c in KNOT.cover))
FARKAS = (
    BRANCHING[0],
    Node(duals=Duals(scale=0, nurses=(0, -1), rows=(1, 1))),
    Node(duals=Duals(scale=0, nurses=(2, 1), rows=(-1, -1))),
)

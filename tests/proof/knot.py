"""The smallest ward with an integrality gap, and a certificate that closes it.

Each of two days wants one nurse. One nurse works both days or neither and the other exactly one,
so a day is short or over. The LP escapes by halves.
"""

from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.rules import HARD, CompleteWeekend, Total
from jaxnrp.proof.certificate import Certificate, GroupCertificate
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

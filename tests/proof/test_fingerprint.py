from dataclasses import fields, replace

from jaxnrp.model.instance import Contract, Cover, History, Instance, Nurse, Origin, Shift
from jaxnrp.model.rules import (
    HARD,
    OFF,
    SOME_SHIFT,
    CompleteWeekend,
    Pattern,
    Request,
    Run,
    SameShiftWeekend,
    Total,
    WeekendRun,
    WeekendTotal,
)
from jaxnrp.proof.fingerprint import fingerprint

SOME = frozenset(["Early", "Läte", OFF])
RULES = (
    Total(label="a", weight=1, amounts=(("Early", 2), ("Läte", 3)), minimum=1, maximum=9, per=2),
    Run(label="b", weight=HARD, shifts=SOME, minimum=2, open_end=True),
    Pattern(label="c", weight=3, steps=(SOME, frozenset([OFF])), weekday=4, any_later=True),
    WeekendTotal(label="d", weight=4, maximum=2),
    WeekendRun(label="e", weight=5, minimum=2, open_start=True),
    CompleteWeekend(label="f", weight=6, weekend=(4, 5, 6)),
    SameShiftWeekend(label="g", weight=7),
)
REQUEST = Request(label="h", weight=8, day=1, shifts=SOME, wanted=True, skill="A")
HISTORY = History((SOME_SHIFT, OFF, "Early"), 3, 1)
COVER = Cover(day=1, shift="Early", skill="A", minimum=1, target=2, maximum=3, under_weight=9)
OTHER_VALUES = {
    "amounts": (("Early", 2),),
    "shifts": frozenset([OFF]),
    "steps": (frozenset([OFF]), SOME),
    "weekend": (6,),
    "recent": (OFF,),
    "shift": "Läte",
    "skill": "B",
}


def ward(rules=RULES, request=REQUEST, history=HISTORY, cover=COVER, skills="AB"):
    return Instance(
        name="every rule",
        days=9,
        first_weekday=2,
        shifts=(Shift("Early"), Shift("Läte")),
        skills=("A", "B"),
        nurses=(
            Nurse("RN 01", Contract("All", rules), frozenset(skills), (request,), history),
            Nurse("RN 02", Contract("Free")),
        ),
        cover=(cover, Cover(day=0, shift="Läte", skill="B", target=0, over_weight=1)),
    )


def variants(part):
    for field in fields(part):
        value = getattr(part, field.name)
        if field.name in OTHER_VALUES:
            yield replace(part, **{field.name: OTHER_VALUES[field.name]})
        elif field.name not in ("label", "agreed", "leave"):  # only readers use these
            other = not value if isinstance(value, bool) else 5 if value is None else value + 1
            yield replace(part, **{field.name: other})


def test_the_fingerprint_never_changes():
    assert fingerprint(ward()) == "2d968c58d7cbb20f093940b243f640dfe3e85c156efca94c47e8b5fe82262ce2"


def test_names_and_order_do_not_count():
    idle = CompleteWeekend(label="switched off", weight=0)
    other = ward(rules=(idle, *(replace(rule, label="renamed") for rule in reversed(RULES))))
    turned = {key: getattr(other, key)[::-1] for key in ("shifts", "skills", "nurses", "cover")}
    other = replace(other, name="other", origin=Origin("x", "y"), under_label="Short", **turned)
    assert fingerprint(other) == fingerprint(ward())


def test_every_other_field_counts():
    wards = [ward(), ward(skills="A"), replace(ward(), days=8), replace(ward(), first_weekday=3)]
    for position, rule in enumerate(RULES):
        wards += [ward((*RULES[:position], r, *RULES[position + 1 :])) for r in variants(rule)]
    for key, part in (("request", REQUEST), ("history", HISTORY), ("cover", COVER)):
        wards += [ward(**{key: variant}) for variant in variants(part)]
    assert len(set(map(fingerprint, wards))) == len(wards)

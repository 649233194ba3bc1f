import datetime
from dataclasses import replace

import numpy as np
import pytest

import jaxnrp
from jaxnrp.model.instance import Contract, Cover, History, Instance, Nurse, Shift
from jaxnrp.model.rules import Count, Period, Run, WeekendCount
from jaxnrp.proof.fingerprint import fingerprint

COUNT = Count(label="c", weight=5, amounts=(("D", 1),))


def instance(rule=COUNT, nurse=(), **fields):
    nurses = (Nurse("A", Contract("c", (rule,)), **dict(nurse)),)
    return Instance(**{"name": "w", "days": 7, "shifts": (Shift("D"),), "nurses": nurses} | fields)


@pytest.mark.parametrize(
    "period",
    [
        Period((0, 0), 0, 2, None),
        Period((1, 0), 0, 2, None),
        Period((-1,), 0, 0, None),
        Period((7,), 0, 0, None),
        Period((0,), -1, 0, None),
        Period((0,), 0, 2, 1),
        Period((0.5,), 0, 0, None),
        ((0,), 0, 0, None),
    ],
)
def test_a_malformed_period_is_refused(period):
    for rule in (COUNT, WeekendCount(label="c", weight=5)):
        with pytest.raises(jaxnrp.InputError, match=r"[Pp]eriod"):
            instance(replace(rule, periods=(period,)))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"name": None}, "Instance.name"),
        ({"shifts": ("D",)}, "Instance.shifts"),
        ({"skills": "Senior"}, "Instance.skills"),
        ({"start": "2027-03-01"}, "Instance.start"),
        ({"cover": (Cover(day=0, shift="D", target=1.5),)}, "Cover.target"),
        ({"rule": "shifts"}, "Contract.rules"),
        ({"rule": replace(COUNT, squared="no")}, "Count.squared"),
        ({"rule": replace(COUNT, amounts=(("D",),))}, "Count.amounts"),
        ({"rule": Run(label="r", weight=1, shifts="D")}, "Run.shifts"),
        ({"nurse": {"history": History(recent=(0,))}}, "History.recent"),
        ({"nurse": {"fte": float("nan")}}, "fte"),
    ],
)
def test_a_field_of_the_wrong_type_is_named(arguments, named):
    with pytest.raises(jaxnrp.InputError, match=named):
        instance(**arguments)


def test_lists_and_numpy_values_become_plain_ones():
    rule = replace(COUNT, weight=np.int32(5), amounts=[[np.str_("D"), 1]], squared=np.False_)
    loose = instance(rule, days=np.int64(7), shifts=[Shift("D")], start=np.datetime64("2027-03-01"))
    strict = instance(start=datetime.date(2027, 3, 1))
    assert (loose, hash(loose), fingerprint(loose)) == (strict, hash(strict), fingerprint(strict))


def test_generate_and_evaluate_take_numpy_values():
    ward = jaxnrp.generate(
        nurses=np.int64(2), days=np.int8(7), seed=np.uint8(1), start=np.datetime64("2027-03-01")
    )
    assert ward == jaxnrp.generate(nurses=2, days=7, seed=1)
    roster = {nurse.id: ["Early/Nurse"] * 7 for nurse in ward.nurses}
    arrays = {np.str_(name): np.array(row) for name, row in roster.items()}
    assert jaxnrp.evaluate(ward, arrays) == jaxnrp.evaluate(ward, roster)


def test_a_ward_takes_numpy_values():
    def ward(whole, real, text, date, flag, array):
        made = jaxnrp.Ward(text("W"), start=date("2027-03-01"), days=whole(7))
        made.add_shift(text("D"), start=whole(7), end=whole(15), hours=real(7.5))
        made.add_nurse(whole(1), fte=real(0.8), groups=array(["Blue"]))
        made.add_rule("hours", max=real(37.5), scaled=flag(True), weight=whole(2))
        made.add_rule("run", lengths=array([2, 3]), of=array(["D"]), weight=1)
        made.add_cover("D", on=array([date("2027-03-02")]), min=whole(1))
        made.add_leave(whole(1), on=date("2027-03-03"), until=date("2027-03-04"))
        made.add_history("1", recent=array(["D", "off"]))
        made.add_published({"1": array(["D"] * 7)}, frozen_until=date("2027-03-01"))
        return made.build()

    def instant(text):
        return np.datetime64(text, "ns")

    numpy = ward(np.int16, np.float32, np.str_, instant, np.bool_, np.array)
    assert numpy == ward(int, float, str, str, bool, list)

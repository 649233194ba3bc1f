"""The keys for planning month by month, each on a ward that is small enough to price by hand."""

import pytest

import jaxnrp
from jaxnrp import InputError, Ward
from tests.oracles.compact import compact_optimum

TIMES = {"E": ("7:00", "15:00"), "L": ("14:00", "22:00"), "N": ("21:00", "7:00")}


def ward_of(days, *rules, **nurse):
    ward = Ward("Test", start="2027-03-01", days=days, version=2)
    for shift, (start, end) in TIMES.items():
        ward.add_shift(shift, start=start, end=end)
    ward.add_nurse("A", **nurse)
    for rule in rules:
        ward.add_rule(**{"weight": 1} | rule)
    return ward


def roster(**rows):
    return {name: [None if day == "." else day for day in row] for name, row in rows.items()}


def written(ward, folder):
    """The instance, which a ward file must give back."""
    instance = ward.build()
    jaxnrp.write_ward(instance, folder / "ward.toml")
    assert jaxnrp.read(folder / "ward.toml") == instance
    return instance


@pytest.mark.parametrize(
    ("rule", "nurse", "row", "cost", "words"),
    [
        ({"per_week": 40, "within": 4}, {}, "EEEE...", 4, "32 hours, wanted 36 to 44"),
        ({"per_week": 40}, {"fte": 0.5}, "EEE....", 4, "24 hours, wanted 20"),
        ({"per_week": 28}, {"start": "2027-03-05"}, "....EE.", 4, "16 hours, wanted 12"),
        ({"per_week": 28, "window": 4}, {}, "....EEE", 8, "24 hours, maximum 16"),
        ({"rule": "weekly_rest", "min": 35}, {}, "EEEEN.E", 1, "03-07: no rest of 35 hours"),
        ({"rule": "shifts", "of": "off", "min": 2}, {}, "EEEEEE.", 1, "total of 1, minimum 2"),
        (
            {"rule": "total", "amounts": {"E": 1, "N": -1}, "min": -1},
            {},
            "NNNE..",
            1,
            "-2, minimum -1",
        ),
        ({"rule": "complete_weekends"}, {"start": "2027-03-07"}, "......E.....E.", 1, "03-13 to"),
        (
            {"rule": "pattern", "steps": "off,off", "min": 1, "each": "week"},
            {},
            "EE..EE..EEEEEE",
            1,
            "03-08 to Sun 2027-03-14: 0 matches",
        ),
    ],
)
def test_a_rule_is_priced_and_worded(rule, nurse, row, cost, words, tmp_path):
    instance = written(ward_of(len(row), {"rule": "hours"} | rule, **nurse), tmp_path)
    [penalty] = jaxnrp.evaluate(instance, roster(A=row)).penalties
    assert penalty.cost == cost
    assert words in penalty.message


def test_a_booked_shift_is_worked_where_it_is_fixed_unless_on_leave(tmp_path):
    ward = Ward("Test", days=3, version=2)
    ward.add_shift("E")
    ward.add_shift("S", booked=True)
    ward.add_nurse("A")
    ward.add_leave("A", on=1)
    ward.add_fixed("A", on=[0, 1], shift="S")
    ward.add_fixed("A", on=2, shift="work")
    instance = written(ward, tmp_path)
    assert jaxnrp.evaluate(instance, roster(A="S.E")).feasible
    [broken] = jaxnrp.evaluate(instance, roster(A="S.S")).violations
    assert broken.rule == "Booked shifts"


def test_agreed_cells_are_reported_and_excuse_no_other_day(tmp_path):
    ward = ward_of(4, {"rule": "rest", "min": 11, "weight": "hard"})
    ward.add_nurse("B")
    ward.add_cover("L", max=1)
    ward.add_pair("apart", "A", "B", of="L", weight="hard")
    ward.add_fixed(["A", "B"], on="2027-03-01", shift="L", agreed=True)
    ward.add_fixed("A", on="2027-03-02", shift="E", agreed=True)
    with pytest.warns(
        UserWarning, match="'Rest between shifts' of A, the cover of L .*'Kept apart'"
    ):
        instance = written(ward, tmp_path)
    assert jaxnrp.evaluate(instance, roster(A="LE..", B="L...")).feasible
    broken = jaxnrp.evaluate(instance, roster(A="LELE", B="L.L.")).violations
    assert [(v.rule, v.first_day) for v in broken] == [
        ("Maximum cover", 2),
        ("Kept apart", 2),
        ("Rest between shifts", 2),
    ]


def test_a_balance_is_the_opening_one_plus_the_work_less_what_is_due(tmp_path):
    nights = {"rule": "fair", "of": "N", "total": 3}
    ward = ward_of(7, nights, nights | {"of": "L"}, {"rule": "hours", "per_week": 30})
    ward.add_nurse("B")
    ward.add_leave("A", on="2027-03-07", until="2027-03-07", hours=5)
    ward.add_leave("B", on="2027-03-07")
    ward.add_balance("A", "Fair share", 1.5)
    ward.add_balance("A", "Hours", "-2:30")
    instance = written(ward, tmp_path)
    worked = roster(A="NLL....", B=".......")
    assert [(b.rule, b.amount) for b in jaxnrp.evaluate(instance, worked).balances[:3]] == [
        ("Fair share", 1.5 + 1 - 1.5),
        ("Fair share (2)", 2 - 1.5),
        ("Hours", -2.5 + 26 + 5 - 30),
    ]
    assert jaxnrp.evaluate(instance, worked).by_nurse["A"] == 1 + 2


def test_leave_on_a_frozen_shift_is_not_credited_to_periods_of_her_own():
    ward = ward_of(7, {"rule": "hours", "per_week": 8, "each": "week"}, end="2027-03-31")
    ward.add_balance("A", "Hours", 0)
    ward.add_leave("A", on="2027-03-01", hours=8)
    ward.add_published(roster(A="E......"), frozen_until="2027-03-01")
    assert jaxnrp.evaluate(ward.build(), roster(A="E......")).cost == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda w: w.add_rule("hours", per_week=40, max=50, weight=1), "within in place of"),
        (lambda w: w.add_rule("hours", within=4, weight=1), "per_week, which is missing"),
        (lambda w: w.add_rule("weekly_rest", min=35, each="month", weight=1), "unknown period"),
        (lambda w: w.add_rule("pattern", steps="E,E,E", max=1, window=2, weight=1), "not fit"),
        (lambda w: w.add_nurse("B", start="2027-03-05", end="2027-03-04"), "is below start"),
        (lambda w: w.add_balance("A", "Fair shares", 1), "Fair share"),
        (lambda w: [w.add_balance("A", "Fair share", 1) for _ in "12"], "given twice"),
    ],
)
def test_a_mistake_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call(ward_of(7, {"rule": "fair", "total": 1}))


@pytest.mark.filterwarnings("ignore:.*is let pass")
@pytest.mark.parametrize(
    ("name", "cost"),
    {
        "days-off": 30,
        "equal-counts": 20,
        "joins-mid-month": 0,
        "pattern-each-week": 10,
        "fixed-exception": 0,
        "after-the-end": 3,
    }.items(),
)
def test_the_sample_wards(name, cost, shared):
    path = shared / "wards" / "rules" / f"{name}.toml"
    instance = jaxnrp.read(path)
    if name in ("fixed-exception", "after-the-end"):
        assert compact_optimum(instance) == cost
    else:
        found = jaxnrp.evaluate(instance, jaxnrp.read_roster(instance, path.with_suffix(".csv")))
        assert (found.feasible, found.cost) == (True, cost)

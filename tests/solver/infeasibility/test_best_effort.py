import json
import random
from itertools import product

import pytest

import jaxnrp
from jaxnrp.cli.app import run
from jaxnrp.model.places import Place, missed_places
from jaxnrp.solver.infeasibility.best_effort import priced, without_costs

pytestmark = pytest.mark.usefixtures("roomy_tables")


def short_ward(seed, heavy=50):
    """Three nurses, three days and two shifts, with more hard cover than they can often give."""
    rng = random.Random(seed)
    ward = jaxnrp.Ward("Short", days=3)
    for shift in ("Day", "Night"):
        ward.add_shift(shift)
    for name in "ABC":
        ward.add_nurse(name, groups="Senior" if name != "C" else ())
        ward.add_request(name, on=rng.randrange(3), avoid="work", weight=rng.choice((1, 7, heavy)))
    ward.add_rule("shifts", min=1, max=2, weight="hard")
    ward.add_pair("apart", "A", "C", weight="hard")
    for shift, day in product(("Day", "Night"), range(3)):
        least = rng.choice((0, 1, 1, 2))
        target = least + rng.randrange(2)
        most = rng.choice((None, target, target + 1))
        limits = {"min": least, "target": target, "max": most}
        ward.add_cover(shift, on=day, **limits, under_weight=5, over_weight=3)
    ward.add_staffing("Night", group="Senior", on=rng.randrange(3), min=1, weight="hard")
    return ward.build()


def aims(ward, roster):
    """Places missed and cost by the evaluator alone, or None if another hard rule is broken."""
    found = jaxnrp.evaluate(ward, roster)
    places = ("Minimum cover", "Maximum cover", "Staffing")
    if any(violation.rule not in places for violation in found.violations):
        return None
    return sum(violation.units for violation in found.violations), found.cost


def rosters():
    rows = [row for row in product((None, "Day", "Night"), repeat=3) if 1 <= row.count(None) <= 2]
    return [dict(zip("ABC", chosen, strict=True)) for chosen in product(rows, repeat=3)]


@pytest.mark.parametrize("price", [50, 2_500_000])
def test_eased_wards_charge_the_price_for_each_place(price):
    for seed in range(6):
        ward = short_ward(seed)
        eased = priced(ward, price)
        counting = priced(without_costs(ward), 1)
        for roster in random.Random(seed).sample(rosters(), 25):
            expected = aims(ward, roster)
            assert jaxnrp.evaluate(eased, roster).feasible == (expected is not None)
            if expected:
                missed, cost = expected
                assert jaxnrp.evaluate(eased, roster).cost == price * missed + cost
                assert jaxnrp.evaluate(counting, roster).cost == missed
                assert len(missed_places(ward, roster)) == missed


@pytest.mark.parametrize(("seed", "heavy"), [(1, 50), (2, 1_000_000)])
def test_fewest_places_and_then_least_cost(seed, heavy):
    ward = short_ward(seed, heavy)
    result = jaxnrp.solve(ward, best_effort=True, cuts="none")
    best = min(filter(None, (aims(ward, roster) for roster in rosters())))
    assert aims(ward, result.roster) == (len(result.unfilled), result.cost) == best
    assert (result.status, result.lower_bound, result.interrupted) == ("infeasible", None, False)


def test_a_place_is_filled_however_much_that_costs():
    """Filling day 1 breaks twenty rules, which is dearer than the first price of a place."""
    ward = jaxnrp.Ward("Dear", days=3)
    ward.add_shift("Day")
    ward.add_nurse("A")
    ward.add_cover("Day", on=[0, 1], min=1)
    ward.add_leave("A", on=0)
    for _ in range(20):
        ward.add_request("A", on=1, avoid="Day", weight=1)
    result = jaxnrp.solve(ward.build(), best_effort=True, certify=True, cuts="none")
    assert jaxnrp.verify(ward.build(), result.certificate).infeasible
    assert result.unfilled == (Place(day=0, shift="Day", skill=None, name="Day"),)
    assert result.cost == 20
    assert result.reason.endswith("1 place; no roster misses fewer, or as few at a lower cost")


WARD = """version = 1
days = 3
shifts = [{ id = "Day" }]
nurses = [{ id = "A" }, { id = "B" }]
cover = [{ shift = "Day", min = 1 }]
published.roster = { A = ["Day", "Day", "Day"], B = ["", "", ""] }
published.frozen_until = 0
published.weight = 5
"""


@pytest.mark.parametrize(
    ("sick", "code", "status", "unfilled"),
    [('"A"', 0, "optimal", []), ('["A", "B"]', 1, "infeasible", [1])],
)
def test_a_sick_call_on_the_command_line(tmp_path, capsys, sick, code, status, unfilled):
    (tmp_path / "ward.toml").write_text(WARD + f"leave = [{{ nurse = {sick}, on = [0, 1] }}]")
    assert run(["solve", str(tmp_path / "ward.toml"), "--best-effort", "--json", "-q"]) == code
    result = json.loads(capsys.readouterr().out)
    changes = [{"nurse": "A", "day": 1, "before": "Day", "after": None}]
    changes += [{"nurse": "B", "day": 1, "before": None, "after": "Day"}] * (not unfilled)
    assert (result["status"], result["changes"], result["cost"]) == (
        status,
        changes,
        5 * len(changes),
    )
    assert [place["day"] for place in result["unfilled"]] == unfilled


def test_a_pair_that_cannot_hold_is_among_what_is_missed():
    ward = jaxnrp.Ward("Pair", days=3)
    ward.add_shift("Day")
    ward.add_nurse("Student")
    ward.add_nurse("Mentor")
    ward.add_fixed("Student", on=[0, 1], shift="Day")
    ward.add_leave("Mentor", on=1)
    ward.add_pair("with", "Student", "Mentor", weight="hard")
    result = jaxnrp.solve(ward.build(), best_effort=True, cuts="none")
    assert [(place.day, place.is_excess) for place in result.unfilled] == [(1, False)]
    assert (result.status, result.roster["Mentor"][0]) == ("infeasible", "Day")


def test_a_ward_that_can_be_staffed_is_never_eased(monkeypatch):
    monkeypatch.setattr("jaxnrp.solver.infeasibility.best_effort.priced", None)
    ward = jaxnrp.Ward("Enough", days=3)
    ward.add_shift("Day")
    ward.add_nurse("A")
    ward.add_cover("Day", min=1)
    assert jaxnrp.solve(ward.build(), best_effort=True, time_limit=600).status == "optimal"

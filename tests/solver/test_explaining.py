import json
from itertools import product

import pytest

import jaxnrp
from jaxnrp.cli.app import run

pytestmark = pytest.mark.usefixtures("roomy_tables")
ROSTER = {"A": ["D", "D", None, None], "B": [None, None, "D", "D"], "C": [None] * 4}


def clinic(*, on_call):
    ward = jaxnrp.Ward("Clinic", start="2027-03-01", days=4, version=2)
    ward.add_shift("D")
    for name in ROSTER:
        ward.add_nurse(name)
    ward.add_cover("D", min=1, max=1)
    ward.add_rule("run", max=2, weight="hard", label="Two in a row")
    ward.add_rule("shifts", max=2, weight=7, label="Two in all")
    ward.add_request("B", on=["2027-03-01", "2027-03-02"], want="off", weight=2, label="Wishes")
    ward.add_request("C", avoid="D", weight=on_call, label="On call")
    ward.add_leave("B", on="2027-03-01")
    return ward.build()


@pytest.mark.parametrize(
    ("on_call", "nurse", "day", "wish"),
    [(5, "A", 1, {"want": "off"}), (2, "A", 1, {"avoid": "D"}), (9, "B", 3, {"want": "off"})],
)
def test_a_wish_takes_the_least_cost_and_then_the_fewest_changes(on_call, nurse, day, wish):
    ward = clinic(on_call=on_call)
    ranks = []
    for names in (names for names in product(ROSTER, repeat=4) if names[day] != nurse):
        roster = {name: ["D" if name == own else None for own in names] for name in ROSTER}
        if (found := jaxnrp.evaluate(ward, roster)).feasible:
            changes = sum(roster[name][d] != ROSTER[name][d] for name in ROSTER for d in range(4))
            ranks.append((found.cost, changes))
    on = f"2027-03-0{day + 1}"
    result = jaxnrp.explain(ward, ROSTER, nurse=nurse, on=on, time_limit=None, **wish)
    assert (result.status, result.extra_cost, len(result.changes)) == ("optimal", *min(ranks))
    assert result.by_rule == jaxnrp.evaluate(ward, result.roster).breakdown
    assert result.roster[nurse][day] is None


def test_changes_that_gain_nothing_are_undone(monkeypatch):
    ward = clinic(on_call=0)
    far = {"A": [None] * 4, "B": [None, None, None, "D"], "C": ["D", "D", None, None]}
    far["A"][2] = "D"
    monkeypatch.setattr("jaxnrp.solver.explaining._simplest", lambda *_: far)
    result = jaxnrp.explain(ward, ROSTER, "A", "2027-03-01", want="off", time_limit=None)
    assert [(change.nurse, change.day) for change in result.changes] == [("A", 0), ("C", 0)]


def test_the_command_tells_a_cost_or_a_conflict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ward = clinic(on_call="hard")
    jaxnrp.write_ward(ward, "ward.toml")
    jaxnrp.write_roster(ward, ROSTER, "roster.csv")
    wish = ["explain", "ward.toml", "roster.csv", "--nurse", "A", "--time-limit", "300", "--on"]
    assert run([*wish, "2027-03-02", "--want", "off"]) == 0
    assert "costs 2 more, and no less" in capsys.readouterr().out
    assert run([*wish, "2027-03-01", "--want", "off", "--json"]) == 1
    conflict = json.loads(capsys.readouterr().out)["conflict"]
    assert sorted(conflict) == ["Leave", "Minimum cover", "On call", "The wish"]
    assert run([*wish, "2027-03-09", "--want", "off"]) == run([*wish, "2027-03-01"]) == 2

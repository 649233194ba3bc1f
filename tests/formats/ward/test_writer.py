import json
import warnings
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

import jaxnrp
from jaxnrp.model.instance import Contract, History, Instance, Nurse, Shift
from jaxnrp.model.rules import Request, Run
from jaxnrp.proof.fingerprint import fingerprint
from tests.formats.ward.test_reader import SAMPLE, VERSION_1
from tests.oracles.general_wards import general_ward
from tests.oracles.wards import random_ward

pytestmark = pytest.mark.filterwarnings("ignore:.*(no effect|is owed|cannot reach)")


def converted(instance, folder):
    jaxnrp.write_ward(instance, folder / "ward.toml")
    return jaxnrp.read(folder / "ward.toml")


def content(instance):
    """All of an instance but the order of its rules, requests and cover."""

    def rule(r):
        return replace(r, amounts=frozenset(r.amounts)) if hasattr(r, "amounts") else r

    nurses = [
        (
            n.id,
            n.contract.id,
            n.skills,
            n.history,
            Counter(map(rule, n.contract.rules + n.requests)),
        )
        for n in instance.nurses
    ]
    return (
        replace(instance, nurses=(Nurse("-", Contract("")),), cover=()),
        nurses,
        {*instance.cover},
    )


def test_random_wards_convert_and_come_back(tmp_path):
    for seed in range(70):
        ward = random_ward(seed, days=1 + seed % 23, shifts=1 + seed % 3)
        assert content(converted(ward, tmp_path)) == content(ward), seed


@pytest.mark.filterwarnings("ignore:.*(names nothing|never bind)")
def test_general_rules_and_side_rows_keep_their_fingerprint(tmp_path):
    for seed in range(120):
        ward = general_ward(seed, days=1 + seed % 23, shifts=1 + seed % 3)
        assert fingerprint(converted(ward, tmp_path)) == fingerprint(ward), seed


def test_a_changed_instance_is_not_written_as_it_was_stated(tmp_path):
    ward = jaxnrp.Ward("Test", days=6)
    ward.add_shift("Day")
    for name in "ABC":
        ward.add_nurse(name)
    ward.add_cover("Day", min=1)
    ward.add_rule("fair", weight=1)
    whole = ward.build()
    fewer = replace(whole, nurses=whole.nurses[:2])
    for instance, is_stated in ((whole, True), (fewer, False)):
        assert fingerprint(converted(instance, tmp_path)) == fingerprint(instance)
        assert ('rule = "fair"' in (tmp_path / "ward.toml").read_text()) == is_stated


@pytest.mark.parametrize("source", ["demo", VERSION_1, SAMPLE / "ward.toml"])
def test_our_own_wards_convert_and_come_back(tmp_path, source):
    ward = jaxnrp.read(source)
    assert content(converted(ward, tmp_path)) == content(ward)


@pytest.mark.parametrize("ward", [jaxnrp.read("demo"), jaxnrp.generate()], ids=repr)
def test_the_files_to_start_from_draw_no_advice(tmp_path, ward):
    with warnings.catch_warnings(action="error"):
        assert fingerprint(converted(ward, tmp_path)) == fingerprint(ward)


def test_weekly_cover_is_written_by_weekday(tmp_path):
    ward = jaxnrp.generate(nurses=30, days=84)
    assert content(converted(ward, tmp_path)) == content(ward)
    assert (tmp_path / "ward.toml").read_text().count("{ shift =") <= 7 * 5 < len(ward.cover)


@pytest.mark.filterwarnings("ignore:.*names nothing")
def test_awkward_names_and_repeated_rules_survive(tmp_path):
    names = ("off", "Off", "work", "a, b", 'é "x" \\ #', "7", "none", "\x7f\n.")
    sets = [frozenset({name}) for name in (*names, None)] + [frozenset(names), frozenset()]
    runs = tuple(Run(label="", weight=1, shifts=shifts, maximum=1) for shifts in sets * 2)
    requests = tuple(Request(label="<b>", weight=2, day=0, shifts=shifts) for shifts in sets * 2)
    history = History((*names, None, "*"))
    ward = Instance(
        name="",
        days=2,
        shifts=tuple(map(Shift, names)),
        skills=names,
        nurses=tuple(Nurse(n, Contract(n, runs), frozenset({n}), requests, history) for n in names),
    )
    assert content(converted(ward, tmp_path)) == content(ward)


@pytest.mark.parametrize("name", ["inrc1", "extra/inrc1", "inrc2", "inrc2-computed", "curtois"])
def test_golden_costs_are_kept(shared, tmp_path, name):
    data = shared / ("golden/extra" if name.startswith("extra") else "instances")
    by_instance = defaultdict(list)
    for golden in map(json.loads, (shared / f"golden/{name}.jsonl").read_text().splitlines()):
        by_instance[golden["instance"]].append(golden)
    assert by_instance
    for source, rosters in by_instance.items():
        if sum(map(len, rosters[0]["roster"].values())) > 3400:  # more of the same, but slow
            continue
        original = jaxnrp.read(source, data=data)
        ward = converted(original, tmp_path)
        # Equal fingerprints mean equal costs for every roster, so one of them is enough to price.
        assert fingerprint(ward) == fingerprint(original), source
        found = jaxnrp.evaluate(ward, rosters[0]["roster"])
        assert (found.feasible, found.cost) == (rosters[0]["feasible"], rosters[0]["cost"]), source


def test_codes_and_the_time_zone_are_written_back_and_leave_the_fingerprint_alone(tmp_path):
    def ward(**settings):
        made = jaxnrp.Ward("Clinic", days=2, **settings)
        made.add_shift("D")
        made.add_nurse("A")
        return made.build()

    instance = ward(codes={"R D": "off", "Tag": "D"}, time_zone="europe/berlin")
    jaxnrp.write_ward(instance, tmp_path / "ward.toml")
    again = jaxnrp.read(tmp_path / "ward.toml")
    assert (again.meanings, again.time_zone) == ({"r d": "off", "tag": "D"}, "Europe/Berlin")
    assert fingerprint(again) == fingerprint(ward())
    with pytest.raises(jaxnrp.InputError, match="did you mean 'Europe/Berlin'"):
        ward(time_zone="Europe/Berlim")

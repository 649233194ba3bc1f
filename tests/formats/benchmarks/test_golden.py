"""The readers and the evaluator together, against the official validators."""

import json
from collections import Counter
from functools import cache

import pytest

import jaxnrp

HARD_LABELS = {
    "Minimum cover": "Minimal coverage constraints",
    "Required skill": "Required skill constraints",
}
read = cache(jaxnrp.read)


def without_zeros(counts):
    return {label: count for label, count in counts.items() if count}


@pytest.mark.parametrize("name", ["inrc1", "extra/inrc1", "inrc2", "inrc2-computed", "curtois"])
def test_golden_rosters(shared, name):
    data = shared / ("golden/extra" if name.startswith("extra") else "instances")
    lines = (shared / "golden" / f"{name}.jsonl").read_text().splitlines()
    assert lines
    for golden in map(json.loads, lines):
        found = jaxnrp.evaluate(read(golden["instance"], data=data), golden["roster"])
        where = golden["instance"]
        assert (found.feasible, found.cost) == (golden["feasible"], golden["cost"]), where
        if "breakdown" in golden:
            assert found.breakdown == without_zeros(golden["breakdown"]), where
        if "hard" in golden:
            units = Counter()
            for violation in found.violations:
                units[HARD_LABELS.get(violation.rule, violation.rule)] += violation.units
            assert units == without_zeros(golden["hard"]), where


@pytest.mark.slow
def test_nottingham_golden_rosters(shared):
    lines = (shared / "golden/nottingham.jsonl").read_text().splitlines()
    goldens = list(map(json.loads, lines))
    assert len({golden["instance"] for golden in goldens}) == 45
    for golden in goldens:
        instance = read(golden["instance"], data=shared / "instances")
        found = jaxnrp.evaluate(instance, golden["roster"])
        assert found.cost == golden["cost"], golden["instance"]


def test_inrc1_text_and_xml_are_one_problem(shared):
    forms = sorted((shared / "instances/inrc1").glob("*.xml"))
    assert len(forms) == 69
    for xml in forms:
        assert jaxnrp.read(xml) == jaxnrp.read(xml.with_suffix(".txt")), xml.name


@pytest.mark.parametrize("name", ["n005w4_0_1-2-3-3", "n012w8_2_4-5-6-7-2-1-2-1"])
def test_inrc2_text_and_json_are_one_problem(shared, name):
    text = jaxnrp.read(name, data=shared / "instances/inrc2")
    assert text == jaxnrp.read(name, data=shared / "instances/inrc2-json")
    assert text.name == name

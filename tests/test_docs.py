"""The code in the docs, run as a reader would run it."""

import re
import shlex
import tomllib
from pathlib import Path

import jaxnrp
from jaxnrp.cli.app import run
from tests.oracles.compact import compact_optimum

DOCS = Path(__file__).parents[1] / "docs"


def follow(page):
    """Append to the files, run the commands and run the Python; return the names it defines."""
    names, text = {}, (DOCS / page).read_text("utf-8")
    for language, file, code in re.findall(r"```(\w+)(?: file=(\S+))?\n(.*?)```", text, re.S):
        if file:
            with Path(file).open("a") as stream:
                stream.write(code)
        elif language == "python":
            exec(code, names)
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert (program, run(arguments)) == ("jaxnrp", 0)
    return names


def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = follow("tutorial.md")
    instance, result = names["instance"], names["result"]
    assert jaxnrp.read("ward.toml") == instance
    written = jaxnrp.evaluate(instance, jaxnrp.read_roster(instance, "march.csv"))
    assert result.cost == written.cost == compact_optimum(instance)
    for report in ("march.html", "python.html"):
        assert "Proven optimal" in Path(report).read_text("utf-8")


def test_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("wards.md")
    assert len(jaxnrp.read("ward.toml").nurses) == 12


def test_the_example_rules_are_valid():
    examples = re.findall(r"`(\{ rule = .*\})`", (DOCS / "wards.md").read_text("utf-8"))
    ward = jaxnrp.Ward("Examples", days=7)
    for shift in ("Early", "Late", "Night"):
        ward.add_shift(shift)
    for example in examples:
        ward.add_rule(**tomllib.loads(f"entry = {example}")["entry"])
    ward.add_nurse("RN 01")
    assert len(ward.build().nurses[0].contract.rules) == len(examples) > 0


def test_pricing_examples_bracket_the_root_lp():
    names = follow("pricing.md")
    root_lp = jaxnrp.bound(names["ward"], cuts="none").root_lp
    assert 0 < names["bounds"].max() <= root_lp
    assert names["lp"].getObjectiveValue() >= names["bounds"].max()


def test_python_example():
    names = follow("python.md")
    assert names["result"].status == "optimal"
    assert names["proof"].lower_bound <= names["result"].cost


def test_every_public_name_is_documented():
    text = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    assert [name for name in jaxnrp.__all__ if not re.search(rf"\b{name}\b", text)] == []
    assert all(getattr(jaxnrp, name) for name in jaxnrp.__all__)

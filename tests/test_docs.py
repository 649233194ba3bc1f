"""The code in the docs, run as a reader would run it."""

import re
import shlex
import tomllib
from inspect import signature
from pathlib import Path

import pytest

import jaxnrp
from jaxnrp.cli.app import run
from tests.oracles.compact import compact_optimum

DOCS = Path(__file__).parents[1] / "docs"


def follow(page, after_command=lambda: None):
    """Write the files, run the commands and run the Python; return the names that it defines."""
    names = {}
    text = (DOCS / page).read_text("utf-8")
    for language, file, code in re.findall(r"```(\w+)(?: file=(\S+))?\n(.*?)```", text, re.S):
        if language == "diff":
            apply_diff(Path(file), code)
        elif file:
            with Path(file).open("a") as stream:
                stream.write(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert (program, run(arguments)) == ("jaxnrp", line.endswith("# exits with 1"))
                after_command()
    return names


def apply_diff(path, diff):
    lines = path.read_text().splitlines()
    for change in diff.splitlines():
        if change[0] == "-":
            del lines[at := lines.index(change[1:])]
        else:
            lines.insert(at, change[1:])
            at += 1
    path.write_text("".join(f"{line}\n" for line in lines))


@pytest.mark.filterwarnings("ignore:.*entries outside the horizon")
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.slow
def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wards = []
    names = follow("tutorial.md", lambda: wards.append(jaxnrp.read("ward.toml")))
    march, sick_call, short = dict.fromkeys(wards[:-3])
    assert march == names["march"]
    published = jaxnrp.read_roster(march, "march.csv")
    assert names["result"].cost == jaxnrp.evaluate(march, published).cost == compact_optimum(march)
    assert jaxnrp.read_roster(march, "march.xlsx") == published
    assert len(list(Path("calendars").glob("*.ics"))) == len(march.nurses)

    mended = jaxnrp.read_roster(sick_call, "march-2.csv")
    assert all(mended[nurse][:7] == row[:7] for nurse, row in published.items())
    assert mended["RN 05"][7:14] == [None] * 7
    violations = jaxnrp.evaluate(short, jaxnrp.read_roster(short, "march-3.csv")).violations
    assert {violation.rule for violation in violations} == {"Staffing"}
    april, may = map(jaxnrp.read, ("april.toml", "may.toml"))
    assert [len(nurse.history.recent) for nurse in may.nurses] == [31] * 6 + [0, 19]
    carried = jaxnrp.evaluate(april, jaxnrp.read_roster(april, "april.csv")).balances
    assert may.nurses[0].balances == tuple((own.rule, own.amount) for own in carried[:2])
    for report in ("march", "march-2", "april", "python"):
        assert "Proven optimal" in Path(f"{report}.html").read_text("utf-8")


def test_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("wards.md")
    assert len(jaxnrp.read("ward.toml").nurses) == 12


def test_the_example_rules_are_valid():
    examples = re.findall(r"`(\{ rule = .*\})`", (DOCS / "wards.md").read_text("utf-8"))
    ward = jaxnrp.Ward("Examples", days=7, holidays=[0])
    for shift, start in (("Early", 6), ("Late", 14), ("Night", 16)):
        ward.add_shift(shift, start=start, end=start + 8)
    ward.add_nurse("RN 01")
    for example in examples:
        ward.add_rule(**tomllib.loads(f"entry = {example}")["entry"])
    assert len(ward.build().nurses[0].contract.rules) >= len(examples) > 0


@pytest.mark.slow
def test_each_pricing_recipe_reaches_the_root_lp():
    names = follow("pricing.md")
    root_lp = names["lp"].getObjectiveValue()  # from above, and the Lagrangian from below
    assert 0 < 0.98 * root_lp <= names["lagrangian_bound"] <= root_lp + 0.01
    bounds = [result.lower_bound for result in names["results"]]
    assert len(bounds) == 50 and root_lp - 0.01 <= min(bounds) < max(bounds)


def test_python_example():
    names = follow("python.md")
    assert names["result"].status == "optimal"
    assert names["proof"].lower_bound <= names["result"].cost


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_from_an_idea_to_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("jaxnrp.experiments.sweep._can_plot", lambda: False)
    names = follow("research.md")
    assert names["result"].cuts > 0 and Path("master.mps").exists()
    assert names["again"].root_lp == pytest.approx(names["result"].root_lp)
    assert "(selector=mine:most_violated) | 2 | 0 |" in Path(
        "results/idea-short/summary.md"
    ).read_text("utf-8")


def first_cells(heading):
    """The names in code font in the first column of the table in python.md that has `heading`."""
    text = (DOCS / "python.md").read_text("utf-8")
    table = re.search(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", text, re.M)[1]
    return {
        name for row in table.splitlines() for name in re.findall(r"`(\w+)`", row.split("|")[1])
    }


def test_the_table_of_public_names_lists_them_all_and_no_others():
    assert first_cells("Names") == set(jaxnrp.__all__)


def test_every_public_name_has_a_docstring_of_its_own():
    # A dataclass or named tuple without one is given its signature instead.
    docstrings = {name: getattr(jaxnrp, name).__doc__ for name in jaxnrp.__all__}
    assert [name for name, text in docstrings.items() if not text or f"{name}(" in text[:40]] == []


def test_every_argument_of_bound_and_solve_is_documented():
    arguments = {*signature(jaxnrp.bound).parameters, *signature(jaxnrp.solve).parameters}
    assert arguments - first_cells("Argument") == {"instance"}


def test_every_link_between_pages_leads_to_a_file_and_a_heading():
    root = DOCS.parent
    for page in (root / "README.md", root / "data" / "README.md", *DOCS.glob("*.md")):
        for file, anchor in re.findall(
            r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                slugs = {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
                assert anchor in slugs, f"{page.name}: {file}#{anchor}"

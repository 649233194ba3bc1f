import json
import random
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import jaxnrp
from jaxnrp.formats.rosters.files import check_output, read_partial_roster
from jaxnrp.model.instance import Contract, Instance, Nurse, Origin, Shift
from jaxnrp.model.roster import choices
from tests.formats.samples import MAIN_FILE, ROSTERS, SAMPLES, read_sample

PINNED = Path(__file__).parents[1] / "pinned" / "roster-v1.json"
INSTANCES = {benchmark: read_sample(name) for benchmark, name in MAIN_FILE.items()}
CLINIC, ANNEX = INSTANCES["inrc1"], INSTANCES["inrc2"]


def write(benchmark, path, **options):
    return jaxnrp.write_roster(INSTANCES[benchmark], ROSTERS[benchmark], path, **options)


@pytest.mark.parametrize(
    ("benchmark", "name", "form"),
    [
        *((b, name, None) for b in MAIN_FILE for name in ("r.json", "r.csv", "r.xlsx", "r.xml")),
        ("curtois", "r.roster", None),
        ("inrc1", "r.TXT", None),
        ("inrc1", "r.sol", "inrc1-xml"),
        ("inrc2", "r[1].txt", None),
        ("inrc2", "r.json", "inrc2-json"),
        ("inrc2", "folder", None),
        ("inrc2", "folder", "inrc2-xml"),
    ],
)
def test_round_trip(benchmark, name, form, tmp_path):
    instance, path = INSTANCES[benchmark], tmp_path / name
    planned = check_output(instance, path, format=form)
    assert not list(tmp_path.iterdir())
    assert write(benchmark, path, format=form) == planned
    assert jaxnrp.read_roster(instance, path) == ROSTERS[benchmark]
    assert jaxnrp.read_roster(instance, *reversed(planned)) == ROSTERS[benchmark]


def test_version_1_is_pinned(tmp_path):
    assert jaxnrp.read_roster(CLINIC, PINNED) == ROSTERS["inrc1"]
    assert write("inrc1", tmp_path / "r.json")[0].read_text() == PINNED.read_text()


def test_any_object_with_a_roster_reads(tmp_path):
    (tmp_path / "r").write_text(json.dumps({"version": 9, "roster": ROSTERS["inrc1"], "cost": 1}))
    assert jaxnrp.read_roster(CLINIC, tmp_path / "r") == ROSTERS["inrc1"]


def test_layout_is_what_the_validators_read(tmp_path):
    assert (
        write("inrc1", tmp_path / "a.txt")[0]
        .read_text()
        .startswith("SOLUTION = clinic;\njaxnrp, 243;\n\n\nASSIGNMENTS = 10;\n2027-03-01, 0, N;\n")
    )
    second = write("inrc2", tmp_path / "b.txt")[1].read_text(encoding="utf-8")
    assert second.startswith("SOLUTION\n1 annex\n\nASSIGNMENTS = 7\nRN_1 Mon Day Care\n")
    week = json.loads(write("inrc2", tmp_path / "c", format="inrc2-json")[0].read_bytes())
    first = {"nurse": "RN_1", "day": "Mon", "shiftType": "Night", "skill": "Lead"}
    assert (week["scenario"], week["week"], week["assignments"][0]) == ("annex", 0, first)
    for benchmark, path, text in [
        ("inrc1", "Assignment/Date", "2027-03-01"),
        ("inrc2", "Assignments/Assignment/ShiftType", "Night"),
        ("curtois", "Employee[@ID='B']/Assign/Day", "2"),
    ]:
        assert ElementTree.parse(write(benchmark, tmp_path / "d.xml")[0]).findtext(path) == text


def test_the_competitions_own_solutions(shared):
    lines = (shared / "golden/inrc2-computed.jsonl").read_text().splitlines()
    samples = {
        g["instance"]: g["roster"] for g in map(json.loads, lines) if g.get("style") == "sample"
    }
    compared = 0
    for folder in (shared / "instances").glob("inrc2*/*/Solution_*"):
        history, weeks = folder.name.removeprefix("Solution_H_").split("-WD_")
        instance = jaxnrp.read(f"{folder.parent.name}_{history}_{weeks}", data=folder.parent)
        roster = jaxnrp.read_roster(instance, folder)
        assert jaxnrp.evaluate(instance, roster).feasible
        if instance.name in samples:
            assert roster == samples[instance.name]
            compared += 1
    assert compared


@pytest.mark.parametrize(
    ("benchmark", "name", "old", "new", "cause"),
    [
        ("inrc1", "r.json", '"version": 1', '"version": 2', "version 2.*upgrade"),
        ("inrc1", "r.json", '"roster": {', '"roster": null, "x": {', "holds no roster"),
        ("inrc1", "r.json", '"roster"', '"rota"', "no key 'roster'"),
        ("inrc1", "r.json", '"2":', '"1":', "key '1' is given twice"),
        ("inrc1", "r.json", '"N", "N"', '"N"', "needs a list of 7 cells"),
        ("inrc1", "r.txt", "clinic", "other", "solution of 'other'"),
        ("inrc1", "r.txt", "= 10", "= 11", "announces 11"),
        ("inrc1", "r.txt", "01, 1, E", "01, 0, E", r"r.txt:7: .*second assignment"),
        ("inrc2", "r.txt", "0 annex", "0 other", "belongs to scenario"),
        ("inrc2", "r.txt", "0 annex", "1 annex", "week 1 is also in"),
        ("inrc2", "r.txt", "Night Lead", "Night Lad", "did you mean 'Lead'"),
        ("curtois", "r.xml", 'ID="B"', 'ID="A"', "listed twice"),
        ("curtois", "r.xml", "<Day>0", "<Day>7", "from 0 to 6"),
        ("inrc1", "r.csv", "\n2,", "\n1,", r"r.csv:4: nurse '1' has a second row"),
        ("inrc1", "r.csv", "\n2,,,,,,,E", "", "no row for nurse '2'"),
        ("inrc1", "r.csv", "0,N,N", "0,N,X", r"r.csv:2: .*Tue 2027-03-02: unknown shift 'X'"),
        ("inrc1", "r.csv", "03-07", "03-06", "two columns for Sat"),
        ("inrc1", "r.csv", "03-07", "03-08", "outside the horizon"),
        ("inrc1", "r.csv", "2027-03-07", "x", "no column for Sun"),
        ("inrc1", "r.csv", ",,E\n", ",,E,N\n", "without a heading"),
        ("inrc2", "r.csv", "Night/Lead", "Night", "needs a skill"),
    ],
)
def test_faults(benchmark, name, old, new, cause, tmp_path):
    files = write(benchmark, tmp_path / name)
    text = files[0].read_text(encoding="utf-8")
    assert old in text
    files[0].write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(jaxnrp.InputError, match=cause):
        jaxnrp.read_roster(INSTANCES[benchmark], *files)


def test_wrong_sets_of_files(tmp_path):
    weeks = write("inrc2", tmp_path / "r.txt")
    for instance, files, cause in [
        (ANNEX, weeks[:1], "none for week 1"),
        (CLINIC, [PINNED, PINNED], "a roster is one file"),
        (INSTANCES["curtois"], weeks[:1], "another benchmark"),
        (CLINIC, [tmp_path], "without solution files"),
        (CLINIC, [], "give a roster"),
    ]:
        with pytest.raises(jaxnrp.InputError, match=cause):
            jaxnrp.read_roster(instance, *files)


@pytest.mark.parametrize(
    ("benchmark", "name", "form", "cause"),
    [
        ("curtois", "r.txt", None, "one of .json, .csv, .xlsx, .xml"),
        ("inrc1", "r.xml", "inrc2-xml", "for another benchmark"),
        ("inrc1", "r.xml", "inrc1xml", "did you mean 'inrc1-xml'"),
        ("inrc1", "r.json", "csv", "needs the extension .csv"),
        ("inrc1", "none/r.json", None, "no folder"),
        ("inrc2", "none/folder", None, "no folder"),
    ],
)
def test_outputs_are_checked_beforehand(benchmark, name, form, cause, tmp_path):
    with pytest.raises(jaxnrp.InputError, match=cause):
        check_output(INSTANCES[benchmark], tmp_path / name, format=form)


def renamed(instance, names):
    pairs = zip(instance.nurses, names, strict=True)
    return replace(instance, nurses=tuple(replace(nurse, id=name) for nurse, name in pairs))


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx", "r.json", "r.xml"])
def test_names_stay_text(name, tmp_path):
    names = ["=1+1", 'Aide "é", <b>', "007"]
    instance = renamed(CLINIC, names)
    roster = dict(zip(names, ROSTERS["inrc1"].values(), strict=True))
    jaxnrp.write_roster(instance, roster, tmp_path / name)
    assert jaxnrp.read_roster(instance, tmp_path / name) == roster
    with pytest.raises(jaxnrp.InputError, match="cannot hold the name"):
        check_output(instance, tmp_path / "r.txt")


@pytest.mark.parametrize("spelling", ["0{}/03/2027", "3/{}/27", "{} March", "0{}.03.2027"])
def test_a_grid_after_a_planners_edits(spelling, tmp_path):
    dates = ";".join(spelling.format(day) for day in range(1, 8))
    (tmp_path / "r.csv").write_text(
        ";Plan from;2027-03-01;to;2027-03-07\n\n"
        f";Name;Grade;{dates}\n"
        ";;;Mon;Tue;Wed;Thu;Fri;Sat;Sun\n"
        ";2;b;-;OFF;;;;;e\n"
        ";0;a; n ;N;E;;E;E\n"
        ";1;b;E;E;;E;;N;\n",
        encoding="utf-16",
    )
    with pytest.warns(UserWarning, match="not Grade"):
        assert jaxnrp.read_roster(CLINIC, tmp_path / "r.csv") == ROSTERS["inrc1"]


def test_a_row_of_totals_is_passed_over(tmp_path):
    [path] = write("inrc1", tmp_path / "r.csv")
    path.write_bytes(path.read_bytes() + b"On duty,2,2,1,1,1,2,1\n")
    with pytest.warns(UserWarning, match=r"r\.csv:5: a row of numbers"):
        assert jaxnrp.read_roster(CLINIC, path) == ROSTERS["inrc1"]


def test_a_nurse_with_one_skill_needs_none_in_the_grid(tmp_path):
    [path] = write("inrc2", tmp_path / "r.csv")
    text = path.read_text(encoding="utf-8").replace(
        "RN_2,,,Day/Care,Day/Care", "rn_2,,,day,Day / care"
    )
    path.write_text(text.replace("é", "e\u0301"), encoding="utf-8")
    assert jaxnrp.read_roster(ANNEX, path) == ROSTERS["inrc2"]


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_a_nurse_who_has_joined_since_is_off_in_a_partial_roster(name, tmp_path):
    [path] = write("inrc1", tmp_path / name)
    larger = replace(CLINIC, nurses=(*CLINIC.nurses, replace(CLINIC.nurses[0], id="Agency")))
    with pytest.warns(UserWarning, match="Agency"):
        assert read_partial_roster(larger, path) == ROSTERS["inrc1"] | {"Agency": [None] * 7}
    with pytest.raises(jaxnrp.InputError, match="no row for nurse 'Agency'"):
        jaxnrp.read_roster(larger, path)


def test_a_solution_names_its_instances_ros_file(tmp_path):
    [source] = SAMPLES.glob("*/*.ros")
    instance = jaxnrp.read(source)
    roster = {n.id: [instance.shift_ids[0], *[None] * (instance.days - 1)] for n in instance.nurses}
    [path] = jaxnrp.write_roster(instance, roster, tmp_path / "a.roster")
    assert jaxnrp.read_roster(instance, path) == roster
    for file, named in [
        (path, source.name),
        (*write("curtois", tmp_path / "b.roster"), "hospice.ros"),
    ]:
        assert ElementTree.parse(file).findtext("SchedulingPeriodFile") == named
    dated = path.read_text().replace("<Day>0</Day>", f"<Date>{instance.start}</Date>")
    path.write_text(dated.replace(source.name, "other.ros"))
    with pytest.warns(UserWarning, match="is a solution of 'other.ros'"):
        assert jaxnrp.read_roster(instance, path) == roster


SIGNS = "\"',;|\t\n\r =+-@#\\<&()é\u0301\u2028\ufeff\uffff名😀aA0123"
WORDS = "Total Nurse Name off Leave Hours Note sep=; #N/A TRUE Mon May 2027-03-02 1/2 46447 _x000D_"
PIECES = [*SIGNS, *WORDS.split(), '" ,', '";', "day 0", " on duty"]


def awkward_names(rng, count, barred=()):
    names = set()
    while len(names) < count:
        name = "".join(rng.choices(PIECES, k=rng.choice([1, 1, 2, 4]))).strip()
        if name and not any(sign in name for sign in barred):
            names.add(name)
    return sorted(names)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("form", "rounds"),
    [
        ("csv", 300),
        ("xlsx", 25),
        *((form, 40) for form in ("json", "inrc1-txt", "inrc1-xml", "roster")),
        *((f"inrc2-{kind}", 40) for kind in ("txt", "json", "xml")),
    ],
)
def test_whatever_is_written_reads_back_the_same(form, rounds, tmp_path):
    rng = random.Random(0)
    benchmark = form.partition("-")[0] if "-" in form else "curtois"
    written = 0
    for number in range(rounds):
        has_skills = benchmark == "inrc2" or ("-" not in form and form != "roster" and number % 2)
        skills = tuple(awkward_names(rng, 2)) if has_skills else ()
        instance = Instance(
            name="annex",
            days=7 if benchmark == "inrc2" else rng.choice([1, 2, 7]),
            start=CLINIC.start if benchmark == "inrc1" or number % 3 else None,
            shifts=tuple(map(Shift, awkward_names(rng, 2, barred="/"))),
            skills=skills,
            nurses=tuple(
                Nurse(name, Contract("all"), frozenset(skills[: rng.choice([1, 2])]))
                for name in awkward_names(rng, 3)
            ),
            origin=Origin(benchmark, "annex"),
        )
        roster = {n.id: rng.choices(choices(instance), k=instance.days) for n in instance.nurses}
        path = tmp_path / f"r.{form.rpartition('-')[2]}"
        try:
            files = jaxnrp.write_roster(instance, roster, path, format=form)
        except jaxnrp.InputError as error:
            assert "cannot hold the name" in error.cause
        else:
            assert jaxnrp.read_roster(instance, *files) == roster
            written += 1
    assert written > rounds // 10

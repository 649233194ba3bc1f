"""Files as people save them read the same; damaged ones give our own error, with its place."""

import re
from contextlib import suppress
from random import Random

import pytest

import jaxnrp
from tests.formats.samples import (
    BENCHMARK_FILES,
    MAIN_FILE,
    ROSTERS,
    edited,
    read_as,
    read_sample,
    text_of,
)

KEYWORDS = r"\b([A-Z_]{5,}|(Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day|Wed|Fri|Any|None|true)\b"
VARIANTS = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last line end": str.rstrip,
    "lower case": lambda text: re.sub(KEYWORDS, lambda word: word[0].lower(), text),
    "upper case": lambda text: re.sub(KEYWORDS, lambda word: word[0].upper(), text),
}
TXT1, XML1, CURTOIS = "inrc1/clinic.txt", "inrc1/clinic.xml", "curtois/hospice.txt"
SCENARIO, HISTORY, WEEK = "inrc2/scenario.txt", "inrc2/history.txt", "inrc2/first-week.txt"


@pytest.mark.filterwarnings("ignore:.*the encoding is ambiguous")
@pytest.mark.parametrize("name", BENCHMARK_FILES)
def test_variants_read_the_same(name, tmp_path):
    clean = read_sample(name)
    for kind, vary in VARIANTS.items():
        assert read_as(name, vary(text_of(name)), tmp_path) == clean, kind


@pytest.mark.parametrize("name", BENCHMARK_FILES)
def test_a_truncated_file_is_an_error(name, tmp_path):
    text = text_of(name).rstrip()
    line_ends = [end.start() for end in re.finditer("\n", text)]
    for length in {0, *line_ends, *range(len(text) - 20, len(text))}:
        with pytest.raises(jaxnrp.InputError):
            read_as(name, text[:length], tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        (TXT1, "EMPLOYEES 3", "EMPLOYEES 4", 20, "announces 4, but there are 3"),
        (TXT1, "2, RN 02", "1, RN 02", 23, "nurse '1' is listed twice"),
        (TXT1, "01, 0, 1, Nurse", "01, 0, 1, Nurze", 22, "did you mean 'Nurse'"),
        (TXT1, "Tuesday, E", "Monday, E", 28, "'E' on Monday is listed twice"),
        (TXT1, "2027-03-04", "2027-03-08", 40, "outside the 7 days"),
        (TXT1, "2027-03-04", "03/04/2027", 40, "YYYY-MM-DD"),
        (TXT1, "N, 31", "N, 1000001", 46, "from 0 to 1000000"),
        (TXT1, "2027-03-07", "2030-03-07", 3, "number of days"),
        (TXT1, "COVER = 0;", "COVER = 1;\n2027-03-01, E, 2;", 38, "DateSpecificCover"),
        (TXT1, "(N|Any)", "(N|Monday)", 17, "shift sequence with a weekday"),
        (TXT1, "(None|Friday)", "(None|Saturday)", 18, "pattern cut by"),
        (TXT1, "SaturdaySunday", "SaturdaySundayMonday", 14, "weekend cut by"),
        (TXT1, "standard, (1|1)", "standard, (0|1)", 14, "more than one shift a day"),
        (XML1, "<Preferred>", "<Min>0</Min><Preferred>", 73, "Min in Cover is not supported"),
        (XML1, "<EndDate>", '<EndDate zone="1">', 4, "zone in EndDate is not supported"),
        (XML1, "</Patterns>", "</Pattern>", 34, "not well-formed"),
        (XML1, 'index="1"', 'index="2"', 24, "has the index 2"),
        (SCENARIO, "NURSES = 3", "NURSES = 2", 20, "announces 2, but there are 3"),
        (SCENARIO, "RN_2", "RN_1", 22, "nurse 'RN_1' is listed twice"),
        (SCENARIO, "Night 1 Day", "Night 2 Day", 15, "announces 2, but there are 1"),
        (SCENARIO, "(6,8)", "(9,8)", 18, "maximumNumberOfAssignments must be .* from 9"),
        (SCENARIO, "WEEKS = 2", "WEEKS = 4", 3, "needs 4 week files, but 2"),
        (HISTORY, "annex", "other", 2, "belongs to scenario 'other'"),
        (HISTORY, "Night 1 3 0", "Night 1 3 2", 5, "contradicts"),
        (HISTORY, "RN_2", "RN_3", 6, "unknown nurse 'RN_3'"),
        (WEEK, "annex", "other", 2, "belongs to scenario 'other'"),
        (WEEK, "Night Lead", "Day Care", 6, "listed twice"),
        (WEEK, " (0,1) (0,1)", " (0,1)", 5, "expected 9 values"),
        ("inrc2/scenario.json", '"RN_2"', '"RN_1"', 35, "nurse 'RN_1' is listed twice"),
        ("inrc2/scenario.json", '"id": "Full"', '"id": "Full", "pay": 1', 21, "pay in"),
        ("inrc2/scenario.json", '"id": "Full"', '"id": "Full", "id": "F"', 21, "given twice"),
        ("inrc2/scenario.json", '["Care"]', '"Care"', 35, "must be a list"),
        ("inrc2/first-week.json", '"minimum": 1', '"minimum": 1.5', 7, "whole number"),
        (CURTOIS, "B,D=7", "A,D=7", 11, "nurse 'A' is listed twice"),
        (CURTOIS, "A,5,6", "A,5,7", 15, "from 0 to 6"),
        (CURTOIS, "N,600,D", "N,600,E", 7, "unknown shift 'E'"),
        (CURTOIS, "SECTION_COVER", "SECTION_PAIRS\nA,B\nSECTION_COVER", 23, "SECTION_PAIRS"),
    ],
)
def test_a_fault_is_named_with_file_and_line(name, old, new, line, cause, tmp_path):
    with pytest.raises(jaxnrp.InputError, match=cause) as caught:
        read_as(name, edited(name, old, new), tmp_path)
    assert (caught.value.file.parent, caught.value.line) == (tmp_path, line)


@pytest.mark.parametrize("entity", ['"clinic"', 'SYSTEM "name.txt"'])
def test_xml_entities_are_not_expanded(entity, tmp_path):
    (tmp_path / "name.txt").write_text("clinic")
    doctype = f"<!DOCTYPE SchedulingPeriod [<!ENTITY e {entity}>]><SchedulingPeriod"
    text = edited(XML1, "<SchedulingPeriod", doctype).replace("standard", "&e;")
    with pytest.raises(jaxnrp.InputError, match="DOCTYPE or entities"):
        read_as(XML1, text, tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (XML1, "<a>" * 5000 + "</a>" * 5000),
        ("inrc2/scenario.json", '{"id":' + "[" * 100 + "]" * 100 + "}"),
        ("inrc2/scenario.json", '{"id":' + "[" * 100_000),
    ],
    ids=["xml", "json", "json beyond the parser"],
)
def test_deep_nesting_is_refused(name, text, tmp_path):
    with pytest.raises(jaxnrp.InputError, match="nested too deeply"):
        read_as(name, text, tmp_path)


@pytest.mark.parametrize(
    ("name", "head", "value"),
    [
        (XML1, "<a>", "<b/>"),
        ("inrc2/scenario.json", '{"id": [', "1,"),
        (CURTOIS, "SECTION_X", "\n1"),
    ],
)
def test_too_many_values_are_refused_before_parsing(name, head, value, tmp_path):
    with pytest.raises(jaxnrp.InputError, match="limit of 3,000,000 values"):
        read_as(name, head + value * 3_000_001, tmp_path)


MUTATIONS = 80
ODD_WORDS = [
    b"",
    b"-1",
    b"0",
    b"9" * 30,
    b"1e3",
    b"null",
    b"[]",
    b"{}",
    b"*",
    b"a/b",
    b"\xff",
    b"\0",
]


def mutate(data, random):
    pieces = re.split(rb"(\n)" if random.random() < 0.3 else rb"(\w+)", data)
    here, there = random.randrange(len(pieces)), random.randrange(len(pieces))
    pieces[here] = random.choice([random.choice(ODD_WORDS), pieces[there], pieces[here] * 2])
    return b"".join(pieces)


def count_refusals(data, read, seed):
    random, accepted = Random(seed), 0
    for _ in range(MUTATIONS):
        with suppress(jaxnrp.InputError):
            read(mutate(data, random))
            accepted += 1
    return MUTATIONS - accepted


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", BENCHMARK_FILES)
def test_a_mutated_instance_reads_or_is_refused(name, tmp_path):
    refused = count_refusals(
        text_of(name).encode(), lambda data: read_as(name, data, tmp_path), name
    )
    assert refused > MUTATIONS / 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "case",
    [
        *("inrc1-txt", "inrc1-xml", "inrc1-csv", "curtois-xml", "curtois-json"),
        *("inrc2-txt", "inrc2-json", "inrc2-xml", "inrc2-csv"),
    ],
)
def test_a_mutated_roster_reads_or_is_refused(case, tmp_path):
    benchmark, suffix = case.split("-")
    instance = read_sample(MAIN_FILE[benchmark])
    form = case if case == "inrc2-json" else None
    files = jaxnrp.write_roster(instance, ROSTERS[benchmark], tmp_path / f"r.{suffix}", format=form)

    def read(data):
        files[0].write_bytes(data)
        jaxnrp.evaluate(instance, jaxnrp.read_roster(instance, *files))

    assert count_refusals(files[0].read_bytes(), read, case) > MUTATIONS / 3

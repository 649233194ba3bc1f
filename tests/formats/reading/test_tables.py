import random

import pytest

from jaxnrp import InputError
from jaxnrp.formats.output import csv_text
from jaxnrp.formats.reading.tables import read_table
from tests.formats.grids.sheets import save

CELLS = [["id", "skills"], ["Zoë", "Senior, Nurse"], ["RN 02", ""]]
NAMES = ["=1+1", "'=1+1", "+1", "-x", "@a", "'a", '<b>"x"', "[red]", "Zoë; É", "007", "#N/A"]


def cells_of(path):
    return [row.cells for row in read_table(path).rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        'id,skills\nZoë,"Senior, Nurse"\nRN 02,',
        'id, skills \r\n\r\nZoë, "Senior, Nurse" \r\n,\r\nRN 02,\r\n',
        '"id" ,skills\n"Zoë" ,"Senior, Nurse"\nRN 02,',
        "id;skills\nZoë;Senior, Nurse\nRN 02;\n",
        "sep=;\nid;skills\nZoë;Senior, Nurse\nRN 02;\n",
        "id\tskills\nZoë\tSenior, Nurse\nRN 02\t\n",
    ],
)
def test_csv_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert cells_of(tmp_path / "t.csv") == CELLS


def test_titles_are_skipped_and_lines_kept(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text('Staff, March\n\nid;note\na;"two\nlines"\nb;\n')
    header, body = read_table(path).split_header(lambda cells: "id" in cells, "an id")
    assert (header, body) == ((3, ["id", "note"]), [(4, ["a", "two\nlines"]), (6, ["b", ""])])
    with pytest.raises(InputError, match=r"t\.csv:1: has no header row with a date"):
        read_table(path).split_header(lambda cells: "date" in cells, "a date")


@pytest.mark.parametrize("text", ['a,b\n1,"2\n3,4\n', "a,b,c\n1,2"])
def test_a_truncated_file_is_refused(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=r"t\.csv:2"):
        read_table(tmp_path / "t.csv")


def test_text_reads_back_and_is_no_formula(tmp_path):
    (tmp_path / "t.csv").write_text(csv_text([NAMES, [-1, None]]), encoding="utf-8")
    assert cells_of(tmp_path / "t.csv") == [NAMES, ["-1", ""]]
    assert csv_text([["=1+1", "@a"]]) == "\ufeff'=1+1,'@a\r\n"


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_damaged_files_give_rows_or_our_error(tmp_path, name):
    path = save(tmp_path / name, [*CELLS, NAMES])
    rng = random.Random(0)
    refused = 0
    clean = path.read_bytes()
    for _ in range(60):
        at = rng.randrange(len(clean))
        path.write_bytes(clean[:at] + rng.randbytes(rng.randrange(3)) + clean[at + 2 :])
        try:
            read_table(path)
        except InputError:
            refused += 1
    assert refused > 0


def test_the_fence_around_a_pasted_table_is_no_row(tmp_path):
    (tmp_path / "t.csv").write_text("```csv\nid;fte\nA;1\n```\n")
    assert [row.cells for row in read_table(tmp_path / "t.csv").rows] == [["id", "fte"], ["A", "1"]]

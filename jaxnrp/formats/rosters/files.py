"""Reading and writing a roster in any format."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxnrp.formats.benchmarks.curtois import solution as curtois
from jaxnrp.formats.benchmarks.inrc1 import solution as inrc1
from jaxnrp.formats.benchmarks.inrc2 import solution as inrc2
from jaxnrp.formats.benchmarks.inrc2.text import parse_solution
from jaxnrp.formats.output import check_writable, write_together
from jaxnrp.formats.reading.nodes import Node, located
from jaxnrp.formats.reading.syntax import first_word, json_node, load_json, parse_xml
from jaxnrp.formats.reading.tables import split_sheet
from jaxnrp.formats.reading.text import FilePath, read_text, stated_encoding
from jaxnrp.formats.rosters import json_file
from jaxnrp.formats.rosters.grid import read_grid_roster, to_csv
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.extras import require
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.model.roster import Roster, RosterLike, check_roster, with_absent_off


@dataclass(frozen=True)
class _Format:
    """A format that rosters are written in, for all instances or for those of some `benchmarks`.

    `render` takes the instance and the roster, and for INRC-II the week. `unfit` finds what the
    format cannot hold in a name.
    """

    suffix: str
    render: Callable[..., str | bytes]
    benchmarks: tuple[str, ...] = ()
    unfit: str | None = None


# These two load their libraries when they are called, so that other commands do not wait for them.
def _to_calendar(instance: Instance, roster: Roster, nurse: str | None = None) -> bytes:
    from jaxnrp.formats.rosters.calendars import to_calendar

    return to_calendar(instance, roster, nurse)


def _to_workbook(instance: Instance, roster: Roster) -> bytes:
    from jaxnrp.formats.rosters.workbook import roster_workbook

    return roster_workbook(instance, roster)


_CONTROL = r"[\0-\x1f\ufffe\uffff]"
_FORMATS = {
    "json": _Format(".json", json_file.to_json),
    "csv": _Format(".csv", to_csv, unfit=r"[\0\r]"),
    "xlsx": _Format(".xlsx", _to_workbook, unfit=_CONTROL),
    "inrc1-txt": _Format(".txt", inrc1.to_text, benchmarks=("inrc1",), unfit=r"[,\n\r]"),
    "inrc1-xml": _Format(".xml", inrc1.to_xml, benchmarks=("inrc1",), unfit=_CONTROL),
    "inrc2-txt": _Format(".txt", inrc2.to_text, benchmarks=("inrc2",), unfit=r"\s|^#|^//"),
    "inrc2-json": _Format(".json", inrc2.to_json, benchmarks=("inrc2",)),
    "inrc2-xml": _Format(".xml", inrc2.to_xml, benchmarks=("inrc2",), unfit=_CONTROL),
    "curtois-xml": _Format(".xml", curtois.to_xml, benchmarks=("curtois",), unfit=_CONTROL),
    "roster": _Format(
        ".roster", curtois.to_xml, benchmarks=("curtois", "nottingham"), unfit=_CONTROL
    ),
    "ics": _Format(".ics", _to_calendar, unfit=_CONTROL),
}
_GRID_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_WEEK_FILE = re.compile(r"sol.*\.(txt|json|xml)", re.IGNORECASE)


def read_roster(instance: Instance, *paths: FilePath, encoding: str | None = None) -> Roster:
    """Read a roster of `instance` from JSON, CSV, xlsx or its benchmark's solution format.

    An INRC-II solution is given as its week files, their folder, or the path it was written to.
    A sheet other than the first is named as in "plans.xlsx#March". `encoding` is the code page of
    a file that is not Unicode.
    """
    return _read(instance, paths, encoding, check_roster)


def read_partial_roster(
    instance: Instance, *paths: FilePath, encoding: str | None = None
) -> Roster:
    """Like `read_roster`, but a nurse who has no row is off, as one who has joined since is."""
    return _read(instance, paths, encoding, with_absent_off)


def _read(
    instance: Instance,
    paths: Sequence[FilePath],
    encoding: str | None,
    check: Callable[[Instance, RosterLike], Roster],
) -> Roster:
    check_instance(instance)
    files = [file for path in paths for file in _expand(path)]
    if not files:
        raise InputError("give a roster file")
    with stated_encoding(encoding):
        parts = [_parse(instance, file) for file in files]
    trees = [part for part in parts if isinstance(part, Node)]
    if _benchmark(instance) == "inrc2" and len(trees) == len(parts):
        return inrc2.read_solution(instance, trees)
    if len(parts) > 1:
        raise InputError("a roster is one file, unless it is an INRC-II solution", files[1])
    if not isinstance(parts[0], Node):
        with located(files[0], getattr(parts[0], "line", None)):
            return check(instance, parts[0])
    return (inrc1 if _benchmark(instance) == "inrc1" else curtois).read_solution(instance, parts[0])


def write_roster(
    instance: Instance, roster: RosterLike, path: FilePath, *, format: str | None = None
) -> list[Path]:
    """Write a roster and return the files written.

    `format` is json, csv, xlsx, ics, inrc1-txt, inrc1-xml, inrc2-txt, inrc2-json, inrc2-xml,
    curtois-xml or roster. By default the extension chooses: .txt and .xml mean the instance's own
    benchmark, and .roster is the solution of Nottingham and Curtois-Qu.
    INRC-II has a file a week: "plan.txt" gives plan-week0.txt and so on, a folder sol-week0.txt.
    For any other instance, or with ics, a folder gets a calendar for each nurse.
    """
    rows = check_roster(instance, roster)
    chosen = _choose(instance, path, format)
    files = check_output(instance, path, format=format)
    if "inrc2" in chosen.benchmarks:
        texts = [chosen.render(instance, rows, week) for week in inrc2.week_numbers(instance)]
    elif files != [Path(path)]:
        texts = [_to_calendar(instance, rows, nurse) for nurse in rows]
    else:
        texts = [chosen.render(instance, rows)]
    _make_folder(files[0].parent)
    write_together(zip(files, texts, strict=True))
    return files


def check_output(instance: Instance, path: FilePath, *, format: str | None = None) -> list[Path]:
    """The files that `write_roster` would write, or the error that it would raise."""
    target = Path(path)
    chosen = _choose(instance, path, format)
    if chosen.suffix == ".xlsx":
        require("openpyxl", "xlsx")
    if chosen.suffix == ".ics" and instance.start is None:
        raise InputError("a calendar needs dates, and this instance has no start date", path)
    for name in (*(nurse.id for nurse in instance.nurses), *instance.shift_ids, *instance.skills):
        if chosen.unfit and re.search(chosen.unfit, name):
            raise InputError(f"this format cannot hold the name {name!r}; write .json", path)
    files = [target]
    if "inrc2" in chosen.benchmarks:
        base = target / f"sol{chosen.suffix}" if _means_folder(path) else target
        files = [base.with_stem(f"{base.stem}-week{n}") for n in inrc2.week_numbers(instance)]
    elif chosen.suffix == ".ics" and _means_folder(path):
        from jaxnrp.formats.rosters.calendars import file_names

        files = [target / name for name in file_names(instance)]
    elif _ends_in_slash(path):
        raise InputError("cannot be written: it is a folder", path)
    is_new_folder = files[0].parent == target and not os.path.lexists(target)
    for file in [target] if is_new_folder else files:
        check_writable(file)
    return files


def _benchmark(instance: Instance) -> str | None:
    return None if instance.origin is None else instance.origin.format


def _means_folder(path: FilePath) -> bool:
    is_plain_name = not (Path(path).suffix or os.path.lexists(path))
    return is_plain_name or os.path.isdir(path) or _ends_in_slash(path)


def _ends_in_slash(path: FilePath) -> bool:
    return os.fspath(path).endswith(("/", os.sep))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be created: {error.strerror}", folder) from error


def _choose(instance: Instance, path: FilePath, name: str | None) -> _Format:
    """The format of that name, or else the one that the path asks for."""
    benchmark = _benchmark(instance)
    suffix = "" if _ends_in_slash(path) else Path(path).suffix.lower()
    usable = {
        n: form
        for n, form in _FORMATS.items()
        if not form.benchmarks or benchmark in form.benchmarks
    }
    if name is None:
        if benchmark == "inrc2" and _means_folder(path):
            return usable["inrc2-txt"]
        for form in usable.values():
            if form.suffix == suffix:
                return form
        if _means_folder(path):
            return usable["ics"]
        suffixes = ", ".join(dict.fromkeys(form.suffix for form in usable.values()))
        raise InputError(f"a roster of this instance is written as one of {suffixes}", path)
    if name not in _FORMATS:
        raise InputError(unknown("roster format", name, usable))
    if name not in usable:
        raise InputError(f"{name} is for another benchmark; choose from {', '.join(usable)}")
    # Grids are told by their extension when they are read.
    if {suffix, usable[name].suffix} & {*_GRID_SUFFIXES} and suffix != usable[name].suffix:
        raise InputError(f"needs the extension {usable[name].suffix} to be written as {name}", path)
    return usable[name]


def _expand(path: FilePath) -> list[FilePath]:
    """The week files that a folder or a common stem stands for, or else the path itself."""
    given = Path(path)
    if os.path.isdir(given):
        weeks = [file for file in given.glob("*") if _WEEK_FILE.fullmatch(file.name)]
        if not weeks:
            raise InputError("is a folder without solution files such as sol-week0.txt", path)
    elif os.path.lexists(given) or not os.path.isdir(given.parent):
        weeks = []
    else:
        pattern = f"{glob.escape(given.stem)}-week[0-9]*{glob.escape(given.suffix)}"
        weeks = list(given.parent.glob(pattern))
    return [*sorted(weeks)] or [path]


def _parse(instance: Instance, file: FilePath) -> RosterLike | Node:
    """A roster that is yet to be checked, or the tree of a solution of the benchmark."""
    book, sheet = split_sheet(os.fspath(file))
    if sheet is not None and not os.path.lexists(file):
        return read_grid_roster(instance, book, sheet)
    if Path(file).suffix.lower() in _GRID_SUFFIXES:
        return read_grid_roster(instance, file)
    text = read_text(file)
    benchmark = _benchmark(instance)
    match first_word(text), benchmark:
        case "{", _:
            document = load_json(text, file)
            if "roster" in document:
                with located(file, document.line):
                    return json_file.stored_roster(document)
            if benchmark == "inrc2" and "assignments" in map(str.lower, document):
                return json_node(document, file)
            raise InputError("has no key 'roster'", file, document.line)
        case "<", "inrc1" | "inrc2" | "curtois" | "nottingham":
            return parse_xml(text, file)
        case "SOLUTION", "inrc1":
            return inrc1.parse_solution(text, file)
        case "SOLUTION", "inrc2":
            return parse_solution(text, file)
        case "<" | "SOLUTION", _:
            raise InputError("is in a solution format of another benchmark than the instance", file)
    cause = "is not a roster: expected JSON, a benchmark's solution, or a .csv or .xlsx grid"
    raise InputError(cause if text.strip() else "is empty", file, 1)

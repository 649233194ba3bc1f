"""Reading a ward file: each entry is handed to the `Ward` method that takes its keys."""

import inspect
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from jaxnrp.formats.reading.nodes import located
from jaxnrp.formats.reading.text import FilePath, check_encoding, stated_encoding
from jaxnrp.formats.reading.toml_text import TomlFile
from jaxnrp.formats.ward.tables.entries import add_table
from jaxnrp.formats.ward.tables.last_roster import add_last_roster
from jaxnrp.formats.ward.tables.sources import beside, sources_of, table_source
from jaxnrp.formats.ward.with_files import SECTIONS, Ward
from jaxnrp.model.errors import InputError, some, unknown
from jaxnrp.model.instance import Instance, Source
from jaxnrp.model.names import find
from jaxnrp.ward import builder, values
from jaxnrp.ward.advice import advise, advising
from jaxnrp.ward.builder import adopt_codes, outline, version_of
from jaxnrp.ward.review import is_nearly
from jaxnrp.ward.statement import VERSION
from jaxnrp.ward.values import Entry, KeyedError, fault

_FILE_KEYS = ("last_roster", "published", "advice", "encoding")
_DATED = ("cover", "staffing", "pairs", "leave", "fixed", "requests")  # a table may span a year


def read_ward(path: FilePath) -> Instance:
    """Read a ward file and the tables that it names."""
    return ward_of(TomlFile(path))


def ward_of(file: TomlFile) -> Instance:
    path = file.path
    with _entry_at(file, file.data):
        _check_version(file.data)
        known = [*keys_of(Ward), *SECTIONS, *_FILE_KEYS]
        top = _checked(file.data, known)
        wants_advice = values.flag("advice", top.get("advice"), True)
        try:
            encoding = check_encoding(top.get("encoding"))
        except InputError as error:
            raise fault("encoding", error.cause) from None
        settings: Entry = {"name": Path(path).stem}
        settings |= {key: top[key] for key in keys_of(Ward) if key in top}
        ward = Ward(**settings)
        for section in ("shifts", "nurses"):
            if top.get(section, []) == []:
                raise fault(section, f"a ward needs {section}")
    with advising(is_wanted=wants_advice, place=lambda: str(path)), stated_encoding(encoding):
        _fill(ward, file, top)
        with located(path):
            return ward.build().with_source(Source(top, str(Path(path).absolute())))


def _fill(ward: Ward, file: TomlFile, top: Entry) -> None:
    """Hand the ward all that `top`, the file's checked keys, holds beyond the settings."""
    path = file.path
    spelt = {values.fold_key(key): key for key in file.data}
    leavers: list[str] = []
    for section in SECTIONS:
        if section == "history" and (leavers := _leavers(ward, listed(top.get(section, [])))):
            advise(
                f"the history and balances of {some(leavers)} are passed over; no nurse is so named"
            )
        for position, entry in enumerate(listed(top.get(section, []))):
            if not (isinstance(entry, dict) and entry.get("nurse") in leavers):
                with _entry_at(file, entry, spelt[section], position):
                    _add_entry(ward, section, entry, file)
    if codes := _agreed_codes(file):
        adopt_codes(ward, codes)
    if "last_roster" in top:
        with _entry_at(file, {}, spelt["last_roster"]):
            if (source := table_source(file, top["last_roster"])) is None:
                raise InputError('last_roster must name a file in quotes, such as "march.xlsx"')
            add_last_roster(ward, source)
    if "published" in top:
        with _entry_at(file, top["published"], spelt["published"]):
            _add_published(ward, top["published"], path)


def _leavers(ward: Ward, histories: list[Any]) -> list[str]:
    """Those with a history who have been taken off the staff. A near miss is left to be refused."""
    if version_of(ward) == 1 or not histories:
        return []
    staff = {nurse.id for nurse in outline(ward).nurses}
    names = [entry.get("nurse") for entry in histories if isinstance(entry, dict)]
    gone = (name for name in names if isinstance(name, str) and find(name, staff) is None)
    lacking = [name for name in staff if name not in names]
    return [name for name in gone if not any(is_nearly(name, other) for other in lacking)]


def _agreed_codes(file: TomlFile) -> dict[str, str]:
    """The codes that the lists' tables give one meaning, and that so serve for rosters too."""
    tables = (table for key, table in sources_of(file) if key in SECTIONS)
    pairs = dict.fromkeys(pair for table in tables for pair in table.codes.items())
    meanings = Counter(sign for sign, _ in pairs)
    return {sign: meaning for sign, meaning in pairs if meanings[sign] == 1 and meaning}


def _add_published(ward: Ward, given: object, path: FilePath) -> None:
    """Its roster is the name of a file, or a table of rows in which "" is a day off."""
    stated = given if isinstance(given, dict) else {"roster": given}
    entry = _checked(stated, [*keys_of(Ward.add_published), "table"])
    if "table" in entry and "roster" not in entry:  # as last_roster names its file
        entry["roster"] = entry.pop("table")
    if "table" in entry:
        raise fault("table", "published takes either roster or table")
    match entry.get("roster"):
        case str(name):
            found, sheet = beside(path, name)
            entry["roster"] = found if sheet is None else f"{found}#{sheet}"
        case dict(rows):
            entry["roster"] = {
                nurse: [cell or None for cell in listed(row)] for nurse, row in rows.items()
            }
    _call(ward, Ward.add_published, entry)


def tables_of(path: FilePath) -> list[Path]:
    """The tables that a valid ward file takes its entries from."""
    return [source.path for key, source in sources_of(TomlFile(path)) if key in SECTIONS]


def listed(entries: object) -> list[Any]:
    return entries if isinstance(entries, list) else [entries]


def _check_version(data: Entry) -> None:
    version = next((data[key] for key in data if values.fold_key(key) == "version"), None)
    if version is None:
        raise fault("version", f"a ward file begins with: version = {VERSION}")
    if values.whole("version", version, 1) > VERSION:
        cause = f"has version {version}, but this jaxnrp reads up to {VERSION}; upgrade jaxnrp"
        raise fault("version", cause)


def _add_entry(ward: Ward, section: str, entry: object, file: TomlFile) -> None:
    method = getattr(builder.Ward, SECTIONS[section])  # the file has its keys already
    keys = keys_of(method)
    if (source := table_source(file, entry)) is not None:
        is_shared = source.serves("fixed", "requests")
        add = partial(_call, ward, method)
        with _passing_over(ward, source.path) if section in _DATED else nullcontext():
            add_table(ward, source, section, keys, add, is_shared=is_shared)
    elif isinstance(entry, dict):
        _call(ward, method, _checked(entry, keys))
    else:
        example = f"{{ {next(iter(keys))} = ... }}"
        raise InputError(f"expected an entry like {example} or a table's name, not {entry!r}")


@contextmanager
def _passing_over(ward: Ward, table: Path) -> Iterator[None]:
    """Within the block, days outside the horizon are no mistake, and get one warning."""
    horizon = ward.horizon
    days: list[int] = []
    ward.horizon = replace(horizon, passed_over=days)
    yield
    ward.horizon = horizon
    if days:
        dates = some(str(horizon.spell(day)) for day in sorted(set(days)))
        warnings.warn(
            f"{table}: entries outside the horizon are passed over: {dates}", stacklevel=1
        )


def _call(ward: Ward, method: Callable[..., None], entry: Entry) -> None:
    for key, required in keys_of(method).items():
        if required and key not in entry:
            raise fault(key, f"this entry has no {key!r}")
    method(ward, **entry)


@cache
def keys_of(function: Callable[..., Any]) -> dict[str, bool]:
    """The keys that `function` takes, and whether each is required."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default is p.empty for p in parameters if p.name != "self"}


def _checked(entry: Entry, known: Collection[str]) -> Entry:
    """The entry under the usual spelling of its keys."""
    checked: Entry = {}
    for key, value in entry.items():
        folded = values.fold_key(key)
        if folded not in known:
            raise fault(folded, unknown("key", key, known))
        if folded in checked:
            raise fault(folded, f"the key {folded!r} is given twice")
        checked[folded] = value
    return checked


@contextmanager
def _entry_at(file: TomlFile, entry: object, *keys: str | int) -> Iterator[None]:
    """Give errors the line of the key at fault, or else that of the entry, as for advice."""

    def place() -> str:
        line = file.line(*keys)
        return str(file.path) if line is None else f"{file.path}:{line}"

    try:
        with advising(place=place):
            yield
    except InputError as error:
        if error.file is not None:
            raise
        if isinstance(error, KeyedError) and isinstance(entry, Mapping):
            keys += tuple(key for key in entry if values.fold_key(key) == error.key)[-1:]
        raise InputError(error.cause, file.path, file.line(*keys)) from None

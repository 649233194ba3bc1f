"""How a ward file names a table: as "ward.xlsx#Leave", or as { table = "leave.csv", ... }."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jaxnrp.formats.reading.tables import Table, split_sheet
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.reading.toml_text import TomlFile
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.names import fold
from jaxnrp.ward import values


@dataclass(frozen=True, kw_only=True)
class TableSource:
    """A table beside the ward file.

    `defaults` are keys for all its entries, and `codes` says what a grid's own codes mean.
    """

    ward_file: TomlFile
    path: Path
    sheet: str | None
    defaults: values.Entry
    codes: dict[str, str]

    def is_same(self, other: "TableSource") -> bool:
        return self.path.samefile(other.path) and fold(self.sheet or "") == fold(other.sheet or "")

    def namesakes(self) -> Iterator[tuple[str, "TableSource"]]:
        """Each place where the ward file names this table's file, with the key there."""
        return (pair for pair in sources_of(self.ward_file) if pair[1].path.samefile(self.path))

    def used_sheets(self, table: Table) -> set[str]:
        """The further sheets of `table` that the ward file names, folded."""
        others = self.namesakes() if table.further else ()
        return {fold(other.sheet or "") for _, other in others}

    def serves(self, *keys: str) -> bool:
        """Whether the ward file also names this table under one of `keys`."""
        return any(key in keys and self.is_same(other) for key, other in self.namesakes())


def sources_of(ward_file: TomlFile) -> Iterator[tuple[str, TableSource]]:
    """Each table of a ward file, with its key. A missing one is reported when it is read."""
    for key, entries in ward_file.data.items():
        for entry in entries if isinstance(entries, list) else [entries]:
            named = entry.get("roster", entry) if isinstance(entry, Mapping) else entry
            with suppress(InputError):
                if (source := table_source(ward_file, named)) is not None:
                    yield values.fold_key(key), source


def table_source(ward_file: TomlFile, entry: object) -> TableSource | None:
    """The table that `entry` names, or None if it is an entry like any other."""
    if isinstance(entry, str):
        entry = {"table": entry}
    if not isinstance(entry, Mapping) or "table" not in map(values.fold_key, entry):
        return None
    defaults = {values.fold_key(key): value for key, value in entry.items()}
    path, sheet = beside(ward_file.path, values.text("table", defaults.pop("table")))
    codes = defaults.pop("codes", {})
    if not isinstance(codes, Mapping):
        raise values.fault("codes", f'codes must be like {{ X = "off" }}, not {codes!r}')
    meanings = {fold(code): values.text("codes", meaning) for code, meaning in codes.items()}
    return TableSource(
        ward_file=ward_file, path=path, sheet=sheet, defaults=defaults, codes=meanings
    )


def beside(ward_file: FilePath, name: str) -> tuple[Path, str | None]:
    """The file and the sheet that `name` means in a ward file."""
    file, sheet = split_sheet(name)
    found = Path(ward_file).parent / file.strip().replace("\\", "/")
    try:
        if found.is_file():
            return found, sheet
        others = [other.name for other in found.parent.glob("*.*") if other != Path(ward_file)]
    except (OSError, ValueError):
        others = []
    raise InputError(unknown("file", file, others))

"""The tree that text, XML and JSON files are parsed to, so that one reader serves all forms.

Each node knows its place in the file, for messages, and whether it has been read, so that
nothing in a file can be passed over unnoticed.
"""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import SHOWN, InputError, some, unknown
from jaxnrp.model.limits import MAX_COUNT
from jaxnrp.model.rules import WEEKDAYS

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")


@dataclass(eq=False, slots=True)
class Node:
    """A value, a record or a list. Names of children are matched in any letter case."""

    name: str
    file: FilePath
    line: int | None
    text: str = ""
    children: list[Node] = field(default_factory=list)
    was_read: bool = False
    passed_over: str = ""  # why it has no effect, if one would expect it to

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def part(self, name: str, text: str = "", children: Iterable[Node] = ()) -> Node:
        """A new node at this one's place."""
        return Node(name, self.file, self.line, text.strip(), list(children))

    def every(self, name: str) -> list[Node]:
        """The children called `name`, which now count as read."""
        found = [child for child in self.children if child.name.lower() == name.lower()]
        for child in found:
            child.was_read = True
        return found

    def get(self, name: str) -> Node | None:
        found = self.every(name)
        if len(found) > 1:
            raise found[1].error(f"{self.name} has {name} twice")
        return found[0] if found else None

    def __getitem__(self, name: str) -> Node:
        if (child := self.get(name)) is None:
            raise self.error(f"{self.name} has no {name}")
        return child

    def entries(self, name: str, *, optional: bool = False) -> list[Node]:
        """The members of the list called `name`."""
        members = self.get(name) if optional else self[name]
        if members is None:
            return []
        if members.text:
            raise members.error(f"{name} must be a list, not {members.shown}")
        for member in members.children:
            member.was_read = True
        return members.children

    def skip(self, *names: str) -> None:
        """Pass over children that have no bearing on the problem."""
        for name in names:
            for child in self.every(name):
                child.children.clear()

    def check_all_read(self, *, expected: Collection[str] = ()) -> None:
        """Refuse the first part that no reader has asked for.

        One warning names all that were passed over, except for the `expected` reasons.
        """
        lines: dict[str, list[str]] = {}
        for node in self._parts_read():
            if node.passed_over and node.passed_over not in expected:
                lines.setdefault(node.passed_over, []).append(str(node.line))
        if lines:
            found = (f"{why} (line {some(dict.fromkeys(at))})" for why, at in lines.items())
            warnings.warn(f"{self.file}: {'; '.join(found)}", stacklevel=2)

    def _parts_read(self) -> Iterator[Node]:
        for child in self.children:
            if not child.was_read:
                raise child.error(f"{child.name[:SHOWN]} in {self.name} is not supported")
            yield child
            yield from child._parts_read()

    @property
    def shown(self) -> str:
        return repr(self.text[:SHOWN])

    def id(self) -> str:
        if not self.text:
            raise self.error(f"{self.name} needs a name")
        return self.text

    def integer(self, low: int = 0, high: int = MAX_COUNT) -> int:
        if not _INTEGER.fullmatch(self.text) or not low <= int(self.text) <= high:
            wanted = f"a whole number from {low} to {high}"
            raise self.error(f"{self.name} must be {wanted}, not {self.shown}")
        return int(self.text)

    def among(self, kind: str, ids: Collection[str]) -> str:
        """The text, which must be exactly one of `ids`."""
        if self.text not in ids:
            raise self.error(unknown(kind, self.text, ids))
        return self.text

    def says(self, keyword: str) -> bool:
        return self.text.lower() == keyword.lower()

    def keyword(self, kind: str, keywords: Collection[str]) -> str:
        """The one of `keywords` that this is, in any letter case."""
        return next(filter(self.says, keywords), None) or self.among(kind, keywords)

    def flag(self) -> bool:
        return self.keyword(f"value of {self.name}", ("0", "1", "false", "true")) in ("1", "true")

    def weekday(self) -> int:
        names = [*WEEKDAYS, *(name[:3] for name in WEEKDAYS)]
        return names.index(self.keyword("weekday", names)) % 7

    def date(self) -> datetime.date:
        try:
            return datetime.date.fromisoformat(self.text)
        except ValueError:
            raise self.error(
                f"{self.name} must be a date as YYYY-MM-DD, not {self.shown}"
            ) from None

    def day(self, start: datetime.date, days: int) -> int:
        """The position of a date in the horizon."""
        day = (self.date() - start).days
        if not 0 <= day < days:
            raise self.error(f"{self.text} is outside the {days} days from {start}")
        return day

    def split(self, separator: str | None, name: str) -> list[Node]:
        """The values between separators, each called `name`; None separates at white space."""
        return [self.part(name, text) for text in self.text.split(separator) if self.text]

    def record(self, separator: str | None, names: Sequence[str], *, rest: str = "") -> Node:
        """The values between separators, called `names`. `rest` names all that follows them."""
        values = self.text.split(separator, len(names))
        if len(values) < len(names) or (len(values) > len(names) and not rest):
            raise self.error(f"expected {', '.join(names)}; found {self.shown}")
        pairs = zip([*names, rest] if rest else names, [*values, ""], strict=False)
        return self.part(self.name, children=[self.part(name, text) for name, text in pairs])


def by_id(
    kind: str, records: Iterable[Node], key: str = "id", *, most: int = MAX_COUNT
) -> dict[str, Node]:
    """Records by their id, which must not repeat."""
    found: dict[str, Node] = {}
    for record in records:
        name = record[key].id() if key else record.id()
        if found.setdefault(name, record) is not record:
            raise record.error(f"{kind} {name!r} is listed twice")
        if len(found) > most:
            raise record.error(f"there are more than the limit of {most:,} {kind}s")
    return found


@contextmanager
def located(file: FilePath, line: int | None = None) -> Iterator[None]:
    """Give a place to the model's own errors, which know of no file."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise InputError(error.cause, file, line) from None

"""TOML with line numbers, which `tomllib` does not keep, and TOML values as text."""

import datetime
import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from jaxnrp.formats.reading.text import FilePath, check_value_count, read_text
from jaxnrp.model.errors import InputError

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{3,5}|"(?:[^"\\]++|\\.)*+"'''
    r"""|'{3}[\s\S]*?'{3,5}|'[^']*+'|#.*|[\[\]{},=\n]|[^\s\[\]{},=#"']+"""
)
# `tomllib` takes memory in the square of a dotted key's length.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{100}}", re.MULTILINE)
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")


class TomlFile:
    """A parsed file that can tell on which line each key and each member of a list stands."""

    def __init__(self, path: FilePath, text: str | None = None) -> None:
        self.path = path
        self._text = read_text(path) if text is None else text
        check_value_count(sum(map(self._text.count, ",\n")), path)
        if _DEEP_KEY.search(self._text):
            raise InputError("is nested too deeply", path)
        try:
            self.data = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except (ValueError, RecursionError):
            raise InputError("has too long a number or is nested too deeply", path) from None

    def line(self, *keys: str | int) -> int | None:
        """The line of `keys`, or of the closest thing around it that the file has."""
        around = (keys[:length] for length in range(len(keys), 0, -1))
        return next((self._lines[path] for path in around if path in self._lines), None)

    def _syntax_error(self, message: str) -> InputError:
        lines = self._text.rstrip().split("\n")
        place = _PLACE.search(message)
        line = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
        cause = f"is not valid TOML: {_PLACE.sub('', message).lower()}"
        if re.search("[“”„‘’]", lines[line - 1]):
            cause += '; use plain quotes ("), not curly ones'
        elif message.startswith("Invalid value"):
            cause += "; text needs quotes, and true and false are in lower case"
        elif message.startswith("Unclosed array"):
            cause += "; is a comma or a ] missing before this?"
        return InputError(cause, self.path, line)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        """One pass over the tokens, which may assume valid TOML."""
        lines: dict[KeyPath, int] = {}
        members: Counter[KeyPath] = Counter()  # seen so far in each array
        opened: list[tuple[str, KeyPath]] = []  # the brackets and braces not yet closed
        table: KeyPath = ()  # of the last [heading] or [[heading]]
        here: KeyPath = ()  # of the last key or member
        line = 1
        previous = ""
        tokens = (match[0] for match in _TOKEN.finditer(self._text) if match[0][0] != "#")
        for token in tokens:
            if token == "[" and not opened and previous != "=":
                name = next(tokens)
                table = (_key(next(tokens) if name == "[" else name),)
                lines.setdefault(table, line)
                if name == "[":
                    members[table] += 1
                    table = (*table, members[table] - 1)
                    lines[table] = line
                continue
            if token == "=":
                here = opened[-1][1] if opened else table
                is_quoted = previous != _key(previous)
                for key in [_key(previous)] if is_quoted else previous.split("."):
                    here = (*here, key)
                    lines.setdefault(here, line)
            elif token in ("]", "}"):
                del opened[-1:]  # nothing is open at the end of a heading
            elif token != "\n" and previous in ("[", ",") and opened[-1][0] == "[":
                members[array := opened[-1][1]] += 1
                here = (*array, members[array] - 1)
                lines[here] = line
            if token in ("[", "{"):
                opened.append((token, here))
            line += token.count("\n")
            previous = previous if token == "\n" else token
        return lines


def _key(token: str) -> str:
    return token.strip("\"'")


def toml_value(value: object) -> str:
    """`value` on one line. Members of a mapping that are None are left out.

    tomli-w is not used, as it spreads long entries over many lines and has no place for comments.
    """
    if isinstance(value, Mapping):
        pairs = (f"{_bare(key)} = {toml_value(v)}" for key, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    # JSON's scalars are TOML's too, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _bare(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)

"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

SHOWN = 80  # characters of a faulty value that a message repeats


class InputError(ValueError):
    """Input that is malformed, contradictory, unsupported or beyond a documented limit."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        place = f"{self.file}" if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.cause}"


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a name that is not among `choices`, with the nearest that is."""
    name = name[:SHOWN] if isinstance(name, str) else name
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0)
    if not nearest:
        return f"unknown {kind} {name!r}; there is none to choose from"
    return f"unknown {kind} {name!r}; did you mean {by_folded[nearest[0]]!r}?"

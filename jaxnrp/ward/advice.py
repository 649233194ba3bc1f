"""Warnings about keys that can have no effect. They are no errors, as stored wards must open."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack


@dataclass(frozen=True)
class _Audience:
    """Whether advice is wanted, and how to find the file and line that are being read."""

    is_wanted: bool = True
    place: Callable[[], str] | None = None


_AUDIENCE: ContextVar[_Audience] = ContextVar("audience", default=_Audience())  # noqa: B039


def advise(text: str) -> None:
    """Warn, with the place in the ward file if one is being read."""
    audience = _AUDIENCE.get()
    if audience.is_wanted:
        placed = f"{audience.place()}: {text}" if audience.place else text
        warnings.warn(placed, stacklevel=_own_frames())


def _own_frames() -> int:
    """How many calls, this one included, lie within jaxnrp, so as to blame the user's own line."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    return len(list(takewhile(lambda name: name.startswith("jaxnrp."), modules)))


@contextmanager
def advising(*, is_wanted: bool = True, place: Callable[[], str] | None = None) -> Iterator[None]:
    """Within the block, withhold advice or give it a place."""
    outer = _AUDIENCE.get()
    inner = replace(outer, is_wanted=is_wanted and outer.is_wanted, place=place or outer.place)
    token = _AUDIENCE.set(inner)
    try:
        yield
    finally:
        _AUDIENCE.reset(token)

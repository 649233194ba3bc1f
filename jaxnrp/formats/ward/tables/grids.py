"""Leave, fixed shifts and wishes as grids: each cell that is filled in is one entry."""

import re
import warnings
from collections.abc import Container, Iterator
from typing import NamedTuple

from jaxnrp.formats.grids.codes import (
    find_shift,
    is_filler,
    is_zero,
    leave_days,
    may_be_leave,
    meanings,
    refuse_codes,
    split_code,
)
from jaxnrp.formats.grids.grid import Grid, Square
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.ward.tables.sources import TableSource
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import DASHES, find, fold
from jaxnrp.ward.values import Entry

GRID_LISTS = ("leave", "fixed", "requests")
DEFAULT_WISH_WEIGHT = 1

_DAYS_AFTER = 31  # on which the ward may heed leave and fixed shifts beyond its horizon
# In a grid of ticks: what spreadsheets in each language save for false, and the words for no.
_FALSE = fold(
    "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis fals ложь "
    "хибність yanliş yanlış ψευδές väär aplams klaidinga netočno ósatt salah sai 假 偽 거짓 เท็จ "
    "n no nein non nee nej nei nie nem não нет ні όχι hayır hayir none nil"
).split()
_EMPTY_BOXES = ("☐", "□")
_WISH = re.compile(
    r"(?P<avoid>(?:not|no|avoid)\s+|[!-]\s*)?(?P<shifts>.+?)(?:\s*\((?P<weight>\d+|hard)\))?",
    re.IGNORECASE | re.DOTALL,
)
_ALTERNATIVES = re.compile(r"\s*[,;|/\n]\s*|\s+or\s+")


class _Mark(NamedTuple):
    """What a nurse has on a day. `text` is the square's, or what the ward's codes make of it."""

    nurse: str
    day: int
    square: Square
    text: str


def grid_entries(
    grid: Grid,
    instance: Instance,
    section: str,
    source: TableSource,
    *,
    is_shared: bool,
    may_be_past: bool,
) -> Iterator[tuple[Square, Entry]]:
    """The entries of the list `section`, each with its square.

    A grid `is_shared` if the ward reads both leave and shifts from it.
    """
    period = Period.of(instance)
    if max(grid.headings) < 0 and may_be_past:
        warnings.warn(f"{source.path}: has only past days, so no {section} {period}", stacklevel=2)
        return
    if not any(day in period for day in grid.headings):
        raise grid.header_error(f"has none of the days {period}")
    codes = meanings(instance, source.codes)
    days = range(period.days + _DAYS_AFTER * (section != "requests"))
    marks = [
        _Mark(nurse, day, squares[day], codes.get(fold(squares[day].text), squares[day].text))
        for nurse, squares in grid.squares.items()
        for day in days
        if day in squares
    ]
    inside = [mark for mark in marks if mark.day in period]
    for mark in inside:
        mark.square.value()  # a spreadsheet's error comes before any doubt about codes
    if not any(mark.text for mark in inside):
        cause = f"gives no {section} {period}; only text is read, and no colours"
        warnings.warn(f"{source.path}: {cause}", stacklevel=2)
    if section == "leave" and not is_shared:
        _check_one_code_each(inside, instance, codes)
    has_blanks = not all(mark.square.text for mark in inside)
    on_leave = {nurse: leave_days(instance, nurse) for nurse in grid.squares}
    gives_leave = section == "fixed" and source.serves("leave")
    unread = grid.headings.keys() - {*days}
    faults = []
    for mark in (mark for mark in marks if fold(mark.text)):
        try:
            mark.square.value()
            if section == "leave":
                entry = _leave(mark.text, instance, is_shared=is_shared)
            elif is_filler(mark.text, instance.shift_ids) and not has_blanks:
                continue  # this grid's way to leave a cell empty
            else:
                is_leave = mark.day in on_leave[mark.nurse] or (
                    gives_leave and mark.day not in period
                )
                entry = _duty(mark.text, instance, is_fixed=section == "fixed", is_leave=is_leave)
        except InputError as error:
            if mark.day in period:
                faults.append((mark.square, error.cause))
            unread.add(mark.day)
            continue
        if entry is not None:
            on = mark.day if period.start is None else period.date(mark.day)
            yield mark.square, {"nurse": [mark.nurse], "on": on, **entry}
    refuse_codes(faults)
    is_history = min(unread, default=0) < 0 and source.serves("last_roster")
    grid.warn_of_days(day for day in unread if day >= 0 or not is_history)


def advice_on(code: str, meaning: str) -> str:
    return (
        f'to say what a code means, give the ward or the table codes = {{ "{code}" = "{meaning}" }}'
    )


def _is_no_leave(text: str, instance: Instance) -> bool:
    is_false = fold(text) in _FALSE
    is_blank = not fold(text).strip("".join((*DASHES, *_EMPTY_BOXES, "−")))
    return (is_blank or is_false or is_zero(text)) and find(text, instance.shift_ids) is None


def _leave(text: str, instance: Instance, *, is_shared: bool) -> Entry | None:
    """Any code is leave, unless it names a shift or looks like a slip for one."""
    if _is_no_leave(text, instance) or (is_shared and _wish(text, instance) is not None):
        return None
    is_open = "?" in text or re.match("=.", text)  # a formula that was saved as text
    if is_open or not may_be_leave(text, instance.shift_ids, instance.skills):
        doubt = "leave or not" if is_open else "leave or a shift"
        raise InputError(f"{text!r} may be {doubt}; {advice_on(text, 'leave')}")
    return {}


def _check_one_code_each(marks: list[_Mark], instance: Instance, codes: Container[str]) -> None:
    """In a grid without an empty cell, one of the codes is likely to mean that she is at work."""
    if any(_is_no_leave(mark.text, instance) for mark in marks):
        return
    first_codes: dict[str, str] = {}
    for mark in marks:
        first = first_codes.setdefault(mark.nurse, mark.text)
        if fold(first) != fold(mark.text) and fold(mark.square.text) not in codes:
            cause = f"no cell is empty, so {first!r} or {mark.text!r} may not be leave"
            raise mark.square.error(f"{cause}; {advice_on(first, '')}")


def _duty(text: str, instance: Instance, *, is_fixed: bool, is_leave: bool) -> Entry | None:
    """A fixed shift or a wish. Any other code on a day of leave is that leave."""
    wish = _wish(text, instance)
    if wish is None:
        if is_leave and may_be_leave(text, instance.shift_ids, instance.skills):
            return None
        known = [*instance.shift_ids, "off"]
        doubt = f"{text!r} may be a day off or nothing;"
        cause = doubt if is_filler(text, known) else f"{unknown('shift', text, known)} -"
        raise InputError(f"{cause} {advice_on(text, 'off')}")
    if not is_fixed:
        return wish
    if "avoid" in wish or "weight" in wish:
        raise InputError(f"{text!r} is a wish, which belongs under requests")
    return {"shift" if key == "want" else key: value for key, value in wish.items()}


def _wish(text: str, instance: Instance) -> Entry | None:
    """The keys of a request in a cell such as "Late", "off (20)" or "not Night", if it is one."""
    if (plain := _choice(text, instance)) is not None:
        return plain
    parts = _WISH.fullmatch(text)
    if parts is None or (wish := _choice(parts["shifts"], instance)) is None:
        return None
    if parts["avoid"]:
        wish["avoid"] = wish.pop("want")
    if parts["weight"]:
        wish["weight"] = parts["weight"]
    return wish


def _choice(text: str, instance: Instance) -> Entry | None:
    """What is wanted in "Late", "Late/Senior" or "Early, Late"."""
    known = [*instance.shift_ids, "off", "work"]
    if (shift := find_shift(text, instance.shift_ids)) is not None:
        typed_skill = split_code(text, instance.shift_ids)[1]
        if typed_skill is None:
            return {"want": [shift]}
        if (skill := find(typed_skill, instance.skills)) is not None:
            return {"want": [shift], "skill": skill}
    names = [
        find(part, instance.shift_ids) or find(part, known) for part in _ALTERNATIVES.split(text)
    ]
    return {"want": names} if all(names) else None

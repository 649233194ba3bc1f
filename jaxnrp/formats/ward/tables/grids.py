"""Leave, fixed shifts and wishes as grids: each cell that is filled in is one entry."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jaxnrp.formats.grids.codes import find_shift, leave_days, may_be_leave, split_code
from jaxnrp.formats.grids.layout import Grid
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Cell
from jaxnrp.model.errors import unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import DASHES, find, fold
from jaxnrp.ward.values import Entry

GRID_LISTS = ("leave", "fixed", "requests")
DEFAULT_WISH_WEIGHT = 1

_NO_LEAVE = ("0", "n", "no", "false")  # in a grid of ticks
_WISH = re.compile(
    r"(?P<avoid>(?:not|no|avoid)\s+|[!-]\s*)?(?P<shifts>.+?)(?:\s*\((?P<weight>\d+|hard)\))?",
    re.IGNORECASE | re.DOTALL,
)
_ALTERNATIVES = re.compile(r"\s*[,;|/\n]\s*|\s+or\s+")


@dataclass(frozen=True, kw_only=True)
class _Mark:
    """What a nurse has on a day. `text` is the cell's, or what the ward's `codes` make of it."""

    nurse: str
    day: int
    cell: Cell
    text: str
    is_explained: bool


def grid_entries(
    grid: Grid, instance: Instance, section: str, codes: Mapping[str, str], *, is_shared: bool
) -> Iterator[tuple[Cell, Entry]]:
    """The entries of the list `section`, each with its cell. Days outside the horizon give none.

    A grid `is_shared` if the ward reads both leave and shifts from it.
    """
    period = Period.of(instance)
    if not any(day in period for day in grid.headings):
        raise grid.header_error(f"has none of the days {period}")
    marks = list(_marks(grid, period, codes))
    if not any(mark.text for mark in marks):
        cause = f"gives no {section} {period}; only text is read, and no colours"
        warnings.warn(f"{grid.table.path}: {cause}", stacklevel=2)
    if section == "leave":
        found = _leave(grid, instance, marks, is_shared=is_shared)
    else:
        found = _duties(grid, instance, marks, are_fixed=section == "fixed")
    for mark, entry in found:
        on = mark.day if period.start is None else period.date(mark.day)
        yield mark.cell, {"nurse": [mark.nurse], "on": on, **entry}


def advice_on(code: str, meaning: str) -> str:
    example = f'{{ table = "...", codes = {{ "{code}" = "{meaning}" }} }}'
    return f"to say what a code means, name the grid as {example}"


def _marks(grid: Grid, period: Period, codes: Mapping[str, str]) -> Iterator[_Mark]:
    for nurse, cells in grid.cells.items():
        for day, cell in sorted(pair for pair in cells.items() if pair[0] in period):
            typed = grid.table.value(cell)
            text = codes.get(fold(typed), typed)
            yield _Mark(
                nurse=nurse, day=day, cell=cell, text=text, is_explained=fold(typed) in codes
            )


def _leave(
    grid: Grid, instance: Instance, marks: list[_Mark], *, is_shared: bool
) -> Iterator[tuple[_Mark, Entry]]:
    """Any code is leave, unless it names a shift or looks like a slip for one."""
    shift_ids = instance.shift_ids
    nothing = {"", *DASHES, *_NO_LEAVE} - {*map(fold, shift_ids)}
    filled = [mark for mark in marks if fold(mark.text) not in nothing]
    if len(filled) == len(marks) and not is_shared:
        _check_one_code_each(grid, filled)
    for mark in filled:
        if is_shared and _wish(mark.text, instance) is not None:
            continue
        if "?" in mark.text or not may_be_leave(mark.text, shift_ids, instance.skills):
            doubt = "leave or a shift" if "?" not in mark.text else "leave or not"
            cause = f"{mark.text!r} may be {doubt}; {advice_on(mark.text, 'leave')}"
            raise grid.table.error(mark.cell, cause)
        yield mark, {}


def _check_one_code_each(grid: Grid, marks: list[_Mark]) -> None:
    """In a grid without an empty cell, one of the codes is likely to mean that she is at work."""
    first_codes: dict[str, str] = {}
    for mark in marks:
        first = first_codes.setdefault(mark.nurse, mark.text)
        if fold(first) != fold(mark.text) and not mark.is_explained:
            cause = f"no cell is empty, so {first!r} or {mark.text!r} may not be leave"
            raise grid.table.error(mark.cell, f"{cause}; {advice_on(first, '')}")


def _duties(
    grid: Grid, instance: Instance, marks: list[_Mark], *, are_fixed: bool
) -> Iterator[tuple[_Mark, Entry]]:
    """Fixed shifts or wishes. Any other code on a day of leave is that leave."""
    has_blanks = not all(mark.cell.text for mark in marks)
    on_leave = {nurse: leave_days(instance, nurse) for nurse in grid.cells}
    for mark in (mark for mark in marks if mark.text):
        wish = _wish(mark.text, instance)
        if wish is None:
            is_leave = mark.day in on_leave[mark.nurse]
            if is_leave and may_be_leave(mark.text, instance.shift_ids, instance.skills):
                continue
            if mark.text in DASHES and not has_blanks:  # this grid's way to leave a cell empty
                continue
            raise grid.table.error(mark.cell, _complaint(mark.text, instance))
        if not are_fixed:
            yield mark, wish
        elif "avoid" in wish or "weight" in wish:
            cause = f"{mark.text!r} is a wish, which belongs under requests"
            raise grid.table.error(mark.cell, cause)
        else:
            yield mark, {"shift" if key == "want" else key: value for key, value in wish.items()}


def _complaint(text: str, instance: Instance) -> str:
    if text in DASHES:
        return f"{text!r} may be a day off or nothing; {advice_on(text, 'off')}"
    return f"{unknown('shift', text, [*instance.shift_ids, 'off'])} - {advice_on(text, 'off')}"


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

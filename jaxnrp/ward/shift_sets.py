"""Shifts in a ward's words, and sets of them: ids, "work" for any shift and "off" for none."""

from collections.abc import Collection, Sequence

from jaxnrp.model import limits
from jaxnrp.model.errors import unknown
from jaxnrp.model.instance import Shift
from jaxnrp.model.names import DAY_OFF, find, fold
from jaxnrp.model.rules import OFF, SOME_SHIFT, Shifts
from jaxnrp.ward import values

# A ward may call a shift "Off". No shift id holds a slash, so "/off" always means the word.
_WORDS = {"work": SOME_SHIFT, "off": OFF, "/work": SOME_SHIFT, "/off": OFF}
LEAVE = "/leave"  # in the steps of a pattern and in a history only


def parse_shift(
    id: object, hours: object, start: object, end: object, booked: object, taken: Collection[str]
) -> Shift:
    """An entry of `shifts`."""
    name = values.new_name("id", "shift", id, taken, limits.MAX_SHIFTS)
    if "/" in name or name == SOME_SHIFT:
        raise values.fault("id", f"shift {name!r}: '/' and a lone '*' are reserved in rosters")
    minutes = None if hours is None else values.minutes("hours", hours, 0, limits.MAX_AMOUNT)
    is_booked = values.flag("booked", booked, False)
    if start is None and end is None:
        return Shift(id=name, minutes=minutes, booked=is_booked)
    if start is None or end is None:
        raise values.fault("id", f"shift {name!r} needs both a start and an end, or neither")
    times = (values.time_of_day("start", start), values.time_of_day("end", end))
    begins, ends = values.time_span(*times)
    minutes = ends - begins if minutes is None else minutes
    return Shift(id=name, minutes=minutes, start=begins, end=ends, booked=is_booked)


def spell_shift(shift: Shift) -> values.Entry:
    """The inverse of `parse_shift`."""
    hours = None if shift.minutes is None else values.spell_hours(shift.minutes)
    if shift.start is None or shift.end is None:
        return {"id": shift.id, "hours": hours}
    return {
        "id": shift.id,
        "start": values.spell_time(shift.start),
        "end": values.spell_time(shift.end),
        "hours": None if shift.minutes == shift.end - shift.start else hours,
    }


def one_day(key: str, value: object, shift_ids: Collection[str]) -> str | None:
    """A shift id, `OFF`, or `SOME_SHIFT` for "work"."""
    if value is OFF:
        return OFF
    name = values.text(key, value)
    if (shift := find(name, shift_ids)) is not None:
        return shift
    if fold(name) in _WORDS:
        return _WORDS[fold(name)]
    if key in ("steps", "recent") and fold(name) in ("leave", LEAVE):
        return LEAVE
    if key == "recent" and name in DAY_OFF:  # as in the grid that history is copied from
        return OFF
    raise values.fault(key, unknown("shift", name, [*shift_ids, "work", "off"]))


def shift_set(key: str, value: object, shift_ids: Collection[str]) -> Shifts:
    """The shift ids that `value` names, and `OFF` if it names that."""
    named = {one_day(key, item, shift_ids) for item in values.members(key, value, shift_ids)}
    return frozenset((named | set(shift_ids) if SOME_SHIFT in named else named) - {SOME_SHIFT})


def work_set(key: str, value: object, shift_ids: Collection[str], refusal: str) -> frozenset[str]:
    """A `shift_set` without the day off, which is refused in the words of `refusal`."""
    chosen = shift_set(key, value, shift_ids)
    if OFF in chosen:
        raise values.fault(key, refusal)
    return frozenset(filter(None, chosen))


def spell_day(shift: str | None, shift_ids: Collection[str]) -> str:
    """The inverse of `one_day`."""
    word = {OFF: "off", SOME_SHIFT: "work", LEAVE: "leave"}.get(shift)
    if word is None:
        return str(shift)
    return f"/{word}" if word in map(fold, shift_ids) else word


def spell_set(shifts: Shifts, shift_ids: Sequence[str]) -> str | list[str]:
    """The inverse of `shift_set`."""
    days: list[str | None] = [shift for shift in shift_ids if shift in shifts]
    if len(days) == len(shift_ids):
        days = [SOME_SHIFT]
    names = [spell_day(day, shift_ids) for day in days + [d for d in (OFF, LEAVE) if d in shifts]]
    return names[0] if len(names) == 1 else names

"""What the text in a cell of a grid stands for: a shift, a day off, or leave."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from jaxnrp.formats.grids.grid import Square
from jaxnrp.model.errors import InputError, some
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import DASHES, DAY_OFF, find, fold
from jaxnrp.model.rules import HARD

# The words of the workbook that we write.
LEAVE = "Leave"
ON_DUTY = " on duty"
TOTAL_HEADINGS = ("Shifts", "Hours")

# 3, -1, 37.5, 37:30, 2/3, 80%, 2 days
COUNT = re.compile(r"[-+−(]?\d[\d .,:/]*([%hd)]| [^\W\d]+\.?)?|[-–—]")

_ZERO = re.compile(
    r"[-+−('£$€ ]*[.,]?0[0 .,:]*(e[-+]?\d+)?\)? ?([%€]|[^\W\d]+[0 ]*)?\.?"  # in any unit
    r"|12:00(:00)? ?am|\D*(1899.12.3[01]|1900.01.00|3[01].12.1899|[01./-]+1900)[0 :]*"  # as a date
    r"|-?\d([.,]\d+)?e-[1-9]\d"  # what rounding leaves of it
)
_CODES_NAMED = 40
_SHIFT_AND_SKILL = re.compile(r"(.*?)\s*/\s*(.*)|(.*?)\s*\((.*)\)", re.DOTALL)
_RESEMBLANCE = 0.75  # from which a word is taken for a misspelt shift
_SHORTEST_WORD = 4  # letters; any shorter code resembles some other


def split_code(text: str, shift_ids: Collection[str]) -> tuple[str, str | None]:
    """The shift and the skill as typed in "Night", "Night/Senior" or "Night (Senior)"."""
    parts = _SHIFT_AND_SKILL.fullmatch(text)
    if parts is None or find(text, shift_ids) is not None:
        return text, None
    if parts[1] is not None:
        return parts[1], parts[2]
    # A shift's own name may have brackets, as in "Day (long) (Senior)".
    named = [s for s in shift_ids if fold(text).startswith(f"{fold(s)} (")]
    if named:
        shift = max(named, key=len)
        return shift, fold(text)[len(fold(shift)) + 2 : -1]
    return parts[3], parts[4]


def find_shift(text: str, shift_ids: Collection[str]) -> str | None:
    """The shift that a cell names, with or without a skill."""
    return find(split_code(text, shift_ids)[0], shift_ids)


def is_day_off(text: str, shift_ids: Collection[str]) -> bool:
    is_named_so = fold(text) in DAY_OFF and fold(text) not in map(fold, shift_ids)
    return not text or is_named_so or is_filler(text, shift_ids)


def is_filler(text: str, shift_ids: Collection[str]) -> bool:
    """Whether `text` is a dash, or the 0 that a formula makes of an empty cell."""
    if text == "0":
        return not any(shift.strip("0:") == "" for shift in shift_ids)
    return text in DASHES and text not in shift_ids


def is_zero(text: str) -> bool:
    """Whether `text` is 0, 0.00, 00:00, 0 h or the like, in the digits of any script."""
    return _ZERO.fullmatch(re.sub(r"\d", lambda digit: str(int(digit[0])), fold(text))) is not None


def meanings(instance: Instance, own: Mapping[str, str]) -> dict[str, str]:
    """What each folded code means: by a table's `own` word, or else by the ward's.

    The ward's cannot redefine a shift, or the rosters that we write would not read back.
    """
    common = {}
    for code, meaning in instance.meanings.items():
        if (shift := find(code, instance.shift_ids)) is None:
            common[code] = meaning
        elif fold(meaning) != code and code not in own:
            cause = f"{shift!r} is read as that shift, and not as the code for {meaning!r}"
            warnings.warn(cause, stacklevel=2)
    return common | dict(own)


def refuse_codes(faults: Sequence[tuple[Square, str]]) -> None:
    """One error for all squares that were not understood: why the first, and each other code."""
    if not faults:
        return
    firsts: dict[str, Square] = {}
    for square, _ in faults:
        firsts.setdefault(fold(square.text), square)
    first, *others = firsts.values()
    error = first.error(faults[0][1])
    places = [f"{square.text!r} ({square.table.place(square.cell)})" for square in others]
    more = f"; nor are these understood: {some(places, _CODES_NAMED)}" if others else ""
    raise InputError(error.cause + more, error.file, error.line)


def leave_days(instance: Instance, nurse_id: str) -> set[int]:
    """The days on which a hard request keeps a nurse from all work, as leave does."""
    # Re-planning excuses the requests that the frozen days break, but the leave remains.
    stated = instance.stated
    nurse = next(nurse for nurse in stated.nurses if nurse.id == nurse_id)
    all_work = set(instance.shift_ids)
    return {
        request.day
        for request in nurse.requests
        if request.weight is HARD and request.day is not None and request.skill is None
        if not request.wanted and request.shifts == all_work
        if request.day in nurse.within(range(instance.days))
    }


def may_be_leave(text: str, shift_ids: Collection[str], skills: Collection[str]) -> bool:
    """Whether a code that is no shift may mean leave, as AL does, and not Nigth, N? or D+N.

    A/L may, even beside a shift A, unless there are skills that its L could be a slip for.
    """
    if fold(text) == fold(LEAVE):
        return True
    if skills and find_shift(text, shift_ids) is not None:
        return False
    parts = re.findall(r"\w+", text)
    shifts = [part for part in parts if find(part, shift_ids)]
    if shifts and (shifts == parts or max(map(len, parts)) > 1):
        return False
    words = [fold(shift) for shift in shift_ids if len(shift) >= _SHORTEST_WORD - 1]
    is_word = len(text) >= _SHORTEST_WORD
    return not (is_word and get_close_matches(fold(text), words, n=1, cutoff=_RESEMBLANCE))

"""What the text in a cell of a grid stands for: a shift, a day off, or leave."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from jaxnrp.model.instance import Instance
from jaxnrp.model.names import DAY_OFF, find, fold
from jaxnrp.model.rules import HARD

# The words of the workbook that we write.
LEAVE = "Leave"
ON_DUTY = " on duty"
TOTAL_HEADINGS = ("Shifts", "Hours")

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
    return fold(text) in DAY_OFF and fold(text) not in map(fold, shift_ids)


def leave_days(instance: Instance, nurse_id: str) -> set[int]:
    """The days on which a hard request keeps a nurse from all work, as leave does."""
    # Re-planning excuses the requests that the frozen days break, but the leave remains.
    stated = instance if instance.published is None else instance.published.base
    nurse = next(nurse for nurse in stated.nurses if nurse.id == nurse_id)
    all_work = set(instance.shift_ids)
    return {
        request.day
        for request in nurse.requests
        if request.weight is HARD and request.day is not None and request.skill is None
        if not request.wanted and request.shifts == all_work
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

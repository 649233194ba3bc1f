"""Rosters: for each nurse id one cell per day, `None`, "Shift" or "Shift/Skill"."""

import warnings
from collections.abc import Mapping, Sequence

from jaxnrp.model.errors import InputError, some, unknown
from jaxnrp.model.instance import Instance, check_instance

Roster = dict[str, list[str | None]]
RosterLike = Mapping[str, Sequence[str | None]]


def join_cell(shift: str, skill: str | None) -> str:
    """The cell for a shift worked in a skill, or in an instance without skills."""
    return shift if skill is None else f"{shift}/{skill}"


def split_cell(cell: str | None) -> tuple[str | None, str | None]:
    """The shift and the skill of a cell."""
    if cell is None:
        return None, None
    shift, slash, skill = cell.partition("/")
    return shift, skill if slash else None


def choices(instance: Instance) -> list[str | None]:
    """All that a day can hold, each cell at the number that `choices.choice_of` gives it."""
    skills = instance.skills or (None,)
    return [None, *(join_cell(shift, skill) for shift in instance.shift_ids for skill in skills)]


def check_roster(instance: Instance, roster: RosterLike) -> Roster:
    """A copy in the instance's order of nurses, or an `InputError` if it does not fit."""
    check_instance(instance)
    if not isinstance(roster, Mapping):
        raise InputError("a roster must map each nurse id to a list of cells")
    nurse_ids = dict.fromkeys(nurse.id for nurse in instance.nurses)
    for name in roster:
        if name not in nurse_ids:
            raise InputError(unknown("nurse", name, nurse_ids))
    valid = {cell for cell in choices(instance) if cell is not None}
    roster = {**_off_throughout(instance), **roster}
    rows: Roster = {}
    for name in nurse_ids:
        if name not in roster:
            raise InputError(f"the roster has no row for nurse {name!r}")
        row = roster[name]
        if hasattr(row, "tolist"):  # an array of NumPy's
            row = row.tolist()
        if isinstance(row, str) or not isinstance(row, Sequence) or len(row) != instance.days:
            raise InputError(f"nurse {name!r} needs a list of {instance.days} cells, one a day")
        for day, cell in enumerate(row):
            if cell is not None and not (isinstance(cell, str) and cell in valid):
                cause = unknown("assignment", cell, sorted(valid))
                raise InputError(f"nurse {name!r}, {instance.day_name(day)}: {cause}")
        rows[name] = [cell and str(cell) for cell in row]
    return rows


def _off_throughout(instance: Instance) -> Roster:
    """The rows of the nurses who have left or are yet to start, which a roster may lack."""
    days = range(instance.days)
    return {nurse.id: [None] * len(days) for nurse in instance.nurses if not nurse.within(days)}


def with_absent_off(instance: Instance, roster: RosterLike) -> Roster:
    """`check_roster` for an earlier roster: a nurse who has joined since is off, with a warning."""
    check_instance(instance)
    if not isinstance(roster, Mapping) or not roster:
        return check_roster(instance, roster)
    roster = {**_off_throughout(instance), **roster}
    absent = {n.id: [None] * instance.days for n in instance.nurses if n.id not in roster}
    rows = check_roster(instance, {**roster, **absent})
    if absent:
        cause = (
            f"the roster has no row for {some(map(repr, absent))}, who count as off on every day"
        )
        warnings.warn(cause, stacklevel=2)
    return rows

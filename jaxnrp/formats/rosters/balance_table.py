"""The table of balances, for the report and the workbook."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxnrp.formats.rosters.on_duty import hours_of
from jaxnrp.model.balances import Account, accounts
from jaxnrp.model.instance import Instance, Nurse, Shift
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import DAY_MINUTES, SATURDAY_SUNDAY
from jaxnrp.model.units import breaches

CARRIED = "Carried on"
NOTE = (
    "A balance is what she has worked above her due. The one brought in is taken off what is due, "
    "and worked less due is carried on."
)
_NIGHT_AT = 3 * 60  # a shift that is at work at 3:00 is a night


class Column(NamedTuple):
    """A value for each nurse, or None. `rule` is the heading above its own, if it has one."""

    rule: str
    heading: str
    values: list[float | str | None]
    is_signed: bool = False


def balance_columns(instance: Instance, roster: Roster) -> list[Column]:
    """What each nurse has worked and been granted, and her accounts, if some rule keeps them."""
    by_rule: dict[str, dict[str, Account]] = {}
    for account in accounts(instance, roster):
        rule = account.rule + " (hours)" * (account.in_hours and "hour" not in account.rule.lower())
        by_rule.setdefault(rule, {})[account.nurse] = account
    if not by_rule:
        return []
    rows = [_summary(instance, nurse, roster[nurse.id]) for nurse in instance.nurses]
    columns = [Column("", heading, [row[heading] for row in rows]) for heading in rows[0]]
    for rule, own in by_rule.items():
        columns += _account_columns(rule, [own.get(nurse.id) for nurse in instance.nurses])
    return [column for column in columns if any(value is not None for value in column.values)]


def _account_columns(rule: str, own: list[Account | None]) -> Iterator[Column]:
    parts = {"Brought in": "opening", "Due": "due", "Worked": "worked", CARRIED: "balance"}
    for heading, part in parts.items():
        values = [getattr(account, part, None) for account in own]
        if part != "opening" or any(values):
            yield Column(rule, heading, values, is_signed=part in ("opening", "balance"))


def _summary(
    instance: Instance, nurse: Nurse, row: list[str | None]
) -> dict[str, float | str | None]:
    shifts = [split_cell(cell)[0] for cell in row]
    nights = {shift.id for shift in instance.shifts if _is_night(shift)}
    stated = next(own for own in instance.stated.nurses if own.id == nurse.id)
    wishes = [request for request in stated.requests if request.weight]
    granted = sum(not breaches(instance, nurse, wish, row) for wish in wishes)
    weekends = instance.weekends(SATURDAY_SUNDAY)
    return {
        "Hours": hours_of(instance, nurse, row),
        "Nights": sum(shift in nights for shift in shifts) if nights else None,
        "Weekends": sum(any(shifts[day] for day in days) for days in weekends),
        "Wishes granted": f"{granted} of {len(wishes)}" if wishes else None,
    }


def _is_night(shift: Shift) -> bool:
    """A shift without times is told by its name."""
    if shift.start is None or shift.end is None:
        return bool(re.search(r"^n$|night", shift.id, re.IGNORECASE))
    return any(shift.start <= time < shift.end for time in (_NIGHT_AT, DAY_MINUTES + _NIGHT_AT))

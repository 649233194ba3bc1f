"""Writing any instance as a ward file that a planner can go on editing."""

import os
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.reading.toml_text import toml_value
from jaxnrp.model.instance import History, Instance, Leave, Nurse, Published, Source, check_instance
from jaxnrp.model.rules import HARD, WEEKDAYS, Request
from jaxnrp.ward.cover import spell_cover
from jaxnrp.ward.draft import FIXED_LABEL, LEAVE_LABEL, REQUEST_LABEL
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.nurses import implied_requests, spell_recent
from jaxnrp.ward.shift_sets import spell_set, spell_shift
from jaxnrp.ward.statement import literal_statement, spell_contract
from jaxnrp.ward.values import (
    Entry,
    grouped,
    spell_hours,
    spell_weight,
    unless,
)

_WIDTH = 100
_HEADING = """\
# A ward for jaxnrp. Solve it with: jaxnrp solve THIS_FILE --report roster.html
# In place of any list below, you can name a CSV or xlsx table that has the same keys as its
# columns: nurses = "staff.csv". All keys are described in docs/wards.md.
"""
_COMMENTS = {
    "shifts": """A nurse works at most one shift a day. Give its start and end, as "7:00", or its
        hours, as 8, 7.5 or "7:20", or both.""",
    "rules": """A rule holds in every contract unless it names some, or some nurses. Its weight is
        the cost of each unit of violation, or "hard" to allow none. Limits are for the whole
        horizon, unless each = "week" or window = 7 says otherwise. The rules are: shifts, hours,
        total, fair, run, rest, weekly_rest, pattern, weekends, weekend_run, complete_weekends,
        same_shift_weekends. "work" stands for any shift and "off" for none.""",
    "nurses": "The staff. A nurse works each shift in one of their skills, if the ward has any.",
    "cover": """min and max are hard. Each nurse short of the target costs under_weight, and each
        above it over_weight. Cover for a date replaces that for its weekday, which replaces that
        for every day.""",
    "staffing": """Heads counted over several shifts, in a group, or between two times of day:
        shift or between, group, min, max, weight.""",
    "pairs": 'Nurses who work "apart" or "with" each other: rule, nurse, other, weight.',
    "sums": "Limits on other sums of assignments, term by term.",
    "leave": "Days on which a nurse cannot work: nurse, on, until for a period, hours to credit.",
    "fixed": "Shifts that are already decided: nurse, on, shift.",
    "requests": """Wishes, each with a weight, to want or to avoid some shifts, "work" or "off".
        Without on, a request holds for every day.""",
    "history": """What each nurse did up to the day before the first. Or take it from the roster
        that jaxnrp wrote last time: last_roster = "february.csv".""",
    "balances": """The shifts or hours that each nurse has worked above her due so far, under a rule
        of that label. So much less is due now.""",
}
_RARE = ("sums", "balances")  # lists that are left out if they are empty
_PUBLISHED = """\
# The roster that is being re-planned. Each cell that changes after frozen_until costs the weight.
# In place of its rows, you can name a file: roster = "march.csv".
"""


def write_ward(instance: Instance, path: FilePath) -> None:
    """Write a commented ward file, from which `read` gets the same problem back."""
    check_instance(instance)
    write_atomic(path, ward_text(instance, path))


def ward_text(instance: Instance, path: FilePath = "ward.toml") -> str:
    """The text of the file that `write_ward` writes to `path`."""
    if (source := instance.source) and source.is_whole:
        return keys_text(_moved(source, Path(path)))
    published = instance.published
    writer = _Writer(instance.stated)
    text = keys_text(writer.settings() | writer.sections())
    return text if published is None else f"{text}\n{writer.published(published)}"


def keys_text(keys: Entry) -> str:
    """A ward file with these settings and lists."""
    settings = {key: value for key, value in keys.items() if key not in _COMMENTS}
    lists = (_section(name, keys[name]) for name in _COMMENTS if name in keys)
    return "\n".join([_HEADING, _assignments(settings), *lists])


def _moved(source: Source, path: Path) -> Entry:
    """The keys, with each table named as from `path`."""
    old, new = (os.path.realpath(file.parent) for file in (Path(source.path), path))

    def moved(entry: Entry) -> Entry | str:
        if "table" not in entry:
            return entry
        name = str(Path(old, entry["table"].strip().replace("\\", "/")))
        with suppress(ValueError):  # on another drive
            name = name if Path(entry["table"]).is_absolute() else os.path.relpath(name, new)
        name = name.replace(os.sep, "/")
        return entry | {"table": name} if len(entry) > 1 else name

    return {k: [*map(moved, v)] if k in _COMMENTS else v for k, v in source.keys.items()}


def _assignments(entry: Entry) -> str:
    return "".join(f"{key} = {toml_value(v)}\n" for key, v in entry.items() if v is not None)


def _section(name: str, entries: list[Entry | str]) -> str:
    comment = textwrap.wrap(" ".join(_COMMENTS[name].split()), _WIDTH - 2)
    rows = "".join(f"\n  {toml_value(entry)}," for entry in entries)
    is_table = len(entries) == 1 and (isinstance(entries[0], str) or "table" in entries[0])
    value = toml_value(entries[0]) if is_table else f"[{rows}\n]"
    return "".join(f"# {line}\n" for line in comment) + f"{name} = {value}\n"


class _Writer:
    """The entries of an instance: in its own words if it came from a ward, and else literally."""

    def __init__(self, instance: Instance) -> None:
        stated = instance.statement
        kept = stated if stated is not None and stated.describes(instance) else None
        self._instance = instance
        self._is_literal = kept is None
        self._statement = kept or literal_statement(instance)
        self._horizon = Horizon.of(instance)

    def settings(self) -> Entry:
        instance = self._instance
        return {
            "version": self._statement.latest_version(instance),
            "name": instance.name,
            "start": instance.start,
            "first_weekday": None if instance.start else WEEKDAYS[instance.first_weekday],
            "days": instance.days,
            "week_start": WEEKDAYS[instance.week_start] if instance.week_start else None,
            "holidays": [self._horizon.spell(day) for day in sorted(instance.holidays)] or None,
            "time_zone": instance.time_zone,
            "codes": dict(instance.codes) or None,
            "skills": instance.skills or None,
            "contracts": [*map(spell_contract, self._statement.contracts)],
            "under_label": unless(instance.under_label, Instance.under_label),
            "over_label": unless(instance.over_label, Instance.over_label),
            # A benchmark sets keys that have no effect, and its fingerprint needs them.
            "advice": None if instance.origin is None else False,
        }

    def sections(self) -> dict[str, list[Entry]]:
        instance = self._instance
        sections: dict[str, list[Entry]] = {name: [] for name in _COMMENTS}
        for shift in instance.shifts:
            is_booked = shift.booked and not self._is_literal
            sections["shifts"].append(spell_shift(shift) | {"booked": is_booked or None})
        sections |= self._statement.entries(instance)
        sections["nurses"] += map(self._nurse, instance.nurses)
        sections["cover"] += spell_cover(instance, self._horizon)
        sections["history"] += self._histories()
        for nurse in instance.nurses:
            for name, entry in self._requests(nurse):
                sections[name].append({"nurse": nurse.id, **entry})
            for rule, amount in () if self._is_literal else nurse.balances:
                sections["balances"].append({"nurse": nurse.id, "rule": rule, "amount": amount})
        return {name: found for name, found in sections.items() if found or name not in _RARE}

    def published(self, published: Published) -> str:
        frozen = published.frozen_days
        settings = {
            "frozen_until": self._horizon.spell(frozen - 1) if frozen else None,
            "weight": spell_weight(published.weight),
        }
        rows = {
            toml_value(nurse.id): [cell or "" for cell in row]
            for nurse, row in zip(self._instance.nurses, published.rows, strict=True)
        }
        head = f"{_PUBLISHED}[published]\n{_assignments(settings)}"
        return f"{head}\n[published.roster]\n{_assignments(rows)}"

    def _nurse(self, nurse: Nurse) -> Entry:
        skills = [skill for skill in self._instance.skills if skill in nurse.skills]
        dates = {} if self._is_literal else {"start": nurse.start, "end": nurse.end}
        return {
            "id": nurse.id,
            "contract": spell_contract(nurse.contract.id),
            "skills": skills if self._instance.skills else None,
            "fte": unless(nurse.fte, 1),
            "groups": sorted(nurse.groups) or None,
            **{key: self._horizon.spell(day) for key, day in dates.items() if day is not None},
        }

    def _requests(self, nurse: Nurse) -> Iterator[tuple[str, Entry]]:
        """The list in which each group of a nurse's requests belongs, and its keys."""
        implied = {*implied_requests(nurse, self._instance.days, self._instance.shifts)}
        stated = [r for r in nurse.requests if self._is_literal or r not in implied]
        dated = [request for request in stated if request.day is not None]
        kinds = zip(dated, self._leave_of(nurse, dated), strict=True)
        daily = (
            ((replace(request, day=None), leave), request.day or 0) for request, leave in kinds
        )
        for (request, leave), days in grouped(daily):
            when = self._horizon.spell_dates(days)
            if leave is not None:
                yield "leave", when | self._leave_keys(request, leave)
            elif request.weight is HARD and request.wanted:
                yield "fixed", when | self._fixed_keys(request)
            else:
                yield "requests", when | self._request_keys(request)
        for request in (request for request in stated if request.day is None):
            yield "requests", self._request_keys(request)

    def _leave_of(self, nurse: Nurse, dated: list[Request]) -> Iterator[Leave | None]:
        """For each request that is leave, what it credits, whatever its day.

        Some rules tell leave from a hard request not to work. A day's hours are credited once.
        """
        listed = {leave.day for leave in nurse.leave}
        unspent = {leave.day: replace(leave, day=0) for leave in nurse.leave}
        work = set(self._instance.shift_ids)
        for request in dated:
            is_barred = request.weight is HARD and not request.wanted and request.shifts == work
            is_leave = request.day in listed or not self._statement.reads_leave
            if is_barred and request.skill is None and is_leave:
                yield unspent.pop(request.day or 0, Leave(day=0))
            else:
                yield None

    def _leave_keys(self, request: Request, leave: Leave) -> Entry:
        return {
            "hours": unless(spell_hours(leave.minutes), 0),
            # Literal rules list their neutral days themselves.
            "neutral": unless(leave.neutral and not self._is_literal, False),
            "label": unless(request.label, LEAVE_LABEL),
        }

    def _fixed_keys(self, request: Request) -> Entry:
        return {
            "shift": spell_set(request.shifts, self._instance.shift_ids),
            "skill": request.skill,
            "agreed": request.agreed or None,
            "label": unless(request.label, FIXED_LABEL),
        }

    def _request_keys(self, request: Request) -> Entry:
        return {
            "want" if request.wanted else "avoid": spell_set(
                request.shifts, self._instance.shift_ids
            ),
            "skill": request.skill,
            "weight": spell_weight(request.weight),
            "label": unless(request.label, REQUEST_LABEL),
        }

    def _histories(self) -> Iterator[Entry]:
        shift_ids = self._instance.shift_ids
        for nurse in self._instance.nurses:
            if (history := nurse.history) != History():
                yield {
                    "nurse": nurse.id,
                    "recent": spell_recent(history, shift_ids) or None,
                    "shifts": unless(history.assignments, 0),
                    "weekends": unless(history.weekends, 0),
                    "hours": unless(spell_hours(history.minutes), 0),
                }

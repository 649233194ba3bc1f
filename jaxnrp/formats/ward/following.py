"""`jaxnrp.next_ward`: a ward's keys, moved on to the following period."""

import calendar
import datetime
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict, replace

from jaxnrp.formats.grids.codes import leave_days
from jaxnrp.formats.grids.grid import Grid
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.text import stated_encoding
from jaxnrp.formats.reading.toml_text import TomlFile
from jaxnrp.formats.ward.reader import keys_of, listed, ward_of
from jaxnrp.formats.ward.tables.entries import as_grid, open_table
from jaxnrp.formats.ward.tables.grids import GRID_LISTS
from jaxnrp.formats.ward.tables.sources import table_source
from jaxnrp.formats.ward.with_files import SECTIONS, Ward
from jaxnrp.formats.ward.writer import keys_text, ward_text
from jaxnrp.model import limits, rules
from jaxnrp.model.balances import balances
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import History, Instance, Source
from jaxnrp.model.names import find
from jaxnrp.model.roster import Roster, RosterLike, check_roster, split_cell
from jaxnrp.model.validation import check_range
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Horizon, is_recurring
from jaxnrp.ward.nurses import spell_recent
from jaxnrp.ward.rules.kinds import Template, earliest_day
from jaxnrp.ward.statement import Statement, literal_statement
from jaxnrp.ward.values import Entry

_OF_ONE_PERIOD = ("history", "balances", "last_roster", "published", "sums", "days", "end")
_LEAST_HISTORY = 31  # days


def next_ward(instance: Instance, roster: RosterLike, *, days: int | None = None) -> Instance:
    """The ward of the period after `roster`, which gives it its history and balances.

    It is as long as this one unless `days` is given; calendar months follow calendar months.
    What is dated in the past is dropped. `write_ward` keeps its tables as references.
    """
    worked = check_roster(instance, roster)
    length = _usual_length(instance) if days is None else days
    step = _Step(instance, check_range("the number of days", length, 1, limits.MAX_DAYS))
    keys = step.keys()
    leavers = {n.id for n in instance.nurses if n.end is not None and n.end < instance.days}
    try:
        following = step.read(fewer := _without(keys, leavers))
        keys = fewer
    except InputError:  # a table still names one of them, so they stay, and are off
        following = step.read(keys)
    if instance.cover and not following.cover:
        warnings.warn("the next ward has no cover, as all of it was for dates", stacklevel=2)
    staying = {nurse.id for nurse in following.nurses} - leavers
    keys["history"] = [entry for entry in step.histories(worked) if entry["nurse"] in staying]
    kept = balances(following, {n.id: [None] * following.days for n in following.nurses})
    accounts = {(own.nurse, own.rule) for own in kept if own.nurse in staying}
    carried = balances(instance, worked)
    keys["balances"] = [asdict(own) for own in carried if (own.nurse, own.rule) in accounts]
    return step.read(keys)


def _usual_length(instance: Instance) -> int:
    if (start := instance.start) is None:
        return instance.days
    after = start + datetime.timedelta(instance.days)
    if start.day != 1 or after.day != 1:
        return instance.days
    first, stop = (12 * date.year + date.month - 1 for date in (start, after))
    months = (divmod(month, 12) for month in range(stop, 2 * stop - first))
    return sum(calendar.monthrange(year, month + 1)[1] for year, month in months)


def _without(keys: Entry, leavers: Collection[str]) -> Entry:
    """The keys without those nurses, and without the entries that are about them alone."""

    def kept(section: str, entry: Entry) -> Iterator[Entry]:
        for key in entry.keys() & ({"id"} if section == "nurses" else {"nurse", "other"}):
            names = values.items(entry[key], leavers)
            others = [name for name in names if find(str(name), leavers) is None]
            if not others:
                return
            entry = entry if others == names else entry | {key: others}
        yield entry

    return {
        key: [e for entry in value for e in kept(key, entry)] if key in SECTIONS else value
        for key, value in keys.items()
    }


class _Step:
    """From the period of `instance` to the `days` that follow it."""

    def __init__(self, instance: Instance, days: int) -> None:
        source = instance.source or Source(TomlFile("", ward_text(instance)).data, "ward.toml")
        stated = instance.stated.statement
        statement = stated if isinstance(stated, Statement) else literal_statement(instance.stated)
        order = source.keys.get("date_order")
        self._instance = instance
        self._source = source
        self._rules = [rule.template for rule in statement.rules]
        self._old = replace(Horizon.of(instance), date_order=order and order.casefold())
        self._new = Horizon(
            start=instance.start and instance.start + datetime.timedelta(instance.days),
            days=days,
            first_weekday=instance.weekday(instance.days),
        )
        for rule in (rule for rule in self._rules if isinstance(rule, rules.StateMachine)):
            raise InputError(f"rule {rule.label!r} has moves for the days of this period only")

    def keys(self) -> Entry:
        """All but the history and the balances."""
        old, new = self._source.keys, self._new
        keys: Entry = {}
        for key, value in old.items():
            if key in ("start", "first_weekday", "days", "end"):
                keys["start" if new.start else "first_weekday"] = (
                    new.start or rules.WEEKDAYS[new.first_weekday]
                )
                keys |= {"end": new.spell(new.days - 1)} if "end" in old else {"days": new.days}
            elif key in SECTIONS and key not in _OF_ONE_PERIOD:
                keys[key] = [moved for entry in listed(value) for moved in self._entry(key, entry)]
            elif key not in _OF_ONE_PERIOD:
                keys[key] = value
        if "holidays" in old:
            counts = (r for r in self._rules if isinstance(r, rules.Count) and r.days is not None)
            first = min(map(earliest_day, counts), default=0)
            days = (self._day(item) for item in self._old.items(old["holidays"]))
            keys["holidays"] = [new.spell(day) for day in days if day >= first]
        return keys

    def read(self, keys: Entry) -> Instance:
        """Its warnings are left to whoever reads the file, who can tell their lines."""
        try:
            with warnings.catch_warnings(action="ignore"):
                ward = ward_of(TomlFile(self._source.path, keys_text(keys)))
        except InputError as error:
            place = () if error.file in (None, self._source.path) else (error.file, error.line)
            raise InputError(f"in the following period, {error.cause}", *place) from None
        return ward.with_source(Source(keys, self._source.path, is_whole=True))

    def histories(self, roster: Roster) -> Iterator[Entry]:
        instance = self._instance
        longest = min(max([_LEAST_HISTORY, *map(_reach, self._rules)]), limits.MAX_DAYS)
        for nurse in instance.nurses:
            shifts = [*nurse.history.recent, *(split_cell(cell)[0] for cell in roster[nurse.id])]
            known = nurse.within(range(instance.days - len(shifts), instance.days))[-longest:]
            away = nurse.history.leave | leave_days(instance, nurse.id)
            days = [day - instance.days for day in known]
            history = History(
                recent=tuple(shifts[day] for day in days),
                leave=frozenset(d for d in days if d + instance.days in away and not shifts[d]),
            )
            if days:
                yield {"nurse": nurse.id, "recent": spell_recent(history, instance.shift_ids)}

    def _day(self, value: object) -> int:
        """The number of a day in the following period."""
        return self._old.day("on", value) - self._old.days

    def _entry(self, section: str, given: Entry | str) -> Iterator[Entry]:
        """The entry with its days still to come, unless it had some and has none left."""
        stated = {"table": given} if isinstance(given, str) else given
        entry = {values.fold_key(key): value for key, value in stated.items()}
        if section == "rules":
            entry = {k: v for k, v in entry.items() if k not in ("neutral", "off_amounts")}
        for key in entry.keys() & {"start", "end"} if section == "nurses" else ():
            day = self._day(entry.pop(key))
            entry |= {key: self._new.spell(day)} if key == "end" or day >= 0 else {}
        if "until" in entry:
            first, last = self._day(entry.get("on", self._old.spell(0))), self._day(entry["until"])
            if last < 0:
                return
            entry |= {"on": self._new.spell(max(first, 0)), "until": self._new.spell(last)}
        elif "on" in entry:
            items = self._old.items(entry["on"])
            days = [self._day(item) for item in items if not is_recurring(item)]
            kept = [*filter(is_recurring, items), *(self._new.spell(d) for d in days if d >= 0)]
            if not kept:
                return
            entry["on"] = values.one_or_list(kept)
        if "table" in entry and section in GRID_LISTS and not self._serves_on(section, entry):
            cause = f"{entry['table']} is for this period only; name the next one under {section}"
            warnings.warn(cause, stacklevel=2)
            return
        yield entry

    def _serves_on(self, section: str, entry: Entry) -> bool:
        """Whether a table can be read for the following period, with each day at its own date."""
        instance, new = self._instance, self._new
        source = table_source(TomlFile(self._source.path, ""), entry)
        keys = keys_of(getattr(Ward, SECTIONS[section]))
        period = Period(start=new.start, days=new.days, first_weekday=new.first_weekday)
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore"),
            stated_encoding(self._source.keys.get("encoding")),
        ):
            assert source is not None
            table = open_table(source, keys)
            old = as_grid(table, source, keys, instance, Period.of(instance))
            grid = old and as_grid(table, source, keys, instance, period)
            if not (old and grid and new.start):
                return new.start is not None
            before, after = _days_by_cell(old), _days_by_cell(grid)
            is_steady = all(before[c] == after[c] + instance.days for c in before.keys() & after)
            return is_steady and (max(grid.headings) >= 0 or self._source.keys["version"] != 1)
        return False


def _days_by_cell(grid: Grid) -> dict[object, int]:
    headings = grid.headings.items()
    return {(table.sheet, cell.row.line, cell.column): day for day, (table, cell, _) in headings}


def _reach(rule: Template) -> int:
    """The days of history that a window or a run may read."""
    steps = getattr(rule, "window", None) or 0
    if isinstance(rule, rules.RunLimits):
        steps = 1 + max(rule.minimum, rule.maximum or 0, *getattr(rule, "lengths", None) or ())
    return 7 * (steps + 1) if isinstance(rule, rules.OnWeekends) else steps

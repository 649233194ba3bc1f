"""A rostering problem, whichever file it came from."""

import datetime
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.fields import conformed_fields
from jaxnrp.model.names import fold
from jaxnrp.model.rules import (
    DAY_MINUTES,
    OFF,
    SOME_SHIFT,
    WEEKDAYS,
    Count,
    Request,
    Rule,
    Shifts,
    SideRow,
    Total,
)
from jaxnrp.model.validation import (
    check_known,
    check_product,
    check_range,
    check_rule,
    check_side_row,
    check_unique,
)


@dataclass(frozen=True)
class Shift:
    """A kind of shift, which counts as `minutes` of work.

    `start` and `end` are minutes after the midnight that begins its day, so a night ends after
    1440. Only readers and the report use them, and `booked`: it is worked only where it is fixed.
    """

    id: str
    minutes: int | None = None
    start: int | None = None
    end: int | None = None
    booked: bool = False


@dataclass(frozen=True)
class Contract:
    """All of a nurse's rules. One with rules of her own has a longer contract of the same id."""

    id: str
    rules: tuple[Rule, ...] = ()


@dataclass(frozen=True)
class History:
    """What a nurse did before day 0.

    `recent` ends with the day before day 0 and holds shift ids, `OFF`, or `SOME_SHIFT` for work
    on an unrecorded shift. `assignments` is carried into totals that count every shift once,
    `minutes` into those that count all hours, and `weekends` into weekend totals. Only readers use
    `leave`: those days off in `recent`, numbered back from -1, that were leave.
    """

    recent: tuple[str | None, ...] = ()
    assignments: int = 0
    weekends: int = 0
    minutes: int = 0
    leave: frozenset[int] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Leave:
    """A day of leave that credits `minutes` to the rules that count all hours.

    A hard `Request` keeps the day free. If it is `neutral`, each of her `Stretch` rules lists it.
    """

    day: int
    minutes: int = 0
    neutral: bool = False


@dataclass(frozen=True)
class Nurse:
    """A member of staff.

    Only readers and the report use the fields from `fte` on, as her rules and requests already
    allow for them. `start` and `end` are her first and last day in the ward, and `balances` the
    opening ones, by name.
    """

    id: str
    contract: Contract
    skills: frozenset[str] = frozenset()
    requests: tuple[Request, ...] = ()
    history: History = History()
    leave: tuple[Leave, ...] = ()
    fte: float = 1
    groups: frozenset[str] = frozenset()
    start: int | None = None
    end: int | None = None
    balances: tuple[tuple[str, float], ...] = ()

    def within(self, days: range) -> range:
        """Those of `days` on which she belongs to the ward."""
        first = days.start if self.start is None else max(days.start, self.start)
        return range(first, days.stop if self.end is None else min(days.stop, self.end + 1))


@dataclass(frozen=True, kw_only=True)
class Cover:
    """The demand in one cell, with `minimum <= target <= maximum`.

    The outer two are hard. Between them, each nurse short of the target costs `under_weight`
    and each above it `over_weight`. A cell without a `Cover` takes any number for free.
    """

    day: int
    shift: str
    skill: str | None = None
    minimum: int = 0
    target: int
    maximum: int | None = None
    under_weight: int = 0
    over_weight: int = 0


@dataclass(frozen=True)
class Origin:
    """The benchmark format an instance was read from, and what its solutions must carry."""

    format: str
    id: str
    first_week: int = 0


@dataclass(frozen=True, kw_only=True)
class Published:
    """What `replanning.replan` made an instance from. Only writers, reports and starts use it."""

    base: "Instance"
    rows: tuple[tuple[str | None, ...], ...]  # the published roster, in the order of the nurses
    frozen_days: int
    weight: int | None


@dataclass(frozen=True)
class Source:
    """A ward's keys as they were given, with the weekdays and later dates that its instance lacks.

    Tables are named as from the file `path`. If it `is_whole`, it is written back as it is.
    """

    keys: dict[str, Any]
    path: str
    is_whole: bool = False


class Statement(Protocol):
    """A ward's own words for its rules and side rows, so that it is written back in them."""

    @property
    def contracts(self) -> tuple[str, ...]: ...
    @property
    def reads_leave(self) -> bool: ...

    def describes(self, instance: "Instance") -> bool:
        """Whether these words still make the rules and rows of `instance`."""

    def latest_version(self, instance: "Instance") -> int:
        """The last version of the ward file in which they do."""

    def entries(self, instance: "Instance") -> dict[str, list[dict[str, Any]]]:
        """The entries, by list, that do not stand in `instance` one for one."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance:
    """Nurses, their rules and the cover wanted over `days` days. Checked on construction.

    Without `skills`, anyone may work any shift and cover names no skill. `first_weekday` is that
    of day 0, with 0 for Monday, and agrees with `start` if that is given. Weeks begin on the
    weekday `week_start`. Only files and the report use `holidays`, `time_zone` and `codes`, which
    pairs each of the ward's own signs with what it means in a sheet.
    """

    name: str
    days: int
    shifts: tuple[Shift, ...]
    nurses: tuple[Nurse, ...]
    cover: tuple[Cover, ...] = ()
    skills: tuple[str, ...] = ()
    first_weekday: int = 0
    start: datetime.date | None = None
    under_label: str = "Cover below target"
    over_label: str = "Cover above target"
    side_rows: tuple[SideRow, ...] = ()
    week_start: int = 0
    holidays: frozenset[int] = frozenset()
    codes: tuple[tuple[str, str], ...] = ()
    time_zone: str | None = None
    published: Published | None = None
    origin: Origin | None = field(default=None, compare=False)
    statement: Statement | None = field(default=None, compare=False)
    unexcused: "Instance | None" = field(default=None, compare=False)
    # No argument, so that an altered copy has none.
    source: Source | None = field(default=None, compare=False, init=False)

    def __post_init__(self) -> None:
        vars(self).update(conformed_fields(self, {}))
        _validate(self)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.nurses)} nurses, {self.days} days, "
            f"{len(self.shifts)} shifts, {len(self.skills)} skills>"
        )

    def with_source(self, source: Source) -> "Instance":
        """This very instance, which must be new."""
        vars(self)["source"] = source
        return self

    @property
    def stated(self) -> "Instance":
        """The ward before anything that its frozen days or agreed cells break was let pass."""
        return self.published.base if self.published else self.unexcused or self

    @cached_property
    def shift_ids(self) -> tuple[str, ...]:
        return tuple(shift.id for shift in self.shifts)

    @cached_property
    def meanings(self) -> dict[str, str]:
        """What each of `codes` means, by its folded sign. Of two alike, the later one holds."""
        return {fold(sign): meaning for sign, meaning in self.codes}

    @cached_property
    def cost_step(self) -> int:
        """Every roster's cost is a multiple of this."""
        weights = {w for cover in self.cover for w in (cover.under_weight, cover.over_weight)}
        weights.update(row.weight or 0 for row in self.side_rows)
        for nurse in self.nurses:
            weights.update(rule.weight or 0 for rule in (*nurse.contract.rules, *nurse.requests))
        return math.gcd(*weights) or 1

    def weekday(self, day: int) -> int:
        return (self.first_weekday + day) % 7

    def day_name(self, day: int) -> str:
        weekday = WEEKDAYS[self.weekday(day)][:3]
        if self.start is None:
            return f"day {day} ({weekday})"
        return f"{weekday} {self.start + datetime.timedelta(days=day)}"

    def weekends(self, weekdays: tuple[int, ...]) -> list[range]:
        """The days of each weekend, cut to the horizon."""
        return weekends_of(self.first_weekday, self.days, weekdays)

    def is_in(self, shift: str | None, shifts: Shifts) -> bool:
        """Whether a day of a roster or a history is surely one of `shifts`."""
        if shift == SOME_SHIFT:
            return len(shifts - {OFF}) == len(self.shifts)
        return shift in shifts

    def counts_all_hours(self, rule: Total | Count) -> bool:
        """Whether each shift adds its length, so that past and credited hours belong in the sum."""
        return dict(rule.amounts) == {shift.id: shift.minutes for shift in self.shifts}

    def carried(self, nurse: Nurse, rule: Total | Count) -> int:
        """What a total over the whole horizon stands at before any shift: history and leave."""
        counts_days = dict(rule.amounts) == dict.fromkeys(self.shift_ids, 1)
        total = nurse.history.assignments if counts_days else 0
        if self.counts_all_hours(rule):
            total += nurse.history.minutes + sum(leave.minutes for leave in nurse.leave)
        return total


def weekends_of(first_weekday: int, days: int, weekend: tuple[int, ...]) -> list[range]:
    """The days of each weekend in a horizon that begins on `first_weekday`, cut to it."""
    firsts = (day for day in range(-6, days) if (first_weekday + day) % 7 == weekend[0])
    spans = (range(max(day, 0), min(day + len(weekend), days)) for day in firsts)
    return [span for span in spans if span]


def check_instance(instance: object) -> None:
    """Refuse anything but an instance: public functions are easily handed a path or a `Ward`."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance, as from jaxnrp.read or Ward.build, not {instance!r:.60}"
        )


def _validate(instance: Instance) -> None:
    """The checks that every instance passes, so that no later code has to doubt it."""
    _check_sizes(instance)
    _check_names(instance)
    contracts = {id(nurse.contract): nurse.contract for nurse in instance.nurses}.values()
    for contract in contracts:
        for rule in contract.rules:
            check_rule(instance, rule, f"contract {contract.id!r}, rule {rule.label!r}")
    for nurse in instance.nurses:
        _check_nurse(instance, nurse)
    check_unique("cover for", ((c.day, c.shift, c.skill) for c in instance.cover))
    for cover in instance.cover:
        _check_cover(instance, cover)
    nurse_ids = {nurse.id for nurse in instance.nurses}
    for row in instance.side_rows:
        check_side_row(instance, row, nurse_ids)
    for day in instance.holidays:
        check_range("a holiday", day, -limits.MAX_DAYS, instance.days + limits.MAX_DAYS)
    if (published := instance.published) is not None:
        check_range("the number of frozen days", published.frozen_days, 0, instance.days)
        if [*map(len, published.rows)] != [instance.days] * len(instance.nurses):
            raise InputError("the published roster needs a cell for each nurse and day")


def _check_sizes(instance: Instance) -> None:
    nurses = len(instance.nurses)
    shifts = len(instance.shifts)
    skills = len(instance.skills)
    check_range("the number of days", instance.days, 1, limits.MAX_DAYS)
    check_range("the number of nurses", nurses, 1, limits.MAX_NURSES)
    check_range("the number of shifts", shifts, 1, limits.MAX_SHIFTS)
    check_range("the number of skills", skills, 0, limits.MAX_SKILLS)
    check_product(nurses, instance.days, shifts, skills)
    check_range("the first weekday", instance.first_weekday, 0, 6)
    check_range("the first weekday of a week", instance.week_start, 0, 6)
    if instance.start is None:
        return
    if instance.start.weekday() != instance.first_weekday:
        raise InputError(f"the first weekday is not that of the start date {instance.start}")
    check_range("the year of the start date", instance.start.year, 1900, datetime.MAXYEAR - 3)


def _check_names(instance: Instance) -> None:
    nurse_ids = [nurse.id for nurse in instance.nurses]
    groups = {"nurse": nurse_ids, "shift": instance.shift_ids, "skill": instance.skills}
    for kind, names in groups.items():
        for name in names:
            if not isinstance(name, str) or not name or name != name.strip():
                raise InputError(f"a {kind} needs a name without outer spaces, not {name!r}")
        check_unique(kind, names)
    for shift in instance.shifts:
        if "/" in shift.id or shift.id == SOME_SHIFT:
            raise InputError(f"shift {shift.id!r}: '/' and a lone '*' are reserved in rosters")
        if shift.minutes is not None:
            check_range(f"shift {shift.id!r}: minutes", shift.minutes, 0, limits.MAX_AMOUNT)
        if shift.start is not None or shift.end is not None:
            check_range(f"shift {shift.id!r}: the start", shift.start, 0, DAY_MINUTES)
            span = (shift.end or 0) - (shift.start or 0)
            check_range(f"shift {shift.id!r}: the minutes to its end", span, 1, DAY_MINUTES)


def _check_nurse(instance: Instance, nurse: Nurse) -> None:
    where = f"nurse {nurse.id!r}"
    history = nurse.history
    if not 0 <= nurse.fte < math.inf:
        raise InputError(f"{where}: fte must be a number from 0 up, not {nurse.fte!r}")
    check_known(where, "skill", nurse.skills, instance.skills)
    for request in nurse.requests:
        check_rule(instance, request, f"{where}, {request.label!r}")
        check_known(where, "skill", [request.skill], instance.skills)
        if request.day is not None:
            check_range(f"{where}: the day of a request", request.day, 0, instance.days - 1)
    recorded = (shift for shift in history.recent if shift != SOME_SHIFT)
    check_known(f"{where}, history", "shift", recorded, instance.shift_ids)
    check_range(f"{where}: the days of history", len(history.recent), 0, limits.MAX_DAYS)
    check_range(f"{where}: past assignments", history.assignments, 0, limits.MAX_COUNT)
    check_range(f"{where}: past weekends", history.weekends, 0, limits.MAX_COUNT)
    check_range(f"{where}: past minutes", history.minutes, 0, limits.MAX_COUNT)
    check_unique(f"{where}: leave on day", (leave.day for leave in nurse.leave))
    for leave in nurse.leave:
        check_range(f"{where}: a day of leave", leave.day, 0, instance.days - 1)
        check_range(f"{where}: the minutes of leave", leave.minutes, 0, limits.MAX_AMOUNT)


def _check_cover(instance: Instance, cover: Cover) -> None:
    check_range("the day of a cover", cover.day, 0, instance.days - 1)
    where = f"cover of {cover.shift!r} on {instance.day_name(cover.day)}"
    check_known(where, "shift", [str(cover.shift)], instance.shift_ids)
    if instance.skills and cover.skill is None:
        raise InputError(f"{where} needs a skill, one of {', '.join(instance.skills)}")
    check_known(where, "skill", [cover.skill], instance.skills)
    check_range(f"{where}: the minimum", cover.minimum, 0, limits.MAX_NURSES)
    check_range(f"{where}: the target", cover.target, cover.minimum, limits.MAX_NURSES)
    if cover.maximum is not None:
        check_range(f"{where}: the maximum", cover.maximum, cover.target, limits.MAX_COUNT)
    for weight in (cover.under_weight, cover.over_weight):
        check_range(f"{where}: a weight", weight, 0, limits.MAX_WEIGHT)

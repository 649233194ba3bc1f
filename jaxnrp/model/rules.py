"""The general rules that every benchmark's contracts and every ward are written in.

A rule counts units of violation. Each unit costs `weight`; a weight of `HARD` forbids any.
Shifts are named by id, and `OFF` stands for a day off wherever a set of shifts is expected.

The rules of one nurse are of four families. In each pair, the first is the plain case.

    counts      Total, Count; of weekends: WeekendTotal, WeekendCount
    runs        Run, Stretch; of weekends: WeekendRun, WeekendStretch
    patterns    Pattern, MatchCount; within a weekend: CompleteWeekend and SameShiftWeekend
    tables      Request for single days; StateMachine for anything else

A `SideRow` ties several nurses together. Readers reduce all else to these: rest to patterns, a
fair share to a count for each nurse, and staffing and pairs to side rows.
"""

from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

HARD: Final = None
OFF: Final = None
SOME_SHIFT: Final = "*"
DAY_MINUTES: Final = 24 * 60
SATURDAY_SUNDAY: Final = (5, 6)
WEEKDAYS: Final = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

Shifts = frozenset[str | None]


@dataclass(frozen=True, kw_only=True)
class Weighted:
    """What all rules share. Costs are reported under `label`."""

    label: str
    weight: int | None


@dataclass(frozen=True, kw_only=True)
class Limits(Weighted):
    """A rule that keeps some number between two limits."""

    minimum: int = 0
    maximum: int | None = None


@dataclass(frozen=True, kw_only=True)
class RunLimits(Limits):
    """Limits on each maximal run: one unit per step above the maximum or short of the minimum.

    With `open_start`, a run that reaches back to the first known day owes no minimum; with
    `open_end`, neither does one that reaches the last day.
    """

    open_start: bool = False
    open_end: bool = False


@dataclass(frozen=True, kw_only=True)
class OnWeekends(Weighted):
    """A rule about weekends: consecutive weekdays, 0 being Monday.

    A weekend is worked if any of its days is. Only its days inside the horizon count.
    """

    weekend: tuple[int, ...] = SATURDAY_SUNDAY


@dataclass(frozen=True, kw_only=True)
class Total(Limits):
    """Limits on the sum of `amounts` (shift id, amount) over the horizon.

    One unit is each started `per` of distance from the limits: amounts in minutes with
    `per=60` price hours.
    """

    amounts: tuple[tuple[str, int], ...]
    per: int = 1


@dataclass(frozen=True, kw_only=True)
class Run(RunLimits):
    """Limits on consecutive days spent in `shifts`.

    A run continues from the nurse's history. Excess within the history is free, but a run that
    the first day fails to continue owes its minimum.
    """

    shifts: Shifts


@dataclass(frozen=True, kw_only=True)
class Pattern(Weighted):
    """One unit for each match of `steps` on consecutive days; matches may overlap.

    With `any_later`, the first step and at least one later step must match, not all. A match
    may begin in the history, must end inside the horizon, and begins on `weekday` if given.
    """

    steps: tuple[Shifts, ...]
    weekday: int | None = None
    any_later: bool = False


@dataclass(frozen=True, kw_only=True)
class WeekendTotal(Limits, OnWeekends):
    """Limits on the number of worked weekends."""


@dataclass(frozen=True, kw_only=True)
class WeekendRun(RunLimits, OnWeekends):
    """Limits on consecutive worked weekends inside the horizon."""


@dataclass(frozen=True, kw_only=True)
class CompleteWeekend(OnWeekends):
    """For each working run inside a weekend, one unit per day of the weekend outside that run."""


@dataclass(frozen=True, kw_only=True)
class SameShiftWeekend(OnWeekends):
    """For each shift used in a weekend, one unit per day of the weekend not on that shift."""


@dataclass(frozen=True, kw_only=True)
class Request(Weighted):
    """One unit if the nurse spends `day` in `shifts`, or elsewhere when `wanted`.

    A `day` of None applies to every day. With `skill`, only work in that skill is in `shifts`.
    Only readers use `agreed`: what this cell breaks by itself is let pass.
    """

    day: int | None
    shifts: Shifts
    wanted: bool = False
    skill: str | None = None
    agreed: bool = False


@dataclass(frozen=True, kw_only=True)
class Squarable(Limits):
    """Limits of which each miss, of a period or a run, may count as its square."""

    squared: bool = False


class Period(NamedTuple):
    """Limits on `carried` plus what a schedule adds on `steps`.

    The steps, in rising order and possibly none, are days of the horizon, or for a rule about
    weekends positions in `Instance.weekends`. A period that owes no minimum has a minimum of 0.
    """

    steps: tuple[int, ...]
    carried: int
    minimum: int
    maximum: int | None


@dataclass(frozen=True, kw_only=True)
class PeriodLimits(Squarable):
    """Limits that hold in each of some periods, which `periods.periods_of` lists.

    Where the limits differ from period to period, `periods` stand in for those of the calendar.
    """

    window: int | None = None
    periods: tuple[Period, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Count(PeriodLimits):
    """Limits on the sum of `amounts` in each period.

    The periods are `each` of the calendar's, or every `window` of consecutive days, or else the
    horizon alone. If `days` is given, only these count; days of the history are negative. A period
    misses by each started `per` of distance from the limits.

    `off_amounts` (day, amount) is what a day off adds on some days, as a paid holiday that may yet
    be worked. The last two fields are only for reports. A rule with a balance has the `share` that
    is due over the horizon. Negative amounts are raised, and `zero` is the sum that stands for 0.
    """

    amounts: tuple[tuple[str, int], ...]
    per: int = 1
    days: frozenset[int] | None = None
    each: Literal["week", "fortnight", "month"] | None = None
    off_amounts: tuple[tuple[int, int], ...] = ()
    share: float | None = None
    zero: int = 0


@dataclass(frozen=True, kw_only=True)
class WeekendCount(PeriodLimits, OnWeekends):
    """Limits on the worked weekends in every `window` of consecutive weekends, or else in all."""


@dataclass(frozen=True, kw_only=True)
class MatchCount(Squarable):
    """Limits on the number of matches of `steps`, which match as those of a `Pattern` do.

    If `days` is given, a match counts only if it begins on one of these, which may be negative.
    """

    steps: tuple[Shifts, ...]
    days: frozenset[int] | None = None
    any_later: bool = False


@dataclass(frozen=True, kw_only=True)
class StretchLimits(RunLimits, Squarable):
    """Limits on each maximal run of steps, which are days or weekends, history included.

    Excess within the history is free, but a run that step 0 fails to continue owes its minimum.
    A `neutral` step belongs to no run, and a run next to one is open, as at an open end.

    `lengths` takes the place of the limits: a run of any other length is one unit. It is free if
    it is open and a longer length is listed, or if it ended with the history and none is.
    """

    lengths: frozenset[int] | None = None
    neutral: frozenset[int] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Stretch(StretchLimits):
    """A `Run` of days in `shifts` that may have listed lengths, neutral days or squared misses."""

    shifts: Shifts


@dataclass(frozen=True, kw_only=True)
class WeekendStretch(StretchLimits, OnWeekends):
    """Runs of worked weekends, or of free ones, that continue from the history."""

    worked: bool = True


Move = tuple[int, int]  # the next day's state, and the units that fall due
Moves = tuple[tuple[Move, ...], ...]  # by state, then by symbol


@dataclass(frozen=True, kw_only=True)
class StateMachine(Weighted):
    """Any other rule about the order of days, as a table.

    `symbols` divides the shifts and `OFF` into sets. The machine begins in state 0 and, on each
    day, makes the move `moves[day][state][symbol]`. It reads no history. Messages call a breach
    `fault`, and date it from the last of the days `begins`.
    """

    symbols: tuple[Shifts, ...]
    moves: tuple[Moves, ...]
    fault: str | None = None
    begins: frozenset[int] = frozenset()


Rule = (
    Total
    | Run
    | Pattern
    | WeekendTotal
    | WeekendRun
    | CompleteWeekend
    | SameShiftWeekend
    | Count
    | WeekendCount
    | MatchCount
    | Stretch
    | WeekendStretch
    | StateMachine
)


@dataclass(frozen=True, kw_only=True)
class Term:
    """`coefficient` times the number of `nurses` who work one of `shifts` on `day`.

    With `skill`, only work in that skill counts.
    """

    nurses: frozenset[str]
    day: int
    shifts: frozenset[str]
    skill: str | None = None
    coefficient: int = 1


@dataclass(frozen=True, kw_only=True)
class SideRow(Weighted):
    """Limits on a sum over several nurses: one unit for each 1 by which `terms` miss them.

    Messages and the report show the row on `day`, and call what it counts `subject`. A row with
    `is_pair` keeps nurses apart or together; any other counts heads. They add `carried` to
    the sum and the limits: heads from the history, which have been taken off the limits.
    """

    terms: tuple[Term, ...]
    minimum: int | None = None
    maximum: int | None = None
    day: int
    subject: str
    is_pair: bool = False
    carried: int = 0

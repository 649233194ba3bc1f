"""The general rules that every benchmark's contracts and every ward are written in.

A rule counts units of violation. Each unit costs `weight`; a weight of `HARD` forbids any.
Shifts are named by id, and `OFF` stands for a day off wherever a set of shifts is expected.
"""

from dataclasses import dataclass
from typing import Final

HARD: Final = None
OFF: Final = None
SOME_SHIFT: Final = "*"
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
    """

    day: int | None
    shifts: Shifts
    wanted: bool = False
    skill: str | None = None


Rule = Total | Run | Pattern | WeekendTotal | WeekendRun | CompleteWeekend | SameShiftWeekend

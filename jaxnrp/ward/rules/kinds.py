"""The kinds of rule that a ward can name, and a rule as the ward states it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from jaxnrp.model import limits
from jaxnrp.model.instance import Nurse
from jaxnrp.model.rules import (
    Count,
    MatchCount,
    Pattern,
    Rule,
    Shifts,
    Squarable,
    StateMachine,
    Weighted,
)
from jaxnrp.ward.shift_sets import LEAVE


class Kind(NamedTuple):
    """The default label of a kind of rule, and the keys that it takes beside the common ones."""

    label: str
    keys: tuple[str, ...]


NO_MINIMUM = -limits.MAX_COUNT  # of a total that can be negative
OPEN_ENDS = ("open_start", "open_end")
_LIMITS = ("min", "max", "squared")
_IN_PERIODS = (*_LIMITS, "on", "until", "each", "window")
_COUNTING = (*_IN_PERIODS, "scaled")
_RUNS = ("of", *_LIMITS, "lengths", *OPEN_ENDS, "neutral")
KINDS = {
    "shifts": Kind("Shifts worked", ("of", *_COUNTING)),
    "hours": Kind("Hours", ("of", *_COUNTING, "per", "per_week", "within")),
    "total": Kind("Total", ("amounts", "off_amounts", *_COUNTING, "per")),
    "fair": Kind("Fair share", ("of", "on", "until", "skill", "total", "squared")),
    "run": Kind("Days in a row", _RUNS),
    "rest": Kind("Rest between shifts", ("min", "of", "before", "squared")),
    "weekly_rest": Kind("Weekly rest", ("min", "each")),
    "pattern": Kind("Unwanted pattern", ("steps", "weekday", "any_later", *_IN_PERIODS)),
    "weekends": Kind("Weekends worked", (*_LIMITS, "window", "weekend")),
    "weekend_run": Kind("Weekends in a row", (*_RUNS, "weekend", "continues")),
    "complete_weekends": Kind("Complete weekends", ("weekend",)),
    "same_shift_weekends": Kind("Same shift all weekend", ("weekend",)),
    "machine": Kind("Order of shifts", ("symbols", "moves")),
}


@dataclass(frozen=True, kw_only=True)
class Fair(Weighted):
    """Each nurse works her share of `shifts` on `days`: of `total`, or of what is asked for.

    With `skills`, that is the work in those skills, among the nurses who have one.
    """

    shifts: frozenset[str]
    days: frozenset[int]
    skills: tuple[str, ...] | None = None
    total: int | None = None
    squared: bool = False


@dataclass(frozen=True, kw_only=True)
class Rest(Weighted):
    """At least `minutes` lie between a shift of `first` and the next, if that is of `second`."""

    minutes: int
    first: Shifts
    second: Shifts


@dataclass(frozen=True, kw_only=True)
class WeeklyRest(Weighted):
    """`each` week or fortnight has an unbroken rest of `minutes` inside it."""

    minutes: int
    each: Literal["week", "fortnight"]


@dataclass(frozen=True, kw_only=True)
class Tally(Count):
    """A count that the model has no words for.

    Its amounts and limits may be negative, and a day off that is not leave adds `day_off`. With
    `per_week`, the limits lie `within` so many minutes of what that makes due.
    """

    day_off: int = 0
    per_week: int | None = None
    within: int | None = None


@dataclass(frozen=True, kw_only=True)
class PeriodMatches(MatchCount):
    """Limits on the matches that lie wholly in `each` period, or in every `window`."""

    each: Literal["week", "fortnight", "month"] | None
    window: int | None


Template = Rule | Fair | Rest | WeeklyRest


@dataclass(frozen=True, kw_only=True)
class StatedRule:
    """A rule before it is fitted to each nurse's fte, leave and share.

    It holds for `nurses` if they are given, and else in `contracts`; `groups` narrows either.
    With `scaled`, the limits are those of full time. `continues` is None for a run of weekends that
    does not say whether it continues from the history.
    """

    template: Template
    contracts: tuple[str, ...] = ()
    nurses: tuple[str, ...] | None = None
    groups: tuple[str, ...] | None = None
    scaled: bool = False
    continues: bool | None = None

    def holds_for(self, nurse: Nurse) -> bool:
        skills = self.template.skills if isinstance(self.template, Fair) else None
        return (
            (
                nurse.contract.id in self.contracts
                if self.nurses is None
                else nurse.id in self.nurses
            )
            and (self.groups is None or not nurse.groups.isdisjoint(self.groups))
            and (skills is None or not nurse.skills.isdisjoint(skills))
        )


class FollowingDay(NamedTuple):
    """A day after the horizon, on which a nurse is known to have one of `shifts`."""

    shifts: Shifts
    is_leave: bool = False
    is_neutral: bool = False


def exact_fte(nurse: Nurse) -> Fraction:
    """As it was meant: in floating point, 0.7 × 10 shifts would round up to 8."""
    return Fraction(nurse.fte).limit_denominator(10**6)


def has_leave_step(rule: Template) -> bool:
    return isinstance(rule, Pattern | MatchCount) and any(LEAVE in step for step in rule.steps)


def has_balance(rule: Template) -> bool:
    """An average over a window has none: hours not worked must not raise a legal maximum."""
    is_contract = isinstance(rule, Tally) and rule.per_week is not None and rule.window is None
    return is_contract or isinstance(rule, Fair)


def is_of_first_release(rule: StatedRule) -> bool:
    """Whether release 0.1.0 had all the keys of this rule."""
    is_new_kind = isinstance(rule.template, Squarable | StateMachine | Fair | Rest | WeeklyRest)
    return not is_new_kind and rule.nurses is None and not rule.scaled


def earliest_day(rule: Count | MatchCount) -> int:
    """No earlier day can count for a rule: 0, or a day of the history."""
    if not isinstance(rule, Count | PeriodMatches):
        return -len(rule.steps)
    longest = {None: rule.window or 1, "week": 7, "fortnight": 14, "month": 31}
    return 1 - longest[rule.each]

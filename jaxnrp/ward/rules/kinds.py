"""The kinds of rule that a ward can name, and a rule as the ward states it."""

from dataclasses import dataclass
from typing import NamedTuple

from jaxnrp.model.rules import Count, MatchCount, Rule, Shifts, Squarable, StateMachine, Weighted


class Kind(NamedTuple):
    """The default label of a kind of rule, and the keys that it takes beside the common ones."""

    label: str
    keys: tuple[str, ...]


OPEN_ENDS = ("open_start", "open_end")
_LIMITS = ("min", "max", "squared")
_COUNTING = (*_LIMITS, "on", "until", "each", "window", "scaled")
_RUNS = ("of", *_LIMITS, "lengths", *OPEN_ENDS, "neutral")
KINDS = {
    "shifts": Kind("Shifts worked", ("of", *_COUNTING)),
    "hours": Kind("Hours", ("of", *_COUNTING, "per")),
    "total": Kind("Total", ("amounts", "off_amounts", *_COUNTING, "per")),
    "fair": Kind("Fair share", ("of", "on", "until", "squared")),
    "run": Kind("Days in a row", _RUNS),
    "rest": Kind("Rest between shifts", ("min", "of", "before", "squared")),
    "pattern": Kind("Unwanted pattern", ("steps", "weekday", "any_later", "on", "until", *_LIMITS)),
    "weekends": Kind("Weekends worked", (*_LIMITS, "window", "weekend")),
    "weekend_run": Kind("Weekends in a row", (*_RUNS, "weekend", "continues")),
    "complete_weekends": Kind("Complete weekends", ("weekend",)),
    "same_shift_weekends": Kind("Same shift all weekend", ("weekend",)),
    "machine": Kind("Order of shifts", ("symbols", "moves")),
}


@dataclass(frozen=True, kw_only=True)
class Fair(Weighted):
    """Each nurse works her share of the cover of `shifts` on `days`."""

    shifts: frozenset[str]
    days: frozenset[int]
    squared: bool = False


@dataclass(frozen=True, kw_only=True)
class Rest(Weighted):
    """At least `minutes` lie between a shift of `first` and the next, if that is of `second`."""

    minutes: int
    first: Shifts
    second: Shifts


Template = Rule | Fair | Rest


@dataclass(frozen=True, kw_only=True)
class StatedRule:
    """A rule before it is fitted to each nurse's fte, leave and share.

    It holds for `nurses` if they are given, and else in `contracts`. With `scaled`, the limits are
    those of full time. `continues` is None for a run of weekends that does not say whether it
    continues from the history.
    """

    template: Template
    contracts: tuple[str, ...] = ()
    nurses: tuple[str, ...] | None = None
    scaled: bool = False
    continues: bool | None = None


def is_of_first_release(rule: StatedRule) -> bool:
    """Whether release 0.1.0 had all the keys of this rule."""
    is_new_kind = isinstance(rule.template, Squarable | StateMachine | Fair | Rest)
    return not is_new_kind and rule.nurses is None and not rule.scaled


def earliest_day(rule: Count | MatchCount) -> int:
    """No earlier day can count for a rule: 0, or a day of the history."""
    if isinstance(rule, MatchCount):
        return -len(rule.steps)
    longest = {None: rule.window or 1, "week": 7, "fortnight": 14, "month": 31}
    return 1 - longest[rule.each]

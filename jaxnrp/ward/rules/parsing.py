"""A rule from its keys.

A rule that needs none of the general classes (`Count`, `Stretch` and so on) gets a plain one
(`Total`, `Run`), on which the fingerprints of stored wards depend.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from jaxnrp.model import limits
from jaxnrp.model.instance import Shift
from jaxnrp.model.rules import (
    DAY_MINUTES,
    HARD,
    OFF,
    SATURDAY_SUNDAY,
    CompleteWeekend,
    Count,
    MatchCount,
    Moves,
    Pattern,
    Run,
    SameShiftWeekend,
    Shifts,
    StateMachine,
    Stretch,
    Total,
    WeekendCount,
    WeekendRun,
    WeekendStretch,
    WeekendTotal,
)
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.horizon import Horizon, weekday, weekdays
from jaxnrp.ward.rules.kinds import (
    KINDS,
    NO_MINIMUM,
    OPEN_ENDS,
    Fair,
    PeriodMatches,
    Rest,
    Tally,
    Template,
    WeeklyRest,
    earliest_day,
)
from jaxnrp.ward.shift_sets import LEAVE, shift_set, work_set
from jaxnrp.ward.values import Entry, fault

# A rest becomes patterns of two shifts and the days off between them, and a night ends a day late.
_LONGEST_REST = (limits.MAX_PATTERN_DAYS - 3) * DAY_MINUTES
_PERIODS = ("week", "fortnight", "month")


class RuleParser:
    """One entry of `rules`. `given` holds its keys beside `rule`, `label`, `weight` and holders."""

    def __init__(
        self,
        kind: object,
        label: object,
        weight: object,
        given: Entry,
        shifts: Mapping[str, Shift],
        skills: Collection[str],
        horizon: Horizon,
    ) -> None:
        self._kind = values.choose(
            "rule", "rule", values.fold_key(values.text("rule", kind)), KINDS
        )
        default_label, keys = KINDS[self._kind]
        for key in given:
            if key not in keys:
                raise fault(key, f"a {self._kind!r} rule has no {key}; it takes {', '.join(keys)}")
        self._common: Entry = {
            "label": default_label if label is None else values.text("label", label),
            "weight": values.weight(weight),
        }
        self._given = given
        self._shifts = shifts
        self._skills = skills
        self._horizon = horizon

    def templates(self) -> list[Template]:
        """The rule, or two if a run has both limits and listed lengths."""
        made = self._make()
        for text in self._idle_keys(made[0]):
            advise(f"rule {self._common['label']!r}: {text}")
        return made

    def _make(self) -> list[Template]:
        match self._kind:
            case "shifts" | "hours" | "total":
                return [self._count()]
            case "fair":
                return [self._fair()]
            case "run":
                return [self._run(lengths) for lengths in self._run_limits()]
            case "rest":
                return [self._rest()]
            case "weekly_rest":
                return [self._weekly_rest()]
            case "pattern":
                return [self._pattern()]
            case "weekends":
                return [self._weekends()]
            case "weekend_run":
                return [self._weekend_run(lengths) for lengths in self._run_limits()]
            case "complete_weekends":
                return [CompleteWeekend(**self._common, weekend=self._weekend())]
            case "same_shift_weekends":
                return [SameShiftWeekend(**self._common, weekend=self._weekend())]
            case _:
                return [self._machine()]

    def _has(self, *keys: str) -> bool:
        return any(key in self._given for key in keys)

    def _flag(self, key: str, default: bool = False) -> bool:
        return values.flag(key, self._given.get(key), default)

    def _limits(self, read: Callable[[str, object], int] = values.whole, least: int = 0) -> Entry:
        given = self._given
        if not self._has("min", "max"):
            raise fault("rule", "this rule needs a min, a max or both")
        minimum = read("min", given.get("min", least))
        maximum = read("max", given["max"]) if "max" in given else None
        if maximum is not None and maximum < minimum:
            raise values.out_of_order("min", given["min"], "max", given["max"])
        return {"minimum": minimum, "maximum": maximum}

    def _days(self, first: int = 0) -> frozenset[int]:
        return frozenset(self._horizon.pick(self._given.get("on"), self._given.get("until"), first))

    def _window(self) -> int | None:
        if "window" not in self._given:
            return None
        return values.whole("window", self._given["window"], 1, limits.MAX_DAYS)

    def _weekend(self) -> tuple[int, ...]:
        if "weekend" not in self._given:
            return SATURDAY_SUNDAY
        days = weekdays("weekend", self._given["weekend"])
        if not 1 <= len(days) <= 4 or days != [(days[0] + step) % 7 for step in range(len(days))]:
            raise fault("weekend", 'a weekend is one to four weekdays in a row, such as "Fri-Sun"')
        return tuple(days)

    @cached_property
    def _of(self) -> Shifts:
        return shift_set("of", self._given.get("of", "/work"), self._shifts)

    def _work(self, key: str) -> frozenset[str]:
        advice = f"a {self._kind!r} rule counts work"
        if self._has("max"):
            advice += "; to get more days off, lower its max"
        return work_set(key, self._given.get(key, "/work"), self._shifts, advice)

    def _count(self) -> Total | Count:
        read = values.minutes if self._kind == "hours" else values.whole
        amounts = self._amounts()
        own: Entry = {}  # the fields of a `Tally`
        if self._has("per_week", "within"):
            own = self._contract_hours()
        elif any(amount < 0 for _, amount in amounts):
            own = self._limits(partial(values.whole, low=NO_MINIMUM), NO_MINIMUM)
        elif self._kind == "shifts" and OFF in self._of:
            own = self._limits() | {"day_off": 1}
        fields: Entry = self._common | (own or self._limits(read)) | {"amounts": amounts}
        fields["per"] = read("per", self._given.get("per", 1), 1, limits.MAX_AMOUNT)
        if not (own or self._has("on", "until", "each", "window", "squared", "off_amounts")):
            return Total(**fields)
        fields["each"] = self._each()
        credits = values.items(self._given.get("off_amounts", []))
        fields["off_amounts"] = tuple(map(self._off_amount, credits))
        rule = (Tally if own else Count)(
            **fields, window=self._window(), squared=self._flag("squared")
        )
        return (
            replace(rule, days=self._days(earliest_day(rule))) if self._has("on", "until") else rule
        )

    def _contract_hours(self) -> Entry:
        given = self._given
        if "per_week" not in given:
            raise fault("within", "within is the leeway around per_week, which is missing")
        if self._has("min", "max"):
            raise fault("per_week", "per_week takes within in place of min and max")
        if "on" in given and "until" not in given:
            raise fault("on", "per_week counts every day of the week, so on needs an until")
        return {
            "per_week": values.minutes("per_week", given["per_week"], 0, 7 * DAY_MINUTES),
            "within": values.minutes("within", given["within"]) if "within" in given else None,
        }

    def _each(self, periods: tuple[str, ...] = _PERIODS) -> str | None:
        if "each" not in self._given:
            return None
        each = values.choose("each", "period", self._given["each"], periods)
        if "window" in self._given:
            raise fault("window", "a rule takes each or window; for both, give it twice")
        if each == "month" and self._horizon.start is None:
            raise fault("each", 'each = "month" needs dates, so the ward needs a start date')
        return each

    def _amounts(self) -> tuple[tuple[str, int], ...]:
        if self._kind == "total":
            return self._stated_amounts()
        chosen = self._of if self._kind == "shifts" else self._work("of")
        amounts = []
        for shift in (shift for shift in self._shifts.values() if shift.id in chosen):
            amount = 1 if self._kind == "shifts" else shift.minutes
            if amount is None:
                raise fault("rule", f"an 'hours' rule needs the hours of shift {shift.id!r}")
            amounts.append((shift.id, amount))
        return tuple(amounts)

    def _stated_amounts(self) -> tuple[tuple[str, int], ...]:
        stated = self._given.get("amounts")
        if not isinstance(stated, Mapping):
            raise fault("amounts", "a 'total' rule needs amounts, such as { Late = 1, Night = 2 }")
        amounts = {}
        for shift, amount in stated.items():
            name = values.choose("amounts", "shift", shift, self._shifts)
            if name in amounts:
                advise(f"amounts names shift {name!r} twice, and the first has no effect")
            amounts[name] = values.whole("amounts", amount, -limits.MAX_AMOUNT, limits.MAX_AMOUNT)
        if max([0, *amounts.values()]) - min([0, *amounts.values()]) > limits.MAX_AMOUNT:
            raise fault("amounts", f"amounts may differ by at most {limits.MAX_AMOUNT}")
        return tuple(amounts.items())

    def _off_amount(self, value: object) -> tuple[int, int]:
        pair = values.items(value)
        if len(pair) != 2:
            raise fault("off_amounts", "off_amounts lists pairs: a date, and what it adds if free")
        amount = values.whole("off_amounts", pair[1], 0, limits.MAX_AMOUNT)
        return self._horizon.inner_day("off_amounts", pair[0]), amount

    def _fair(self) -> Fair:
        given = self._given
        return Fair(
            **self._common,
            shifts=self._work("of"),
            days=self._days(),
            skills=values.narrowing("skill", given.get("skill"), self._skills),
            total=values.whole("total", given["total"]) if "total" in given else None,
            squared=self._flag("squared"),
        )

    def _run_limits(self) -> Iterator[Entry]:
        """The fields of a rule on the limits of a run, and those of a rule on its `lengths`."""
        fields = self._common | {end: self._flag(end, True) for end in OPEN_ENDS}
        if not self._has("min", "max", "lengths"):
            raise fault("rule", "this rule needs a min, a max or both, or lengths")
        if self._has("min", "max"):
            yield fields | self._limits()
        if self._has("lengths"):
            listed = values.items(self._given["lengths"])
            if not listed:
                raise fault("lengths", "lengths needs at least one length, as in [2, 3]")
            lengths = (values.whole("lengths", length, 1, limits.MAX_DAYS) for length in listed)
            yield fields | {"lengths": frozenset(lengths)}

    def _neutral_days(self) -> frozenset[int]:
        days = values.items(self._given.get("neutral", []))
        return frozenset(self._horizon.pick(self._given["neutral"], None) if days else ())

    def _run(self, fields: Entry) -> Run | Stretch:
        shifts = self._of
        if "lengths" not in fields and not self._has("squared", "neutral"):
            return Run(**fields, shifts=shifts)
        squared = self._flag("squared")
        return Stretch(**fields, shifts=shifts, squared=squared, neutral=self._neutral_days())

    def _weekend_run(self, fields: Entry) -> WeekendRun | WeekendStretch:
        weekend = self._weekend()
        if not self._has("of", "squared", "lengths", "neutral"):
            return WeekendRun(**fields, weekend=weekend)
        if not self._flag("continues", True):
            raise fault("continues", "with of, squared, lengths or neutral, a run always continues")
        of = values.choose("of", "kind of weekend", self._given.get("of", "work"), ("work", "off"))
        days = self._neutral_days()
        spans = enumerate(self._horizon.weekends(weekend))
        return WeekendStretch(
            **fields,
            weekend=weekend,
            worked=of == "work",
            squared=self._flag("squared"),
            neutral=frozenset(position for position, span in spans if days.intersection(span)),
        )

    def _weekends(self) -> WeekendTotal | WeekendCount:
        fields: Entry = self._common | self._limits() | {"weekend": self._weekend()}
        if not self._has("window", "squared"):
            return WeekendTotal(**fields)
        return WeekendCount(**fields, window=self._window(), squared=self._flag("squared"))

    def _rest(self) -> Rest:
        first = self._work("of")
        second = self._work("before")
        minutes = self._least_rest(first | second, _LONGEST_REST)
        return Rest(**self._common, minutes=minutes, first=first, second=second)

    def _weekly_rest(self) -> WeeklyRest:
        each: Any = self._each(_PERIODS[:2]) or "week"
        minutes = self._least_rest(self._shifts, (7 if each == "week" else 14) * DAY_MINUTES)
        return WeeklyRest(**self._common, minutes=minutes, each=each)

    def _least_rest(self, between: Collection[str], longest: int) -> int:
        needs = f"a {self._kind!r} rule needs"
        if "min" not in self._given:
            raise fault("rule", f"{needs} a min, in hours")
        for shift in self._shifts.values():
            if shift.start is None and shift.id in between:
                raise fault("rule", f"{needs} the start and end of shift {shift.id!r}")
        return values.minutes("min", self._given["min"], 0, longest)

    def _pattern(self) -> Pattern | MatchCount:
        given = self._given
        any_later = self._flag("any_later")
        steps = values.items(given.get("steps", []), self._shifts)
        if not 1 + any_later <= len(steps) <= limits.MAX_PATTERN_DAYS:
            cause = f"a pattern needs {1 + any_later} to {limits.MAX_PATTERN_DAYS} steps, one a day"
            raise fault("steps", cause)
        fields: Entry = self._common | {"any_later": any_later}
        fields["steps"] = tuple(shift_set("steps", step, self._shifts) for step in steps)
        begins = weekday("weekday", given["weekday"]) if "weekday" in given else None
        if not self._has("on", "until", "min", "max", "squared", "each", "window"):
            return Pattern(**fields, weekday=begins)
        fields |= self._limits() if self._has("min", "max", "each", "window") else {"maximum": 0}
        rule = MatchCount(**fields, squared=self._flag("squared"))
        if self._has("each", "window"):
            periods: Entry = {"each": self._each(), "window": self._window()}
            rule = PeriodMatches(**vars(rule), **periods)
            if 1 - earliest_day(rule) < len(steps):
                raise fault("steps", f"a match of {len(steps)} days does not fit into one period")
        is_mixed = any(LEAVE in step and (any_later or len(step) > 1) for step in rule.steps)
        if is_mixed and (rule.maximum != 0 or rule.squared):
            cause = 'in a pattern with limits, "leave" must be a step of its own, without any_later'
            raise fault("steps", cause)
        if not self._has("on", "until", "weekday"):
            return rule
        days = self._days(earliest_day(rule))
        kept = (day for day in days if begins in (None, self._horizon.weekday(day)))
        return replace(rule, days=frozenset(kept))

    def _machine(self) -> StateMachine:
        """A day's moves may be the number of an earlier day, whose moves it repeats."""
        listed = values.items(self._given.get("symbols", []), self._shifts)
        symbols = tuple(shift_set("symbols", symbol, self._shifts) for symbol in listed)
        moves: list[Moves] = []
        for states in values.items(self._given.get("moves", [])):
            if isinstance(states, int) and 0 <= states < len(moves):
                moves.append(moves[states])
            else:
                rows = (values.items(state) for state in values.items(states))
                moves.append(tuple(tuple(map(_move, row)) for row in rows))
        return StateMachine(**self._common, symbols=symbols, moves=tuple(moves))

    def _idle_keys(self, rule: Template) -> Iterator[str]:
        """Advice on each key that cannot change what the rule costs or allows."""
        given = self._given
        is_hard = self._common["weight"] is HARD
        if is_hard and "per" in given:
            yield (
                f"per = {given['per']} has no effect on a hard rule, as it only sets the unit of a "
                'cost. For limits by the week write each = "week", or window = 7 for any 7 days'
            )
        if self._flag("squared") and is_hard:
            yield "squared has no effect on a hard rule; give the rule a weight, or leave it out"
        elif self._flag("squared") and (self._kind == "rest" or self._has_only("lengths")):
            yield "squared has no effect, as each miss of this rule is one unit; leave it out"
        for end in OPEN_ENDS:
            if end in given and not self._has("min", "lengths"):
                yield f"{end} has no effect without a min or lengths; leave it out"
        if self._flag("any_later") and len(values.items(given["steps"], self._shifts)) == 2:
            yield "any_later has no effect on a pattern of two steps; leave it out"
        if self._has_only("min") and self._kind != "rest":
            is_run = self._kind in ("run", "weekend_run")
            is_signed = isinstance(rule, Tally) and any(amount < 0 for _, amount in rule.amounts)
            longest = 60 * limits.MAX_COUNT
            if not is_signed and values.minutes("min", given["min"], 0, longest) <= 60 * is_run:
                yield f"min = {given['min']} always holds, so the rule has no effect; add a max"

    def _has_only(self, limit: str) -> bool:
        return {"min", "max", "lengths"} & self._given.keys() == {limit}


def _move(value: object) -> tuple[int, int]:
    pair = values.items(value)
    if len(pair) != 2:
        raise fault("moves", "a move is a pair: the next day's state, and the units that fall due")
    return values.whole("moves", pair[0]), values.whole("moves", pair[1])

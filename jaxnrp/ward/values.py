"""The plain values of a ward, whether typed in Python or TOML or found as text in a table."""

import datetime
import math
import numbers
import re
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.fields import plain
from jaxnrp.model.names import find, fold
from jaxnrp.model.rules import DAY_MINUTES, HARD
from jaxnrp.ward.advice import advise

Entry = dict[str, Any]  # the keys and values of one member of a list
Names = str | Collection[str]
Hours = int | float | str
Time = datetime.time | str | int
Weight = int | str
Key = TypeVar("Key", bound=Hashable)
Member = TypeVar("Member", bound=Hashable)

# R saves 100000 as 1e+05. Two digits of exponent keep the number finite.
_NUMBER = re.compile(r"[+-]?[0-9]{1,18}([.,][0-9]{1,18})?([eE][+-]?[0-9]{1,2})?")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::00)?")  # spreadsheets add the seconds
_TIME = re.compile(r"([0-9]{1,2})(?:[:.]([0-5][0-9])(?::00)?)? ?([ap]m)?")
_FRACTION = re.compile(
    r"([0-9]{0,3}[.,]?[0-9]{1,18}(?:[eE][+-]?[0-9]{1,2})?|[0-9]{1,3}/[1-9][0-9]{0,2}) ?(%?)"
)
_MOST_FTE = 10
_MOST_BALANCE = 100_000
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


class KeyedError(InputError):
    """An error in the value of `key`, by which the reader of a file finds the line."""

    key: str


def fault(key: str, cause: str) -> KeyedError:
    """The error to raise for a mistake in the value of `key`."""
    error = KeyedError(cause)
    error.key = key
    return error


def fold_key(key: str) -> str:
    """The usual spelling of a key: "Under weight" is under_weight."""
    return re.sub("[ -]", "_", fold(key))


def text(key: str, value: object) -> str:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        raise fault(key, f"{key} must be text in quotes, not {value!r}")
    return plain(value)


def new_name(key: str, kind: str, value: object, taken: Collection[str], most: int) -> str:
    """The name of one more shift, nurse or other `kind`, of which a ward may have `most`."""
    if len(taken) >= most:
        raise fault(key, f"a ward has more than the limit of {most:,} {kind}s")
    name = text(key, value).strip()
    if not name:
        raise fault(key, f"a {kind} needs a name")
    if name in taken:
        raise fault(key, f"{kind} {name!r} is defined twice")
    return name


def new_names(key: str, kind: str, value: object, most: int) -> dict[str, None]:
    """A list of distinct names, as an ordered set."""
    names: dict[str, None] = {}
    for item in items(value):
        names[new_name(key, kind, item, names, most)] = None
    return names


def choose(key: str, kind: str, value: object, choices: Collection[str]) -> str:
    """The choice that `value` names, in whatever letter case."""
    if (choice := find(text(key, value), choices)) is None:
        raise fault(key, unknown(kind, value, choices))
    return choice


def items(value: object, whole_names: Collection[str] = ()) -> list[Any]:
    """A list from a list, a lone value, or text such as "Early, Late" that is no name itself."""
    value = plain(value)
    if isinstance(value, str):
        if find(value, whole_names) is not None:
            return [value]
        return [part for part in parts(value) if part] or [value]
    is_list = isinstance(value, Collection) and not isinstance(value, Mapping)
    return list(value) if is_list else [value]


def members(key: str, value: object, whole_names: Collection[str] = ()) -> list[Any]:
    """The `items` of a list that is of no use when empty."""
    if not (found := items(value, whole_names)):
        advise(f"{key} = [] names nothing, which may leave this entry without effect")
    return found


def parts(text: str) -> list[str]:
    """The members of a list that is written in one cell, blank ones included."""
    return [part.strip() for part in re.split(r"[,;|]\s*|\n\s*", text.strip())]


def choose_all(key: str, kind: str, value: object, choices: Collection[str]) -> list[str]:
    named = items(value, choices) if key == "skills" else members(key, value, choices)
    return list(dict.fromkeys(choose(key, kind, item, choices) for item in named))


def narrowing(key: str, value: object, choices: Collection[str]) -> tuple[str, ...] | None:
    """The choices to which an optional `key` narrows something, or None if it is left out."""
    return None if value is None else tuple(choose_all(key, key, value, choices))


def flag(key: str, value: object, default: bool) -> bool:
    value = plain(value)
    if value is None or isinstance(value, bool):
        return default if value is None else value
    if isinstance(value, str) and fold(value) in _FLAGS:
        return _FLAGS[fold(value)]
    raise fault(key, f"{key} must be true or false, not {value!r}")


def whole(key: str, value: object, low: int = 0, high: int = limits.MAX_COUNT) -> int:
    number = _number(key, value)
    nearest = min(max(round(number), low), high)
    if nearest != number:
        raise fault(
            key,
            f"{key} = {value} is not a whole number from {low} to {high}; "
            f"the nearest valid value is {nearest}",
        )
    return nearest


def weight(value: object) -> int | None:
    if isinstance(value, str) and fold(value) == "hard":
        return HARD
    if isinstance(value, str) and not _NUMBER.fullmatch(value.strip()):
        raise fault("weight", f"a weight is a whole number or 'hard', not {value!r}")
    return whole("weight", value, 0, limits.MAX_WEIGHT)


def minutes(key: str, hours: object, low: int = 0, high: int = limits.MAX_COUNT) -> int:
    """The minutes in hours given as 7.5 or "7:30", to the nearest minute."""
    if isinstance(hours, str) and (clock := _CLOCK.fullmatch(hours.strip())):
        exact: float = 60 * int(clock[1]) + int(clock[2])
    else:
        exact = 60 * _number(key, hours, may_be_thousands=high >= 60_000)
    nearest = min(max(round(exact), low), high)
    if nearest != round(exact):
        raise fault(
            key,
            f"{key} = {hours} is not a time from {spell_hours(low)} to "
            f"{spell_hours(high)} hours; the nearest valid value is {spell_hours(nearest)!r}",
        )
    return nearest


def amount(key: str, value: object) -> float:
    """A number of shifts or hours with a sign: -0.4, or "-2:30"."""
    if isinstance(value, str) and _CLOCK.fullmatch(clock := value.strip().lstrip("+-")):
        return minutes(key, clock) / (-60 if value.strip().startswith("-") else 60)
    number = _number(key, value, may_be_thousands=False)
    if abs(number) > _MOST_BALANCE:
        raise fault(key, f"{key} = {value} is not from -{_MOST_BALANCE} to {_MOST_BALANCE}")
    return number


def time_of_day(key: str, value: object) -> int:
    """The minutes since midnight of "21:00", "9 pm" or 21. The day's end is "24:00"."""
    if found := _TIME.fullmatch(fold(str(value))):
        hour, minute, half = int(found[1]), int(found[2] or 0), found[3]
        since_midnight = 60 * (hour % 12 + 12 * (half == "pm") if half else hour) + minute
        # The number 7.30 is 7.3, and 7.25 could be a quarter past.
        is_clear = not isinstance(plain(value), float) and (not half or 1 <= hour <= 12)
        if is_clear and since_midnight <= DAY_MINUTES:
            return since_midnight
    raise fault(key, f'{key} must be a time of day such as "7:30" or "21:00", not {value!r:.60}')


def time_span(start: int, end: int) -> tuple[int, int]:
    """Two times of day as minutes after one midnight: 21:00 to 7:00 is (1260, 1860).

    A start of 24:00 is the midnight that ends the day.
    """
    return start, start + ((end - start) % DAY_MINUTES or DAY_MINUTES)


def fte(value: object) -> float:
    """A part of full time, given as 0.8, "80%" or "4/5"."""
    if found := _FRACTION.fullmatch(str(value).strip()):
        part = Fraction(found[1].replace(",", ".")) / (100 if found[2] else 1)
        if part <= _MOST_FTE:
            return float(part)
    cause = f'fte is a part of full time from 0 to {_MOST_FTE}, such as 0.8 or "80%"'
    raise fault("fte", f"{cause}, not {value!r:.60}")


def codes(value: object) -> tuple[tuple[str, str], ...]:
    """The ward's own signs, each with its meaning."""
    if not isinstance(value, Mapping):
        raise fault("codes", f'codes must be like {{ X = "off" }}, not {value!r:.60}')
    pairs = tuple((text("codes", sign), text("codes", meaning)) for sign, meaning in value.items())
    meanings: dict[str, str] = {}
    for sign, meaning in pairs:
        if meanings.setdefault(fold(sign), meaning) != meaning:
            raise fault("codes", f"the code {sign!r} has two meanings, as letter case is ignored")
    return pairs


def time_zone(value: object) -> str:
    """The name of a zone, such as "Europe/London"."""
    return choose("time_zone", "time zone", value, sorted(zoneinfo.available_timezones()))


def spell_time(minutes: int) -> str:
    """The inverse of `time_of_day`, on whichever day."""
    return "24:00" if minutes == DAY_MINUTES else f"{minutes // 60 % 24}:{minutes % 60:02}"


def spell_weight(weight: int | None) -> Weight:
    return "hard" if weight is HARD else weight


def unless(value: object, default: object) -> object:
    """None, which leaves a key out of an entry, if the value is the key's default."""
    return None if value == default else value


def one_or_list(members: Collection[object]) -> object:
    return next(iter(members)) if len(members) == 1 else list(members)


def grouped(pairs: Iterable[tuple[Key, Member]]) -> list[tuple[Key, list[Member]]]:
    """The members of each key. A repeated pair opens another group, since it costs again."""
    repeats: Counter[tuple[Key, Member]] = Counter()
    groups: dict[tuple[Key, int], list[Member]] = defaultdict(list)
    for key, member in pairs:
        groups[key, repeats[key, member]].append(member)
        repeats[key, member] += 1
    return [(key, members) for (key, _), members in groups.items()]


def spell_hours(minutes: int) -> Hours:
    """The inverse of `minutes`."""
    if minutes % 15:
        return f"{minutes // 60}:{minutes % 60:02}"
    return minutes / 60 if minutes % 60 else minutes // 60


def out_of_order(low_key: str, low: object, high_key: str, high: object) -> KeyedError:
    return fault(
        high_key,
        f"{high_key} = {high} is below {low_key} = {low}; the nearest valid {high_key} is {low}",
    )


def _number(key: str, value: object, *, may_be_thousands: bool = True) -> float:
    value = plain(value)
    if may_be_thousands and isinstance(value, str) and _MAYBE_THOUSANDS.fullmatch(value.strip()):
        raise fault(key, f"{key} = {value} is ambiguous: its mark may stand for thousands or not")
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        return float(value.replace(",", "."))
    if isinstance(value, int | float | numbers.Real) and not isinstance(value, bool):
        # Clipped, as a huge integer has no float, and infinity no nearest whole number.
        number = float(min(max(value, -1e18), 1e18))
        if not math.isnan(number):
            return number
    raise fault(key, f"{key} must be a number, not {value!r}")

"""The entries of `cover`: from their keys, and back."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from jaxnrp.model import limits
from jaxnrp.model.instance import Cover, Instance
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Horizon, spell_weekdays
from jaxnrp.ward.values import Entry, fault, grouped, unless


def parse_demand(
    minimum: object, target: object, maximum: object, under_weight: object, over_weight: object
) -> Entry:
    """The fields of a `Cover` that say how many nurses are wanted."""
    if minimum is None and target is None and maximum is None:
        raise fault("min", "cover needs a min, a target or a max")
    if target is None and under_weight is not None:
        raise fault("under_weight", "under_weight prices a missed target, but there is no target")
    least = 0 if minimum is None else values.whole("min", minimum, 0, limits.MAX_NURSES)
    wanted = least if target is None else values.whole("target", target, 0, limits.MAX_NURSES)
    most = None if maximum is None else values.whole("max", maximum)
    if wanted < least:
        raise values.out_of_order("min", least, "target", wanted)
    if most is not None and most < wanted:
        raise values.out_of_order("min" if target is None else "target", wanted, "max", most)
    if wanted > least and under_weight is None:
        raise fault("target", "a target needs an under_weight, the cost of each nurse missing")
    weights = {"under_weight": under_weight, "over_weight": over_weight}
    return {"minimum": least, "target": wanted, "maximum": most} | {
        key: values.whole(key, value, 0, limits.MAX_WEIGHT)
        for key, value in weights.items()
        if value is not None
    }


def spell_cover(instance: Instance, horizon: Horizon) -> Iterator[Entry]:
    """For each shift and skill, its usual cover by weekday and then the dates that differ."""
    cells: dict[tuple[str, str | None], dict[int, Cover]] = defaultdict(dict)
    for cover in instance.cover:
        cells[cover.shift, cover.skill][cover.day] = replace(cover, day=0)
    for by_day in cells.values():
        usual = _usual_cover(instance, by_day)
        for cover, weekdays in grouped((cover, weekday) for weekday, cover in usual.items()):
            yield _entry(cover, {"on": spell_weekdays(weekdays)} if len(weekdays) < 7 else {})
        special = ((c, day) for day, c in by_day.items() if c != usual.get(instance.weekday(day)))
        for cover, days in grouped(special):
            yield _entry(cover, horizon.spell_dates(days))


def _usual_cover(instance: Instance, by_day: dict[int, Cover]) -> dict[int, Cover]:
    """The cover that recurs on each weekday, where dates can then state all that differs."""
    usual = {}
    for weekday in range(7):
        days = range((weekday - instance.first_weekday) % 7, instance.days, 7)
        if days and all(day in by_day for day in days):
            cover, count = Counter(by_day[day] for day in days).most_common(1)[0]
            if count > 1 or len(days) == 1:
                usual[weekday] = cover
    return usual


def _entry(cover: Cover, when: Entry) -> Entry:
    has_target = cover.target > cover.minimum or cover.under_weight > 0
    return {
        "shift": cover.shift,
        "skill": cover.skill,
        **when,
        "min": unless(cover.minimum, 0 if has_target else None),
        "target": cover.target if has_target else None,
        "max": cover.maximum,
        "under_weight": cover.under_weight if has_target else None,
        "over_weight": unless(cover.over_weight, 0),
    }

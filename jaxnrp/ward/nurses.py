"""A nurse, and what a ward's entries say about her own days."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile

from jaxnrp.model import limits
from jaxnrp.model.instance import History, Leave, Nurse, Shift
from jaxnrp.model.rules import HARD, OFF, Request
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.rules.kinds import FollowingDay
from jaxnrp.ward.shift_sets import LEAVE, one_day, spell_day
from jaxnrp.ward.values import fault

AWAY_LABEL = "Not in the ward"
BOOKED_LABEL = "Booked shifts"


@dataclass
class NurseRecord:
    """A nurse without her rules, and what later entries have added to her."""

    nurse: Nurse
    requests: list[tuple[Request, Collection[int | None]]] = field(default_factory=list)
    leave: dict[int, Leave] = field(default_factory=dict)
    later: dict[int, FollowingDay] = field(default_factory=dict)  # after the horizon

    def add_later(self, days: Collection[int], stated: FollowingDay) -> None:
        """Where entries overlap, all of them hold."""
        for day in days:
            known = self.later.get(day, stated)
            self.later[day] = FollowingDay(
                known.shifts & stated.shifts,
                known.is_leave or stated.is_leave,
                known.is_neutral or stated.is_neutral,
            )

    def following(self, first: int) -> tuple[FollowingDay, ...]:
        """The days that are known from `first` on, up to a gap, a contradiction or her end."""
        days = takewhile(lambda day: day in self.later and self.later[day].shifts, count(first))
        return tuple(
            self.later[day] for day in self.nurse.within(range(first, first + len([*days])))
        )

    def add_leave(self, days: Collection[int], minutes: int, neutral: bool) -> None:
        """Where entries overlap, their hours add up."""
        if minutes and any(self.leave[day].minutes for day in self.leave.keys() & days):
            advise(f"nurse {self.nurse.id!r}: leave with hours overlaps, so both are credited")
        for day in days:
            known = self.leave.get(day, Leave(day=day))
            self.leave[day] = Leave(
                day=day, minutes=known.minutes + minutes, neutral=known.neutral or neutral
            )

    def add_history(self, stated: History) -> None:
        """Each part of a history may come from an entry of its own, but only from one."""
        known = vars(self.nurse.history)
        if any(known[part] and value for part, value in vars(stated).items()):
            raise fault("nurse", f"the history of nurse {self.nurse.id!r} is given twice")
        merged = {part: value or known[part] for part, value in vars(stated).items()}
        self.nurse = replace(self.nurse, history=History(**merged))

    def complete(self, days: int, shifts: Mapping[str, Shift], *, lists_all_leave: bool) -> Nurse:
        """Leave without hours that is not neutral is just a hard request, unless rules read it."""
        hers = self.nurse.within(range(days))
        leave = (self.leave[day] for day in sorted(self.leave) if day in hers)
        listed = tuple(day for day in leave if lists_all_leave or day.minutes or day.neutral)
        booked = {shift.id for shift in shifts.values() if shift.booked}
        requests: list[Request] = []
        for request, named in self.requests:
            needs_work = (OFF in request.shifts) != request.wanted
            is_daily = None in named and needs_work and len(hers) < days
            kept = [day for day in (hers if is_daily else named) if day is None or day in hers]
            if request.weight is HARD and request.wanted and request.shifts <= booked:
                kept = [day for day in kept if day not in self.leave]
            requests += (replace(request, day=day) for day in kept)
        nurse = replace(self.nurse, leave=listed, requests=tuple(requests))
        implied = implied_requests(nurse, days, list(shifts.values()))
        return replace(nurse, requests=(*requests, *implied))


def implied_requests(nurse: Nurse, days: int, shifts: Sequence[Shift]) -> Iterator[Request]:
    """She is off outside her days, and works a booked shift only where it is fixed by name."""
    work = frozenset(shift.id for shift in shifts)
    hers = nurse.within(range(days))
    away = (day for day in range(days) if day not in hers)
    yield from (Request(label=AWAY_LABEL, weight=HARD, day=day, shifts=work) for day in away)
    booked = frozenset(shift.id for shift in shifts if shift.booked)
    fixed = [r for r in nurse.requests if r.weight is HARD and r.wanted] if booked else []
    named = [r for r in fixed if r.shifts & booked and (booked == work or not r.shifts >= work)]
    for day in hers if named else [None]:
        if barred := booked.difference(*(r.shifts for r in named if r.day in (None, day))):
            yield Request(label=BOOKED_LABEL, weight=HARD, day=day, shifts=barred)


def parse_recent(
    nurse: Nurse, recent: str | Sequence[str | None] | None, shift_ids: Collection[str]
) -> History:
    """The days of a history since her start, and no more than any rule could read."""
    listed = [] if recent is None else values.items(recent, shift_ids)
    if isinstance(recent, str) and listed != [recent] and "" in values.parts(recent):
        advise(
            f"nurse {nurse.id!r}: recent = {recent!r} leaves a day blank, which is skipped; "
            'write "off" there for a day off'
        )
    days = [one_day("recent", day, shift_ids) for day in listed[-limits.MAX_DAYS :]]
    first = max(len(days) + nurse.start, 0) if nurse.start is not None else 0
    if {*days[:first]} - {OFF, LEAVE}:
        advise(f"nurse {nurse.id!r}: the shifts of the history before her start are passed over")
    kept = dict(enumerate(days[first:], first - len(days)))
    return History(
        recent=tuple(OFF if day == LEAVE else day for day in kept.values()),
        leave=frozenset(number for number, day in kept.items() if day == LEAVE),
    )


def spell_recent(history: History, shift_ids: Collection[str]) -> list[str]:
    """The inverse of `parse_recent`."""
    days = enumerate(history.recent, -len(history.recent))
    return [spell_day(LEAVE if day in history.leave else shift, shift_ids) for day, shift in days]

"""The entries of `staffing`, which count heads over shifts or over a time of day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from jaxnrp.model import limits
from jaxnrp.model.instance import Instance, Nurse, Shift
from jaxnrp.model.rules import DAY_MINUTES, SideRow, Term, Weighted
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.shift_sets import spell_set
from jaxnrp.ward.values import Entry, fault, one_or_list, spell_time, unless

STAFFING_LABEL = "Staffing"

Span = tuple[int, int]  # minutes after the midnight that begins the day
ShiftsByDay = dict[int, frozenset[str]]  # by day, counted from that of the row


@dataclass(frozen=True, kw_only=True)
class Staffing(Weighted):
    """Limits on the nurses who work `shifts`, on each of `days` and in each piece of `between`.

    `groups`, `nurses` and `skills` each narrow who counts, unless they are None.
    """

    days: frozenset[int]
    shifts: frozenset[str]
    between: Span | None = None
    groups: tuple[str, ...] | None = None
    nurses: tuple[str, ...] | None = None
    skills: tuple[str, ...] | None = None
    minimum: int | None = None
    maximum: int | None = None

    def rows(self, instance: Instance) -> Iterator[SideRow]:
        """One for each day and piece. Nights of the history's last day are taken off the limits."""
        counted = [nurse for nurse in instance.nurses if self._counts(nurse)]
        names = frozenset(nurse.id for nurse in counted)
        for name, spanning in self._pieces(instance):
            for day in sorted(self.days):
                carried = self._from_history(counted, spanning[-1]) if day == 0 else 0
                yield SideRow(
                    label=self.label,
                    weight=self.weight,
                    terms=tuple(
                        Term(nurses=names, day=day + offset, shifts=shifts, skill=skill)
                        for offset, shifts in spanning.items()
                        if shifts and 0 <= day + offset < instance.days
                        for skill in self.skills or (None,)
                    ),
                    minimum=None if self.minimum is None else self.minimum - carried,
                    maximum=None if self.maximum is None else self.maximum - carried,
                    carried=carried,
                    day=day,
                    subject=name + self._who(),
                )

    def spell(self, instance: Instance, horizon: Horizon) -> Entry:
        is_any_shift = self.between is not None and len(self.shifts) == len(instance.shifts)
        return {
            "shift": None if is_any_shift else spell_set(self.shifts, instance.shift_ids),
            "between": self.between and [spell_time(minutes) for minutes in self.between],
            "group": self.groups and one_or_list(self.groups),
            "nurse": self.nurses and one_or_list(self.nurses),
            "skill": self.skills and one_or_list(self.skills),
            **({} if len(self.days) == horizon.days else horizon.spell_days(self.days)),
            "min": self.minimum,
            "max": self.maximum,
            "weight": values.spell_weight(self.weight),
            "label": unless(self.label, STAFFING_LABEL),
        }

    def _counts(self, nurse: Nurse) -> bool:
        is_named = self.nurses is None or nurse.id in self.nurses
        return is_named and (self.groups is None or not nurse.groups.isdisjoint(self.groups))

    def _from_history(self, counted: list[Nurse], nights: frozenset[str]) -> int:
        """The history does not say in which skill a night was worked, so holding one is enough."""
        return sum(
            not nights.isdisjoint(nurse.history.recent[-1:])
            and (self.skills is None or not nurse.skills.isdisjoint(self.skills))
            for nurse in counted
        )

    def _pieces(self, instance: Instance) -> Iterator[tuple[str, ShiftsByDay]]:
        """The name of each thing that is counted alone, and the shifts that count towards it.

        With a night until 7:30 and an early shift from 7:00, "7:00" to "13:00" has two pieces:
        7:00–7:30 is spanned by that early shift and by the night of the day before.
        """
        chosen = [shift for shift in instance.shifts if shift.id in self.shifts]
        is_any_shift = len(chosen) == len(instance.shifts) > 1
        name = "Any shift" if is_any_shift else " + ".join(shift.id for shift in chosen)
        if self.between is None:
            yield name, {-1: frozenset(), 0: self.shifts}
            return
        first, last = self.between
        spans = {
            (offset, shift.id): (
                shift.start + offset * DAY_MINUTES,
                shift.end + offset * DAY_MINUTES,
            )
            for offset in (-1, 0, 1)
            for shift in instance.shifts
            if shift.start is not None and shift.end is not None
        }
        cuts = {time for span in spans.values() for time in span if first < time < last}
        for begins, ends in pairwise(sorted({first, *cuts, last})):
            spanning = {
                key for key, (start, end) in spans.items() if start <= begins and ends <= end
            }
            by_day = {
                offset: frozenset(shift for shift in self.shifts if (offset, shift) in spanning)
                for offset in (-1, 0, 1)
            }
            time = f"{spell_time(begins % DAY_MINUTES)}–{spell_time(ends % DAY_MINUTES)}"
            time += " next day" if begins >= DAY_MINUTES else ""
            yield (time if len(chosen) == len(instance.shifts) else f"{time} on {name}"), by_day

    def _who(self) -> str:
        parts = [" or ".join(names) for names in (self.groups, self.skills) if names]
        if self.nurses is not None:
            few = len(self.nurses) <= 3
            parts.append(", ".join(self.nurses) if few else f"{len(self.nurses)} named nurses")
        return f" ({'; '.join(parts)})" if parts else ""


def parse_between(
    value: object, chosen: frozenset[str], shifts: Mapping[str, Shift]
) -> Span | None:
    """["7:00", "13:00"], or "7:00-13:00" as in a table. An end not after the start is next day."""
    if value is None:
        return None
    if isinstance(value, str):
        value = value.replace("–", ",").replace("-", ",").replace(" to ", ",")
    times = values.items(value)
    if len(times) != 2:
        raise fault("between", 'between needs two times of day, such as ["7:00", "13:00"]')
    for shift in shifts.values():
        if shift.start is None and shift.id in chosen:
            raise fault("between", f"between needs the start and end of shift {shift.id!r}")
    return values.time_span(*(values.time_of_day("between", time) for time in times))


def parse_limits(minimum: object, maximum: object, lowest: int = 0) -> Entry:
    """The limits of a side row."""
    least = None if minimum is None else values.whole("min", minimum, lowest, limits.MAX_NURSES)
    most = None if maximum is None else values.whole("max", maximum, lowest)
    if least is not None and most is not None and most < least:
        raise values.out_of_order("min", least, "max", most)
    if most is None and least in (None, lowest):
        advise("this entry always holds, so it has no effect; give it a min or a max")
    return {"minimum": least, "maximum": most}

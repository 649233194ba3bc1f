"""Rosters as iCalendar files: one for the whole ward, or one for each nurse."""

import datetime
import re
import uuid
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event, Timezone, vText

from jaxnrp.formats.grids.period import Period
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import fold
from jaxnrp.model.roster import Roster, split_cell

# What Windows, macOS or Linux does not allow in a file's name, and Windows' names of devices.
_UNFIT = re.compile(r'[<>:"/\\|?*\0-\x1f]|^[. ]|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_NAME = 50  # characters, of up to four bytes each
_FIRST_REVISION = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)


def file_names(instance: Instance) -> list[str]:
    """A file name for each nurse. They differ even where letter case does not count."""
    names: dict[str, str] = {}
    for nurse in instance.nurses:
        stem = _UNFIT.sub("_", nurse.id[:_LONGEST_NAME])
        stem = f"_{stem}" if _DEVICE.fullmatch(stem) else stem
        name = stem
        copy = 1
        while fold(name) in names:
            copy += 1
            name = f"{stem} ({copy})"
        names[fold(name)] = f"{name}.ics"
    return list(names.values())


def to_calendar(instance: Instance, roster: Roster, nurse: str | None = None) -> bytes:
    """The shifts of one `nurse`, or else those of all, each under the name of its nurse."""
    if nurse is None:
        events = [e for n, row in roster.items() for e in _events(instance, n, row, f"{n}: ")]
    else:
        events = [*_events(instance, nurse, roster[nurse])]
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//jaxnrp//roster//EN")
    calendar.add("x-wr-calname", _Text(instance.name + (f": {nurse}" if nurse else "")))
    # A calendar must have a component, and an empty one is what clears cancelled shifts.
    if instance.time_zone is not None or not events:
        zone = instance.time_zone or "UTC"
        first, last = map(Period.of(instance).date, (-1, instance.days + 3))
        calendar.add_component(Timezone.from_tzinfo(ZoneInfo(zone), zone, first, last))
    for event in events:
        calendar.add_component(event)
    return calendar.to_ical()


def _events(
    instance: Instance, nurse: str, schedule: Sequence[str | None], prefix: str = ""
) -> Iterator[Event]:
    """An event for each shift. Its times are those of the clock on the ward's wall."""
    shifts = {shift.id: shift for shift in instance.shifts}
    zone = ZoneInfo(instance.time_zone) if instance.time_zone else None
    now = datetime.datetime.now(datetime.UTC)
    for day, cell in enumerate(schedule):
        name, skill = split_cell(cell)
        if name is None:
            continue
        shift = shifts[name]
        date = Period.of(instance).date(day)
        event = Event()
        # One id for a nurse's day, so that importing a later roster replaces her shift.
        event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, f"{instance.name}\n{nurse}\n{date}")))
        event.add("dtstamp", now)
        event.add("last-modified", now)
        # A calendar program keeps the higher number, and only the clock knows of earlier files.
        event.add("sequence", max(int((now - _FIRST_REVISION).total_seconds()), 0))
        event.add("summary", _Text(prefix + name + (f" ({skill})" if skill else "")))
        event.add("description", _Text(f"{nurse}, {instance.name}"))
        if shift.start is None or shift.end is None:
            event.add("dtstart", date)
            event.add("dtend", date + datetime.timedelta(days=1))
        else:
            midnight = datetime.datetime.combine(date, datetime.time(), zone)
            event.add("dtstart", midnight + datetime.timedelta(minutes=shift.start))
            event.add("dtend", midnight + datetime.timedelta(minutes=shift.end))
        yield event


class _Text(vText):
    """Text that stays as it is. The library takes a backslash before an N for a line break."""

    def to_ical(self) -> bytes:
        return rb"\\".join(vText(part).to_ical() for part in self.split("\\"))

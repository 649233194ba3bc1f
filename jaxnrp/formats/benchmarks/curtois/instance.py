"""Curtois-Qu instances: hard contracts, soft requests and soft cover."""

from collections.abc import Collection, Iterator
from itertools import product
from pathlib import Path

from jaxnrp.formats.reading.nodes import Node, by_id, located
from jaxnrp.formats.reading.syntax import only_row, rows, sections, text_lines
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Origin, Shift
from jaxnrp.model.limits import MAX_AMOUNT, MAX_DAYS, MAX_NURSES, MAX_SHIFTS, MAX_WEIGHT
from jaxnrp.model.rules import HARD, OFF, Pattern, Request, Rule, Run, Total, WeekendTotal
from jaxnrp.model.validation import check_range

_SECTIONS = (
    "SECTION_HORIZON",
    "SECTION_SHIFTS",
    "SECTION_STAFF",
    "SECTION_DAYS_OFF",
    "SECTION_SHIFT_ON_REQUESTS",
    "SECTION_SHIFT_OFF_REQUESTS",
    "SECTION_COVER",
)
_STAFF = (
    "ID",
    "MaxShifts",
    "MaxTotalMinutes",
    "MinTotalMinutes",
    "MaxConsecutiveShifts",
    "MinConsecutiveShifts",
    "MinConsecutiveDaysOff",
    "MaxWeekends",
)
_COVER = ("Day", "ShiftID", "Requirement", "Weight for under", "Weight for over")


def read_curtois(text: str, file: FilePath) -> Instance:
    found = sections(text_lines(text, file), file, _SECTIONS)
    days = only_row(found["SECTION_HORIZON"]).record(",", ["the horizon"]).children[0]
    horizon = days.integer(1, MAX_DAYS)
    lines = rows(found["SECTION_SHIFTS"])
    shifts = by_id("shift", (line.record(",", ["ID", "Length"], rest="barred") for line in lines))
    minutes = {name: shift["Length"].integer(high=MAX_AMOUNT) for name, shift in shifts.items()}
    with located(file):
        check_range("the number of shifts", len(shifts), 1, MAX_SHIFTS)
        return Instance(
            name=Path(file).stem,
            days=horizon,
            shifts=tuple(Shift(id=name, minutes=length) for name, length in minutes.items()),
            nurses=tuple(_nurses(found, horizon, minutes, tuple(_successions(shifts)))),
            cover=_cover(found["SECTION_COVER"], horizon, minutes),
            origin=Origin(
                format="curtois", id=f"{Path(file).stem}.ros"
            ),  # as it is published in XML
        )


def _successions(shifts: dict[str, Node]) -> Iterator[Rule]:
    for name, shift in shifts.items():
        if barred := [then.among("shift", shifts) for then in shift["barred"].split("|", "shift")]:
            steps = (frozenset({name}), frozenset(barred))
            yield Pattern(label="Shift succession", weight=HARD, steps=steps)


def _nurses(
    found: dict[str, Node], days: int, minutes: dict[str, int], successions: tuple[Rule, ...]
) -> Iterator[Nurse]:
    records = (line.record(",", _STAFF) for line in rows(found["SECTION_STAFF"]))
    staff = by_id("nurse", records, most=MAX_NURSES)
    requests: dict[str, list[Request]] = {name: [] for name in staff}
    for nurse, request in _requests(found, days, minutes):
        requests[nurse.among("nurse", staff)].append(request)
    contracts: dict[tuple[Rule, ...], Contract] = {}
    for name, terms in staff.items():
        caps = _shift_caps(terms, minutes)
        rules = (*_totals(terms, days, minutes, caps), *_runs(terms, days, minutes), *successions)
        new = Contract(id=f"Contract {len(contracts) + 1}", rules=rules)
        contract = contracts.setdefault(rules, new)
        if barred := frozenset(shift for shift, cap in caps.items() if cap == 0):
            requests[name].append(
                Request(label="Barred shift", weight=HARD, day=None, shifts=barred)
            )
        yield Nurse(id=name, contract=contract, requests=tuple(requests[name]))


def _shift_caps(terms: Node, shifts: Collection[str]) -> dict[str, int]:
    """The most of each shift that a nurse may work, from a list such as E=14|N=0."""
    pairs = (pair.record("=", ["ID", "MaxShifts"]) for pair in terms["MaxShifts"].split("|", "cap"))
    return {
        cap["ID"].among("shift", shifts): cap["MaxShifts"].integer()
        for cap in by_id("the maximum of shift", pairs).values()
    }


def _totals(
    terms: Node, days: int, minutes: dict[str, int], caps: dict[str, int]
) -> Iterator[Rule]:
    """Limits that cannot bind are left out, since each is a counter for the pricer to carry."""
    least = terms["MinTotalMinutes"].integer()
    most = terms["MaxTotalMinutes"].integer(low=least)
    if least > 0 or most < days * max(minutes.values()):
        amounts = tuple(minutes.items())
        yield Total(
            label="Total minutes", weight=HARD, amounts=amounts, minimum=least, maximum=most
        )
    for shift, length in minutes.items():
        cap = caps.get(shift, days)
        if 0 < cap < days and (cap + 1) * length <= most:
            label = f"Maximum {shift} shifts"
            yield Total(label=label, weight=HARD, amounts=((shift, 1),), maximum=cap)
    weekends = terms["MaxWeekends"].integer()
    if weekends < len(range(5, days, 7)):
        yield WeekendTotal(label="Maximum weekends", weight=HARD, maximum=weekends)


def _runs(terms: Node, days: int, shifts: Collection[str]) -> Iterator[Rule]:
    shortest = terms["MinConsecutiveShifts"].integer()
    longest = terms["MaxConsecutiveShifts"].integer(low=shortest)
    for label, within, minimum, maximum in (
        ("Consecutive shifts", shifts, shortest, longest if longest < days else None),
        ("Consecutive days off", [OFF], terms["MinConsecutiveDaysOff"].integer(), None),
    ):
        if minimum > 1 or maximum is not None:
            yield Run(
                label=label,
                weight=HARD,
                shifts=frozenset(within),
                minimum=minimum,
                maximum=maximum,
                open_start=True,
                open_end=True,
            )


def _requests(
    found: dict[str, Node], days: int, shifts: Collection[str]
) -> Iterator[tuple[Node, Request]]:
    work = frozenset(shifts)
    for line in rows(found["SECTION_DAYS_OFF"]):
        nurse, listed = line.record(",", ["EmployeeID"], rest="days").children
        for day in sorted({day.integer(high=days - 1) for day in listed.split(",", "Day")}):
            yield nurse, Request(label="Day off", weight=HARD, day=day, shifts=work)
    for kind, wanted in (("on", True), ("off", False)):
        for line in rows(found[f"SECTION_SHIFT_{kind.upper()}_REQUESTS"]):
            nurse, when, shift, weight = line.record(",", ["ID", "Day", "Shift", "Weight"]).children
            request = Request(
                label=f"Shift {kind} requests",
                weight=weight.integer(high=MAX_WEIGHT),
                day=when.integer(high=days - 1),
                shifts=frozenset({shift.among("shift", work)}),
                wanted=wanted,
            )
            if request.weight:
                yield nurse, request


def _cover(section: Node, days: int, shifts: Collection[str]) -> tuple[Cover, ...]:
    cover: dict[tuple[int, str], Cover] = {}
    for line in rows(section):
        when, what, target, under, over = line.record(",", _COVER).children
        day = when.integer(high=days - 1)
        shift = what.among("shift", shifts)
        if (day, shift) in cover:
            raise line.error(f"the cover of {shift!r} on day {day} is listed twice")
        cover[day, shift] = Cover(
            day=day,
            shift=shift,
            target=target.integer(high=MAX_NURSES),
            under_weight=under.integer(high=MAX_WEIGHT),
            over_weight=over.integer(high=MAX_WEIGHT),
        )
    # The format has no counts. A cut shows as a cover that is complete until it suddenly ends.
    cells = list(product(range(days), shifts))
    if len(cover) < len(cells) and list(cover) == cells[: len(cover)]:
        day, shift = cells[len(cover)]
        cause = f"the cover ends before {shift!r} on day {day}; is the file cut short?"
        raise [section, *section.children][-1].error(cause)
    return tuple(cover.values())

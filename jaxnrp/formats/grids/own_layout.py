"""The layout that we write. It is read by position, so that no name can be taken for another."""

import re

from jaxnrp.formats.grids.codes import COUNT, ON_DUTY, TOTAL_HEADINGS
from jaxnrp.formats.grids.grid import Grid, Square
from jaxnrp.formats.grids.period import Period
from jaxnrp.formats.reading.tables import Cell, Row, Table
from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import WEEKDAYS

NURSE = "Nurse"
BALANCES = "Balances"  # the sheet beside the roster
_TITLE_ROWS = 4


def total_heading(shift: str) -> str:
    """A heading with a digit says that it is a total, lest it be taken for a day."""
    return f"Total {shift}" if re.search(r"\d", shift) else shift


def is_duty_line(instance: Instance, label: str) -> bool:
    """Whether `label` is that of a line under the nurses."""
    return label.endswith(ON_DUTY) or any(row.label == label for row in instance.side_rows)


def read_own(table: Table, instance: Instance) -> Grid | None:
    """The grid in `table`, if nothing but the nurses' days has been edited since we wrote it."""
    days = range(instance.days)
    spell = (
        Period.of(instance).date if instance.start else str if table.sheet else instance.day_name
    )
    expected = [NURSE, *(str(spell(day)) for day in days)]
    tops = enumerate(table.rows[: _TITLE_ROWS + 1 if table.sheet else 1])
    top = next((i for i, row in tops if row.cells[: len(expected)] == expected), None)
    if top is None:
        return None
    header, *body = table.rows[top:]
    names = [nurse.id for nurse in instance.nurses]
    nurses, lines = body[: len(names)], body[len(names) :]
    totals = {*TOTAL_HEADINGS, *map(total_heading, instance.shift_ids)}
    weekdays = ["", *(WEEKDAYS[instance.weekday(day)][:3] for day in days)]
    is_ours = (
        [row.cells[0] for row in nurses] == names
        and not any(row.cells[0] in names for row in table.rows[1:top])
        and totals.issuperset(header.cells[len(expected) :])
        and all(len(row.cells) == len(header.cells) for row in nurses)
        and all(_are_counts(row.cells[len(expected) :]) for row in nurses)
        and all(is_duty_line(instance, r.cells[0]) and _are_counts(r.cells[1:]) for r in lines)
        and (instance.start or not top or table.rows[top - 1].cells[: len(expected)] == weekdays)
    )

    def squares(row: Row) -> dict[int, Square]:
        return {day: Square.of(table, Cell(row, day + 1)) for day in days}

    if not is_ours:
        return None
    return Grid(headings=squares(header), squares={row.cells[0]: squares(row) for row in nurses})


def _are_counts(texts: list[str]) -> bool:
    return all(COUNT.fullmatch(text) for text in texts if text)

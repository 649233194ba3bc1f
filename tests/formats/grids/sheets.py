"""A small ward over any dates, a roster of it, and grids of that roster in CSV and xlsx."""

import csv
import datetime

import openpyxl

import jaxnrp

NURSES = ("RN 01", "RN 02", "RN 03")


def ward(start="2027-03-01", days=7, *, nurses=NURSES, shifts="DN", leave=()):
    made = jaxnrp.Ward("Ward 7", start=start, days=days)
    for shift in shifts:
        made.add_shift(shift, hours=12)
    for nurse in nurses:
        made.add_nurse(nurse)
    for nurse, day in leave:
        made.add_leave(nurse, on=day)
    return made.build()


def roster_of(instance):
    """No two days or nurses are alike, so a misplaced column or row shows."""
    cells = [None, *instance.shift_ids]
    return {
        nurse.id: [cells[(day + 1) // 3**i % 3] for day in range(instance.days)]
        for i, nurse in enumerate(instance.nurses)
    }


def dates_of(instance):
    return [instance.start + datetime.timedelta(days=day) for day in range(instance.days)]


def body_of(instance, days=slice(None)):
    return [[nurse, *row[days]] for nurse, row in roster_of(instance).items()]


def save(path, rows, *, merged=(), title=None, encoding="utf-8"):
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding=encoding) as file:
            csv.writer(file).writerows(rows)
        return path
    book = openpyxl.Workbook()
    book.active.title = title or "Sheet1"
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def save_sheets(path, sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path

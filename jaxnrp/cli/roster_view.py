"""A roster and its costs in the terminal. Names go through `Text`, so none is read as markup."""

import datetime
import string
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from jaxnrp.cli.printing import printable
from jaxnrp.model.evaluation import Evaluation
from jaxnrp.model.instance import Instance
from jaxnrp.model.places import Place
from jaxnrp.model.replanning import Change, changes
from jaxnrp.model.roster import Roster, split_cell
from jaxnrp.model.rules import WEEKDAYS

_WEEK_WIDTH = 15  # two columns a day and one between weeks
_SHORTEST_NAME = 20
_MOST_VIOLATIONS = 30
_COLOURS = ("yellow", "cyan", "magenta", "green", "bright_blue", "bright_red")
_SPARE_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "#@"
_OFF = "."


def print_roster(
    instance: Instance, roster: Roster, evaluation: Evaluation, unfilled: Sequence[Place] = ()
) -> None:
    """The grid, its costs, and the broken hard rules or what a best effort left `unfilled`."""
    console = Console()
    for line in _grid(instance, roster, console.width):
        line.rstrip()
        console.print(line)
    if evaluation.breakdown:
        console.print("", _by_rule(evaluation), sep="\n")
    if evaluation.by_nurse:
        console.print("", _by_nurse(evaluation), sep="\n")
    if changed := changes(instance, roster):
        console.print("", _changes(instance, changed, "Published", "Now"), sep="\n")
    if unfilled:
        console.print("", _unfilled(instance, unfilled), sep="\n")
    elif evaluation.violations:
        console.print("", *_violations(evaluation), sep="\n")
    console.print()


def print_difference(instance: Instance, changed: Sequence[Change], extra: dict[str, int]) -> None:
    """What granting a wish changes, and its `extra` cost by rule."""
    console = Console()
    if changed:
        console.print(_changes(instance, changed, "Roster", "With the wish"), "", sep="\n")
    if extra:
        table = _table("Rule")
        for rule, cost in extra.items():
            table.add_row(_text(rule), f"{cost:+}")
        console.print(table, "", sep="\n")


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text).replace("\n", " "), style=style)


def _letters(instance: Instance) -> dict[str, Text]:
    """A different letter for each shift, from its own name where possible."""
    letters: dict[str, str] = {}
    for shift in sorted(instance.shift_ids, key=len):
        own = [c for c in shift.upper() + shift.lower() if c.isalnum() and cell_len(c) == 1]
        wishes = [shift] if len(shift) == 1 and own else []
        letters[shift] = next(
            c for c in (*wishes, *own, *_SPARE_LETTERS) if c not in letters.values()
        )
    return {
        shift: Text(letters[shift], style=_COLOURS[position % len(_COLOURS)])
        for position, shift in enumerate(instance.shift_ids)
    }


def _grid(instance: Instance, roster: Roster, width: int) -> Iterator[Text]:
    """The lines of the roster, in blocks of as many weeks as fit `width`, and then a legend."""
    letters = _letters(instance)
    off = Text(_OFF, style="dim")
    weeks = [range(first, min(first + 7, instance.days)) for first in range(0, instance.days, 7)]
    room = max(width - _WEEK_WIDTH * min(len(weeks), 4), _SHORTEST_NAME)
    margin = min(max(map(cell_len, roster)), room)
    per_block = max((width - margin) // _WEEK_WIDTH, 1)

    def line(name: str, parts: list[Text]) -> Text:
        head = _text(name)
        head.truncate(margin, overflow="ellipsis", pad=True)
        return Text("  ").join([head, *parts])

    for first in range(0, len(weeks), per_block):
        block = weeks[first : first + per_block]
        yield line("", [Text(f"{_heading(instance, week[0]):<13}", "bold") for week in block])
        initials = (" ".join(WEEKDAYS[instance.weekday(day)][0] for day in week) for week in block)
        yield line("", [Text(week, "dim") for week in initials])
        for nurse, row in roster.items():
            shifts = ([split_cell(row[day])[0] for day in week] for week in block)
            yield line(nurse, [Text(" ").join(letters[s] if s else off for s in w) for w in shifts])
        yield Text()
    legend = [Text.assemble(letter, " ", _text(shift)) for shift, letter in letters.items()]
    yield Text("   ").join([*legend, Text.assemble(off, " off")])


def _heading(instance: Instance, day: int) -> str:
    if instance.start is None:
        return f"day {day}"
    return str(instance.start + datetime.timedelta(days=day))


def _table(first: str, *others: str) -> Table:
    columns = [Column(first, overflow="fold"), Column("Cost", justify="right", no_wrap=True)]
    return Table(*columns, *others, box=None, pad_edge=False)


def _by_rule(evaluation: Evaluation) -> Table:
    table = _table("Rule")
    for rule, cost in evaluation.breakdown.items():
        table.add_row(_text(rule), str(cost))
    table.add_row("Total", str(evaluation.cost), style="bold")
    return table


def _by_nurse(evaluation: Evaluation) -> Table:
    costs: dict[str | None, Counter[str]] = defaultdict(Counter)
    for penalty in evaluation.penalties:
        costs[penalty.nurse][penalty.rule] += penalty.cost
    table = _table("Nurse", "Dearest rule")
    for nurse, cost in evaluation.by_nurse.items():
        [(rule, part)] = costs[nurse].most_common(1)
        table.add_row(_text(nurse), str(cost), _text(f"{rule} ({part})"))
    return table


def _changes(instance: Instance, changed: Sequence[Change], *headings: str) -> Table:
    table = Table("Change", "Day", *headings, box=None, pad_edge=False)
    for change in changed:
        cells = (change.before or "off", change.after or "off")
        table.add_row(_text(change.nurse), instance.day_name(change.day), *map(_text, cells))
    return table


def _unfilled(instance: Instance, unfilled: Sequence[Place]) -> Table:
    table = Table("Unfilled", "Day", "Nurses", box=None, pad_edge=False, header_style="bold red")
    for place, count in Counter(unfilled).items():
        miss = f"{count} too {'many' if place.is_excess else 'few'}"
        table.add_row(_text(place.name), instance.day_name(place.day), miss)
    return table


def _violations(evaluation: Evaluation) -> Iterator[Text]:
    violations = evaluation.violations
    yield Text("Hard violations", "bold red")
    for violation in violations[:_MOST_VIOLATIONS]:
        yield _text(f"{violation.rule}: {violation.message}")
    if len(violations) > _MOST_VIOLATIONS:
        yield Text(f"and {len(violations) - _MOST_VIOLATIONS} more; --json lists them all")

"""The lines under the roster: cover, staffing and pairs, day by day against what is wanted."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from jaxnrp.formats.rosters.on_duty import line_names
from jaxnrp.model.evaluation import Evaluation, Penalty, row_penalty, row_sum
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster, choices, join_cell
from jaxnrp.model.rules import SideRow
from jaxnrp.report.marks import Mark, daily_marks, one_mark


@dataclass(frozen=True, kw_only=True)
class Heads:
    """One square: the nurses `staffed`, if it counts any, over the number `wanted`, if any is."""

    staffed: int | None
    wanted: str | None
    mark: Mark


@dataclass(frozen=True, kw_only=True)
class Line:
    name: str
    days: list[Heads]

    @property
    def cost(self) -> int:
        return sum(heads.mark.cost for heads in self.days)


def cover_lines(instance: Instance, roster: Roster, evaluation: Evaluation) -> Iterator[Line]:
    """One for each shift and skill that is wanted or worked."""
    penalties: dict[str | None, list[Penalty]] = defaultdict(list)
    for penalty in evaluation.penalties:
        penalties[penalty.cell].append(penalty)
    staffed = Counter(pair for row in roster.values() for pair in enumerate(row))
    targets = {(c.day, join_cell(c.shift, c.skill)): str(c.target) for c in instance.cover}
    in_use = {cell for _, cell in (*staffed, *targets)}
    for cell in filter(None, choices(instance)):
        if cell not in in_use:
            continue
        days = [
            Heads(
                staffed=staffed[day, cell] or (0 if (day, cell) in targets else None),
                wanted=targets.get((day, cell)),
                mark=mark,
            )
            for day, mark in enumerate(daily_marks(penalties[cell], instance.days))
        ]
        yield Line(name=cell, days=days)


def staffing_lines(instance: Instance, roster: Roster) -> Iterator[Line]:
    """One for each thing that staffing counts, and for each pair that is not kept somewhere."""
    for name, by_day in _rows_by_line(instance):
        days = [_heads(instance, roster, by_day.get(day, [])) for day in range(instance.days)]
        if any(heads.staffed is not None or heads.mark.penalties for heads in days):
            yield Line(name=name, days=days)


def _rows_by_line(instance: Instance) -> Iterator[tuple[str, dict[int, list[SideRow]]]]:
    """Rows of one name share a line. They share a square only if they limit the same sum."""
    lines: dict[str, list[dict[int, list[SideRow]]]] = defaultdict(list)
    names = line_names(instance)
    for row in instance.side_rows:
        named = lines[row.subject if row.is_pair else names[row.label, row.subject]]
        fitting = (line for line in named if line.get(row.day, [row])[0].terms == row.terms)
        if (line := next(fitting, None)) is None:
            named.append(line := {})
        line.setdefault(row.day, []).append(row)
    return ((name, line) for name, named in lines.items() for line in named)


def _heads(instance: Instance, roster: Roster, rows: list[SideRow]) -> Heads:
    mark = one_mark(list(filter(None, (row_penalty(instance, row, roster) for row in rows))))
    if not rows or rows[0].is_pair:
        return Heads(staffed=None, wanted=None, mark=mark)
    total = row_sum(rows[0], roster)
    carried = rows[0].carried
    least = max((row.minimum for row in rows if row.minimum is not None), default=None)
    most = min((row.maximum for row in rows if row.maximum is not None), default=None)
    wanted = None if least is None else str(least + carried)
    if most is not None and (least is None or total > most):
        wanted = f"≤{most + carried}"
    return Heads(staffed=total + carried, wanted=wanted, mark=mark)

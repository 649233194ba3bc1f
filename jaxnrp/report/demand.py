"""The lines under the roster: cover, staffing and pairs, day by day against what is wanted."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from jaxnrp.formats.rosters.on_duty import cover_by_cell, line_names
from jaxnrp.model.evaluation import Evaluation, Penalty, row_penalty, row_sum
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster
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
    for cell, days in cover_by_cell(instance, roster).items():
        if any(staffed or cover for staffed, cover in days):
            marks = daily_marks(penalties[cell], instance.days)
            heads = [
                Heads(
                    staffed=n if n or cover else None,
                    wanted=str(cover.target) if cover else None,
                    mark=m,
                )
                for (n, cover), m in zip(days, marks, strict=True)
            ]
            yield Line(name=cell, days=heads)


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

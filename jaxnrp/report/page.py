"""Gathering what the report shows, and filling in its template."""

from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.rosters.balance_table import NOTE, balance_columns
from jaxnrp.model.evaluation import Penalty, evaluate
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.model.places import missed_places
from jaxnrp.model.replanning import changes
from jaxnrp.model.roster import RosterLike, check_roster
from jaxnrp.report.demand import cover_lines, staffing_lines
from jaxnrp.report.grid import make_grid
from jaxnrp.report.progress import make_chart
from jaxnrp.report.workload import make_workload
from jaxnrp.solver.results import SolveResult
from jaxnrp.ward.values import spell_time

_VERDICTS = {
    "optimal": "Proven optimal",
    "feasible": "Feasible",
    "no_roster": "No roster found in time",
    "infeasible": "No roster exists",
}


def write_report(instance: Instance, result: SolveResult | RosterLike, path: FilePath) -> None:
    """Write one self-contained HTML page on a result of `solve`, or on any roster.

    It shows the roster, cover and staffing against demand, each penalty where it arises, hours by
    week, balances, changes to a published roster, the cost by rule and the solver's progress.
    """
    check_instance(instance)
    environment = Environment(
        loader=PackageLoader("jaxnrp.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = "{:,}".format
    environment.filters["short"] = _short
    environment.filters["time"] = spell_time
    write_atomic(path, environment.get_template("page.html").render(_content(instance, result)))


def _short(number: float, is_signed: bool = False) -> str:
    rounded = round(number, 1) or 0
    return f"{rounded:+g}" if is_signed and rounded else f"{rounded:g}"


def _content(instance: Instance, given: SolveResult | RosterLike) -> dict[str, Any]:
    """The variables of the templates."""
    content: dict[str, Any] = {"instance": instance, "result": None, "grid": None, "chart": None}
    if not isinstance(given, SolveResult):
        return content | {"verdict": _VERDICTS["feasible"]} | _roster_content(instance, given)
    content |= {"result": given, "verdict": _VERDICTS[given.status], "chart": make_chart(given)}
    if given.roster is not None:
        content |= _roster_content(instance, given.roster)
    return content | {"verdict": "Best effort"} if given.unfilled else content


def _roster_content(instance: Instance, given: RosterLike) -> dict[str, Any]:
    roster = check_roster(instance, given)
    evaluation = evaluate(instance, roster)
    by_nurse: dict[str | None, list[Penalty]] = defaultdict(list)
    for penalty in evaluation.penalties:
        by_nurse[penalty.nurse].append(penalty)
    columns = groupby(balance_columns(instance, roster), lambda column: column.rule)
    # Frozen days and agreed cells may break what the ward states.
    stated = evaluation if instance.stated is instance else evaluate(instance.stated, roster)
    broken = {(p.rule, p.nurse, p.last_day) for p in evaluation.violations}
    return {
        **({} if evaluation.feasible else {"verdict": "Breaks hard rules"}),
        "evaluation": evaluation,
        "counts": Counter(penalty.rule for penalty in evaluation.penalties if penalty.cost),
        "grid": make_grid(instance, roster, by_nurse),
        "demand": [*cover_lines(instance, roster, evaluation), *staffing_lines(instance, roster)],
        "workload": make_workload(instance, roster, by_nurse),
        "balances": [(rule, list(own)) for rule, own in columns],
        "balance_note": NOTE,
        "let_pass": [p for p in stated.violations if (p.rule, p.nurse, p.last_day) not in broken],
        "has_absent": any(
            len(n.within(range(instance.days))) < instance.days for n in instance.nurses
        ),
        "changes": changes(instance, roster),
        "unfilled": Counter(missed_places(instance, roster)),
    }

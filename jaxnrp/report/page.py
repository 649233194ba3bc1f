"""Gathering what the report shows, and filling in its template."""

from collections import Counter, defaultdict
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.reading.text import FilePath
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
    week, fair shares, changes to a published roster, the cost by rule and the solver's progress.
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
    environment.filters["short"] = lambda number: f"{round(number, 1):g}"
    environment.filters["time"] = spell_time
    write_atomic(path, environment.get_template("page.html").render(_content(instance, result)))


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
    return {
        **({} if evaluation.feasible else {"verdict": "Breaks hard rules"}),
        "evaluation": evaluation,
        "counts": Counter(penalty.rule for penalty in evaluation.penalties if penalty.cost),
        "grid": make_grid(instance, roster, by_nurse),
        "demand": [*cover_lines(instance, roster, evaluation), *staffing_lines(instance, roster)],
        "workload": make_workload(instance, roster, by_nurse),
        "changes": changes(instance, roster),
        "unfilled": Counter(missed_places(instance, roster)),
    }

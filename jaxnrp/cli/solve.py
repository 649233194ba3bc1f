"""jaxnrp solve"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import (
    FormatOption,
    InstanceArgument,
    JsonFlag,
    ReportOption,
    RunOptions,
    Source,
)
from jaxnrp.cli.printing import describe_seconds, print_json, print_summary
from jaxnrp.model.errors import InputError

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance
    from jaxnrp.search.results import SolveResult

_KEYS = (
    "status",
    "cost",
    "lower_bound",
    "gap",
    "nodes",
    "cuts",
    "seconds",
    "interrupted",
    "reason",
)


def solve(
    *,
    name: InstanceArgument = None,
    start: Annotated[
        list[str] | None, Option(metavar="ROSTER", help="A roster to improve on.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="PATH", help="Write the roster: .json, .csv, .xlsx, .txt, .xml.")
    ] = None,
    format: FormatOption = None,
    report: ReportOption = None,
    gap: Annotated[
        float, Option(metavar="FRACTION", help="Stop at this gap; 0.01 is 1%.", show_default=False)
    ] = 0.0,
    node_limit: Annotated[int | None, Option(metavar="N", help="Stop after N nodes.")] = None,
    as_json: JsonFlag = False,
    options: RunOptions,
    source: Source,
) -> int:
    """Find a roster, with a proven gap to the best possible."""
    instance = source.read(name)
    first = jaxnrp.read_roster(instance, *start) if start else None
    _check_outputs(instance, out, format, report)
    result = jaxnrp.solve(
        instance, start=first, gap=gap, node_limit=node_limit, **options.keywords()
    )
    # The file comes first, lest a closed pipe lose it; the result is printed even if it fails.
    try:
        if out is not None and result.roster is not None:
            jaxnrp.write_roster(instance, result.roster, out, format=format)
    finally:
        if as_json:
            print_json(instance, result, *_KEYS, "roster")
        else:
            _print_result(instance, result)
    if report is not None and result.roster is not None:
        jaxnrp.write_report(instance, result, report)
    return exit_code(is_yes=result.roster is not None, interrupted=result.interrupted)


def _check_outputs(
    instance: "Instance", out: str | None, format: str | None, report: str | None
) -> None:
    from jaxnrp.formats.output import check_writable
    from jaxnrp.formats.rosters import check_output

    if out is not None:
        check_output(instance, out, format=format)
    elif format is not None:
        raise InputError("--format needs --out")
    if out is not None and out == report:
        raise InputError("--out and --report name the same file", out)
    if report is not None:
        check_writable(report)


def _print_result(instance: "Instance", result: "SolveResult") -> None:
    from jaxnrp.cli.roster_view import print_roster

    if result.roster is not None:
        print_roster(instance, result.roster, jaxnrp.evaluate(instance, result.roster))
    facts = {
        "Status": f"{result.status}, interrupted" if result.interrupted else result.status,
        "Reason": result.reason,
        "Cost": result.cost,
        "Lower bound": result.lower_bound,
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        "Time": describe_seconds(result.seconds),
    }
    print_summary(instance, facts)

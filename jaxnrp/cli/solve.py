"""jaxnrp solve"""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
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
    from jaxnrp.model.roster import Roster
    from jaxnrp.solver.results import SolveResult

KEYS = (
    "status",
    "cost",
    "lower_bound",
    "gap",
    "nodes",
    "cuts",
    "seconds",
    "interrupted",
    "failed",
    "reason",
    "conflict",
    "balances",
)
# For each nurse and day, measured on a roster with many penalties.
_CHECK_SECONDS = 25e-6
_PRINT_SECONDS = 60e-6
_REPORT_SECONDS = 170e-6
_FILE_SECONDS = {".xlsx": 100e-6, ".ics": 150e-6, "": 150e-6}  # a folder gets calendars
_OVERRUN_SECONDS = 1.0  # of the 3 s by which a run may pass its limit
_HUNG_SECONDS = 30.0  # past the limit; short of memory, a thread may wait for ever


def solve(
    *,
    name: InstanceArgument = None,
    start: Annotated[
        list[str] | None, Option(metavar="ROSTER", help="A roster to improve on.")
    ] = None,
    out: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="Write the roster: .json, .csv, .xlsx, .ics, .txt, .xml, .roster or a folder.",
        ),
    ] = None,
    format: FormatOption = None,
    report: ReportOption = None,
    certificate: Annotated[
        str | None, Option(metavar="F", help="Write a proof of the bound, for verify.")
    ] = None,
    gap: Annotated[
        float, Option(metavar="FRACTION", help="Stop at this gap; 0.01 is 1%.", show_default=False)
    ] = 0.0,
    node_limit: Annotated[int | None, Option(metavar="N", help="Stop after N nodes.")] = None,
    best_effort: Annotated[
        bool, Option("--best-effort", help="If staff are short, fill all the places that can be.")
    ] = False,
    as_json: JsonFlag = False,
    options: RunOptions,
    source: Source,
) -> int:
    """Find a roster, with a proven gap to the best possible."""
    from jaxnrp.cli.guard import solve_guarded
    from jaxnrp.cli.outputs import Outputs, check_outputs, rescue, roster_outputs, warn_unwritten
    from jaxnrp.formats.rosters.files import read_partial_roster
    from jaxnrp.solver.provenance import provenance

    if out is None and format is not None:
        raise InputError("--format needs --out")
    with options.ledger.charging("reading"):
        instance = source.read(name)
        first = read_partial_roster(instance, *start) if start else None
    files = [] if out is None else roster_outputs(instance, out, format)
    check_outputs([*files, report, certificate], source.named(name))
    # --out may replace the roster that it improves on.
    check_outputs([report, certificate], start or [])
    kept_back = _seconds_to_write(instance, out, report, as_json=as_json)

    def run(on_roster: Callable[["Roster", int], object]) -> "SolveResult":
        return jaxnrp.solve(
            instance,
            start=first,
            gap=gap,
            node_limit=node_limit,
            certify=certificate is not None,
            best_effort=best_effort,
            on_roster=on_roster,
            **options.keywords(kept_back),
        )

    # Putting a certificate together has no time limit.
    limit = math.inf if certificate or options.time_limit is None else options.time_limit
    result = solve_guarded(instance, run, limit + _HUNG_SECONDS)
    outputs = Outputs()
    is_saved = False
    if result.roster is None:
        warn_unwritten([*files, report], "roster")
    else:
        write = partial(jaxnrp.write_roster, instance, result.roster, format=format)
        is_saved = outputs.write(out, write)
        outputs.write(report, partial(jaxnrp.write_report, instance, result))
    if result.certificate is None:
        warn_unwritten([certificate], "proof")
    else:
        outputs.write(certificate, partial(jaxnrp.write_certificate, instance, result.certificate))
    if as_json:
        asked = ["changes"] * (instance.published is not None) + ["unfilled"] * best_effort
        # A solver that died has not said how it ran.
        ran = result.run or provenance(
            options.device, options.seed, options.threads, options.settings, cuts=options.cuts
        )
        show = partial(print_json, parts=options.parts(result), run=ran)
        is_shown = outputs.show(partial(show, instance, result, *KEYS, "roster", *asked))
    else:
        is_shown = outputs.show(partial(_print_result, instance, result))
    if result.roster is not None and not (is_saved if out else is_shown):
        rescue(instance, result.roster)
    return exit_code(
        is_yes=result.status in ("optimal", "feasible"),
        interrupted=result.interrupted,
        failed=result.failed,
        unwritten=outputs.failed,
    )


def _seconds_to_write(
    instance: "Instance", out: str | None, report: str | None, *, as_json: bool
) -> float:
    """What the search must leave of the time limit. For wards of the usual size, nothing."""
    per_cell = (
        _CHECK_SECONDS
        + _PRINT_SECONDS * (not as_json)
        + (0 if out is None else _FILE_SECONDS.get(Path(out).suffix.lower(), 0))
        + _REPORT_SECONDS * (report is not None)
    )
    return max(per_cell * len(instance.nurses) * instance.days - _OVERRUN_SECONDS, 0.0)


def _print_result(instance: "Instance", result: "SolveResult") -> None:
    from jaxnrp.cli.roster_view import print_roster

    if result.roster is not None:
        evaluation = jaxnrp.evaluate(instance, result.roster)
        print_roster(instance, result.roster, evaluation, result.unfilled)
    facts = {
        "Status": f"{result.status}, interrupted" if result.interrupted else result.status,
        "Reason": result.reason,
        "Unfilled": len(result.unfilled) or None,
        "Changes": len(result.changes) if instance.published and result.roster else None,
        "Cost": result.cost,
        "Lower bound": result.lower_bound,
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        "Time": describe_seconds(result.seconds),
    }
    print_summary(instance, facts)

"""jaxnrp explain"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import InstanceArgument, JsonFlag, RosterArgument, RunOptions, Source
from jaxnrp.cli.printing import describe_seconds, print_json, print_summary
from jaxnrp.cli.solve import KEYS

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance
    from jaxnrp.solver.explaining import Explanation


def explain(
    *,
    name: InstanceArgument = None,
    rosters: RosterArgument = None,
    nurse: Annotated[str, Option(metavar="ID", help="Whose wish it is.")],
    on: Annotated[str, Option(metavar="DATE", help="Its day.")],
    want: Annotated[str | None, Option(metavar="SHIFT", help="A shift, work or off.")] = None,
    avoid: Annotated[str | None, Option(metavar="SHIFT", help="In place of --want.")] = None,
    out: Annotated[
        str | None, Option(metavar="PATH", help="Write the roster that grants it.")
    ] = None,
    as_json: JsonFlag = False,
    options: RunOptions,
    source: Source,
) -> int:
    """Tell what granting a wish would cost and change, or why it is impossible."""
    from jaxnrp.cli.outputs import Outputs, check_outputs, roster_outputs, warn_unwritten
    from jaxnrp.solver.explaining import USUAL_SECONDS

    instance, paths = source.read_before(name, *rosters or [])
    roster = jaxnrp.read_roster(instance, *paths)
    files = [] if out is None else roster_outputs(instance, out, None)
    check_outputs(files, source.named(name))
    options.time_limit = options.time_limit or USUAL_SECONDS
    result = jaxnrp.explain(
        instance, roster, nurse, on, want=want, avoid=avoid, **options.keywords()
    )
    outputs = Outputs()
    if result.roster is None:
        warn_unwritten(files, "roster")
    else:
        outputs.write(out, partial(jaxnrp.write_roster, instance, result.roster))
    if as_json:
        keys = (*KEYS, "roster", "changes", "extra_cost", "by_rule", "run")
        print_json(instance, result, *keys, parts=options.parts(result))
    else:
        _print_explanation(instance, result)
    return exit_code(
        is_yes=result.roster is not None,
        interrupted=result.interrupted,
        failed=result.failed,
        unwritten=outputs.failed,
    )


def _print_explanation(instance: "Instance", result: "Explanation") -> None:
    from jaxnrp.cli.roster_view import print_difference

    print_difference(instance, result.changes, result.by_rule)
    print_summary(
        instance,
        {
            "The wish": _verdict(result),
            "Reason": result.reason,
            "Changes": result.roster and len(result.changes),
            "Cost": result.cost,
            "Lower bound": result.lower_bound,
            "Time": describe_seconds(result.seconds),
        },
    )


def _verdict(result: "Explanation") -> str:
    if (extra := result.extra_cost) is None:
        is_impossible = result.status == "infeasible"
        return "is impossible" if is_impossible else "was not met in time; raise --time-limit"
    if extra <= 0:
        return "is free" + f", and this roster even costs {-extra} less" * (extra < 0)
    proof = "and no less" if result.status == "optimal" else "though a longer search may lower that"
    return f"costs {extra} more, {proof}"

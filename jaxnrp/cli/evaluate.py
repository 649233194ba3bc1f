"""jaxnrp evaluate"""

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import InstanceArgument, JsonFlag, ReportOption, RosterArgument, Source
from jaxnrp.cli.printing import print_json, print_summary


def evaluate(
    *,
    name: InstanceArgument = None,
    rosters: RosterArgument = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
    source: Source,
) -> int:
    """Price a roster and name the hard rules that it breaks."""
    from jaxnrp.cli.outputs import Outputs, check_outputs

    instance, paths = source.read_before(name, *rosters or [])
    roster = jaxnrp.read_roster(instance, *paths)
    check_outputs([report], [*source.named(name), *paths])
    result = jaxnrp.evaluate(instance, roster)
    outputs = Outputs()
    outputs.write(report, lambda path: jaxnrp.write_report(instance, roster, path))
    if as_json:
        keys = ("feasible", "cost", "breakdown", "by_nurse", "violations", "balances")
        print_json(instance, result, *keys)
    else:
        from jaxnrp.cli.roster_view import print_roster

        print_roster(instance, roster, result)
        feasible = "yes" if result.feasible else f"no (hard violations: {len(result.violations)})"
        print_summary(instance, {"Feasible": feasible, "Cost": result.cost})
    return exit_code(is_yes=result.feasible, unwritten=outputs.failed)

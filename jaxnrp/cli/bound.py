"""jaxnrp bound"""

from functools import partial
from typing import Annotated

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import exit_code_of_bound
from jaxnrp.cli.options import InstanceArgument, JsonFlag, RunOptions, Source
from jaxnrp.cli.printing import describe_seconds, print_json, print_summary

_KEYS = ("status", "root_lp", "cut_lp", "lower_bound", "cuts", "seconds", "reason", "run")


def bound(
    *,
    name: InstanceArgument = None,
    paper: Annotated[
        bool, Option("--paper", help="Separate one family of cuts as published.")
    ] = False,
    certificate: Annotated[
        str | None, Option(metavar="F", help="Write a proof of the bound, for verify.")
    ] = None,
    round_limit: Annotated[
        int | None, Option(metavar="N", help="Stop after N rounds of cuts.")
    ] = None,
    as_json: JsonFlag = False,
    options: RunOptions,
    source: Source,
) -> int:
    """Prove a lower bound on the cost of every roster."""
    from jaxnrp.cli.outputs import Outputs, check_outputs, warn_unwritten

    with options.ledger.charging("reading"):
        instance = source.read(name)
    check_outputs([certificate], source.named(name))
    result = jaxnrp.bound(instance, paper=paper, round_limit=round_limit, **options.keywords())
    outputs = Outputs()
    if result.certificate is None:
        warn_unwritten([certificate], "proof")
    else:
        outputs.write(certificate, partial(jaxnrp.write_certificate, instance, result.certificate))
    if as_json:
        print_json(instance, result, *_KEYS, "conflict", parts=options.parts(result))
    else:
        facts = {
            "Status": result.status,
            "Reason": result.reason,
            "Root LP": result.root_lp,
            "With cuts": result.cut_lp if result.cuts else None,
            "Cuts": result.cuts,
            "Lower bound": result.lower_bound,
            "Time": describe_seconds(result.seconds),
        }
        print_summary(instance, facts)
    return exit_code_of_bound(result.status, unwritten=outputs.failed)

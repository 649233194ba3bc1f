"""jaxnrp next"""

from typing import Annotated

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import ANSWER
from jaxnrp.cli.options import InstanceArgument, RosterArgument, Source
from jaxnrp.model.errors import InputError


def next(
    *,
    name: InstanceArgument = None,
    rosters: RosterArgument = None,
    out: Annotated[str, Option(metavar="NEXT.toml", help="The ward file to write.")],
    days: Annotated[
        int | None, Option(metavar="N", help="Its length; by default a month after a month.")
    ] = None,
    source: Source,
) -> int:
    """Write the ward of the following period, with its history and balances."""
    from jaxnrp.cli.outputs import check_outputs

    if not out.lower().endswith(".toml"):
        raise InputError("a ward file ends in .toml", out)
    instance, paths = source.read_before(name, *rosters or [])
    roster = jaxnrp.read_roster(instance, *paths)
    check_outputs([out], [*source.named(name), *paths])
    jaxnrp.write_ward(jaxnrp.next_ward(instance, roster, days=days), out)
    return ANSWER

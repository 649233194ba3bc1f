"""jaxnrp convert and jaxnrp generate"""

import datetime
import sys
from typing import TYPE_CHECKING, Annotated

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import ANSWER
from jaxnrp.cli.options import FormatOption, InstanceArgument, RosterArgument, Source
from jaxnrp.model.errors import InputError

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance

Out = Annotated[
    str | None, Option(metavar="PATH", help="The file to write. Without it, a ward is printed.")
]


def convert(
    *,
    name: InstanceArgument = None,
    rosters: RosterArgument = None,
    out: Out = None,
    format: FormatOption = None,
    source: Source,
) -> int:
    """Write an instance as a ward file, or a roster in any format."""
    from jaxnrp.cli.outputs import check_outputs, roster_outputs

    instance, paths = source.read_before(name, *rosters or [])
    if paths:
        if out is None:
            raise InputError("give the file to write as --out PATH")
        check_outputs(roster_outputs(instance, out, format), source.named(name))
        jaxnrp.write_roster(instance, jaxnrp.read_roster(instance, *paths), out, format=format)
    elif format is not None:
        raise InputError("--format is for rosters; an instance is written as a ward file")
    else:
        _write_ward(instance, out)
    return ANSWER


def generate(
    *,
    nurses: Annotated[int, Option(metavar="N", help="The size of the staff.")] = 20,
    days: Annotated[int, Option(metavar="N", help="The length of the horizon.")] = 28,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same ward.")] = 0,
    start: Annotated[
        datetime.datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day."),
    ] = None,
    out: Out = None,
) -> int:
    """Write a commented ward file to start from, or to test with."""
    dated = {} if start is None else {"start": start.date()}
    _write_ward(jaxnrp.generate(nurses=nurses, days=days, seed=seed, **dated), out)
    return ANSWER


def _write_ward(instance: "Instance", out: str | None) -> None:
    from jaxnrp.formats.ward.writer import ward_text

    if out is None:
        # TOML is UTF-8, whatever the terminal's encoding.
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # type: ignore[union-attr]
        sys.stdout.write(ward_text(instance))
    elif out.lower().endswith(".toml"):
        jaxnrp.write_ward(instance, out)
    else:
        raise InputError("an instance is written as a ward file, which ends in .toml", out)

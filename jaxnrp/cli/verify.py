"""jaxnrp verify"""

from typing import Annotated

from typer import Argument

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import InstanceArgument, JsonFlag, Source
from jaxnrp.cli.printing import print_json, print_summary
from jaxnrp.model.errors import InputError


def verify(
    *,
    name: InstanceArgument = None,
    certificate: Annotated[
        str | None, Argument(metavar="CERTIFICATE", help="From bound --certificate.")
    ] = None,
    as_json: JsonFlag = False,
    source: Source,
) -> int:
    """Check the certificate of a bound, without the solver."""
    instance, paths = source.read_before(name, certificate)
    if len(paths) != 1:
        raise InputError("give one certificate file after the instance")
    result = jaxnrp.verify(instance, jaxnrp.read_certificate(instance, paths[0]))
    if as_json:
        print_json(instance, result, "valid", "lower_bound", "reason")
    else:
        facts = {
            "Certificate": "valid" if result.valid else "rejected",
            "Reason": result.reason,
            "Lower bound": result.lower_bound,
        }
        print_summary(instance, facts)
    return exit_code(is_yes=result.valid)

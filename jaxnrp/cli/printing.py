"""Plain output: JSON, short summaries, and text that a terminal cannot take for commands."""

import json
import re
import sys
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance
    from jaxnrp.solver.results import Seconds


def printable(text: str) -> str:
    """`text` with a question mark for each control character but the line feed."""
    return re.sub(r"[\0-\t\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_json(instance: "Instance", result: object, *keys: str, **more: Any) -> None:
    """One object: the instance's name, the attributes `keys` of a result, and `more`."""
    members = {"instance": instance.name, **{key: getattr(result, key) for key in keys}, **more}
    print(json.dumps(members, default=asdict, allow_nan=False))


def print_summary(instance: "Instance", facts: Mapping[str, object]) -> None:
    """One fact a line, leaving out those that are None."""
    size = f"{len(instance.nurses)} nurses, {instance.days} days, {len(instance.shifts)} shifts"
    for name, value in {"Instance": f"{instance.name} ({size})", **facts}.items():
        if value is not None:
            shown = f"{value:.3f}" if isinstance(value, float) else value
            print(printable(f"{name:<12} {shown}"))


def describe_seconds(seconds: "Seconds") -> str:
    parts = asdict(seconds)
    total = parts.pop("total")
    return f"{total:.1f} s ({', '.join(f'{name} {spent:.1f}' for name, spent in parts.items())})"

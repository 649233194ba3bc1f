"""jaxnrp profile"""

import json
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import InstanceArgument, JsonFlag, RunOptions, Source
from jaxnrp.cli.printing import print_summary
from jaxnrp.model.errors import InputError

# The title of each table of kernels, and its headings with their keys in the JSON.
_KERNEL_TABLES = {
    "Kernels": {
        "calls": "calls",
        "compile s": "compile_seconds",
        "run s": "run_seconds",
        "scratch B": "scratch_bytes",
    },
    "Work in one call": {
        "operations": "operations",
        "bytes": "bytes_accessed",
        "fused": "fused_operations",
        "a day": "fused_operations_per_day",
        "padding": "padding",
    },
    "Host and device in one call": {
        "round trips": "host_round_trips",
        "loop tests": "loop_tests",
        "sent B": "bytes_sent",
        "real rows": "real_rows",
    },
}


def profile(
    *,
    name: InstanceArgument = None,
    solve: Annotated[bool, Option("--solve", help="Profile solve in place of bound.")] = False,
    trace: Annotated[
        str | None, Option(metavar="DIR", help="Write a trace for Perfetto and XProf there.")
    ] = None,
    as_json: JsonFlag = False,
    options: RunOptions,
    source: Source,
) -> int:
    """Run bound or solve, and show its time by part, its memory, and each kernel's work."""
    instance = source.read(name)
    if trace is not None:
        _make_folder(trace)
    keywords = options.keywords()  # before JAX is imported
    found = jaxnrp.profile(instance, solve=solve, trace=trace, **keywords)
    if as_json:
        print(json.dumps(found))
    else:
        peak = found["peak_memory"]
        facts = {
            "Status": found["status"],
            "Cost": found["cost"],
            "Lower bound": found["lower_bound"],
            "Device": found["device"],
            "Host peak": f"{peak['host_bytes'] / 1e6:,.0f} MB",
            "Device peak": f"{peak['device_bytes'] / 1e6:,.1f} MB ({peak['device_source']})",
            "Trace": trace,
        }
        print_summary(instance, facts)
        _print_table("Parts", [{"name": name, **own} for name, own in found["parts"].items()])
        _print_table("Seconds", [found["seconds"]])
        _print_kernels(found["kernels"], found["counted"])
        _print_table("Arrays", found["arrays"])
        _print_table("Labels per nurse and pricing", found["labels_per_day"])
        _print_table("Counts", [{"of": key, "number": n} for key, n in found["counts"].items()])
    is_yes = found["status"] not in ("infeasible", "no_roster")
    return exit_code(is_yes=is_yes, interrupted=found["interrupted"], failed=found["failed"])


def _make_folder(folder: str) -> None:
    from jaxnrp.formats.output import check_writable

    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", folder) from error
    check_writable(Path(folder) / "trace")


def _print_kernels(kernels: Sequence[dict[str, Any]], counted: str) -> None:
    """One table would be too wide for a terminal, so there are three, with the same rows."""
    for title, columns in _KERNEL_TABLES.items():
        rows = [
            {
                "name": kernel["name"],
                "nurses × slots": [
                    kernel["shape"][key] for key in ("batch", "slots") if kernel["shape"]
                ],
                **{heading: _short(kernel[key]) for heading, key in columns.items()},
            }
            for kernel in kernels
        ]
        _print_table(title, rows)
    print("\n" + textwrap.fill(counted, 80))


def _short(value: object) -> object:
    """Large counts in millions or billions."""
    if not isinstance(value, int) or value < 10**6:
        return value
    return f"{value / 10**9:,.1f} G" if value >= 10**9 else f"{value / 10**6:.1f} M"


def _print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table

    if not rows:
        return
    table = Table(
        title=f"\n{title}", title_justify="left", title_style="bold", box=None, pad_edge=False
    )
    for heading, value in rows[0].items():
        is_text = isinstance(value, list) or heading in ("name", "dtype", "of")
        table.add_column(heading.replace("_", " "), justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*map(_cell, row.values()))
    Console(highlight=False).print(table)


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:,.2f}"
        case int():
            return f"{value:,}"
        case list():
            return " × ".join(map(str, value))
    return str(value)

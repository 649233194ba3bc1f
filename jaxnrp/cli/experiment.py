"""jaxnrp experiment"""

import json
from typing import Annotated

from typer import Argument, Option

import jaxnrp
from jaxnrp.cli.exits import exit_code
from jaxnrp.cli.options import DataOption, JsonFlag, QuietFlag
from jaxnrp.cli.printing import printable

_KEYS = ("folder", "executed", "reused", "failed", "interrupted", "rows")


def experiment(
    *,
    plan: Annotated[str, Argument(metavar="PLAN.toml", help="Instances, settings and budgets.")],
    budget: Annotated[
        str | None, Option(metavar="NAME", help="One of the plan's; by default the first.")
    ] = None,
    data: DataOption = None,
    out: Annotated[str, Option(metavar="DIR", help="For runs, tables and plots.")] = "results",
    workers: Annotated[
        int | None, Option(metavar="N", help="Local runs at once; by default all that fit.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Repeat the stored runs that failed.")
    ] = False,
    quiet: QuietFlag = False,
    as_json: JsonFlag = False,
) -> int:
    """Run or resume a plan, and write its tables and plots."""
    result = jaxnrp.experiment(
        plan,
        budget=budget,
        data=data,
        out=out,
        workers=workers,
        scheduler=scheduler,
        retry_failed=retry_failed,
        progress=not quiet,
    )
    if as_json:
        print(json.dumps({key: getattr(result, key) for key in _KEYS}, default=str))
    else:
        print(printable((result.folder / "summary.md").read_text(encoding="utf-8")))
        counts = f"{result.executed} run, {result.reused} reused, {result.failed} failed"
        print(printable(f"{counts}; tables are in {result.folder}"))
        if result.interrupted:
            print("Interrupted, so the tables are incomplete. The same command resumes.")
    return exit_code(is_yes=not result.failed, interrupted=result.interrupted)

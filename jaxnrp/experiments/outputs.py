"""The files that an experiment leaves beside its stored runs."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jaxnrp.experiments import tables
from jaxnrp.experiments.plan import Plan
from jaxnrp.experiments.results import COLUMNS, Run
from jaxnrp.experiments.store import file_name
from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.tables import write_table
from jaxnrp.report import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def clear(folder: Path) -> None:
    """Remove the files that an earlier form of the plan may have left and this one may not make."""
    for pattern in ("screening.csv", "profile.png", "curves-*.png"):
        for path in folder.glob(pattern):
            path.unlink()


def write_csv(path: Path, runs: Sequence[Run]) -> None:
    write_table(path, [COLUMNS, *(list(run.row().values()) for run in runs)])


def write_tables(folder: Path, plan: Plan, runs: Sequence[Run]) -> None:
    write_csv(folder / "results.csv", runs)
    rows = [run.row() for run in runs]
    for name, build in (("table", tables.comparison), ("summary", tables.summary)):
        table = build(rows, plan.command, list(plan.methods))
        write_atomic(folder / f"{name}.md", table.markdown())
        write_atomic(folder / f"{name}.tex", table.latex())


def write_plots(folder: Path, plan: Plan, runs: Sequence[Run]) -> None:
    for name, figure in _figures(plan, runs):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=150)
        write_atomic(folder / f"{name}.png", image.getvalue())


def seconds_to_best(runs: Sequence[Run], command: str) -> dict[str, list[float | None]]:
    """When each setting reached the best bound, or cost, that any did on an instance and seed."""
    key, best_of = ("lower_bound", max) if command == "bound" else ("cost", min)
    cases: dict[tuple[str, int], dict[str, Run]] = defaultdict(dict)
    for run in runs:
        cases[run.instance, run.seed][run.setting] = run
    seconds: dict[str, list[float | None]] = {run.setting: [] for run in runs}
    for case in cases.values():
        values = [getattr(run.record, key) for run in case.values()]
        best = best_of((value for value in values if value is not None), default=None)
        if best is not None and len(case) == len(seconds):
            for setting, run in case.items():
                steps = (row for row in run.record.trace if getattr(row, key) == best)
                seconds[setting].append(next((row.seconds for row in steps), None))
    return seconds


def _figures(plan: Plan, runs: Sequence[Run]) -> Iterator[tuple[str, "Figure"]]:
    # Not through pyplot, which would keep the figures open in the user's session.
    from matplotlib.figure import Figure

    seconds = seconds_to_best(runs, plan.command)
    if len(seconds) > 1 and any(seconds.values()):
        figure = Figure((6, 4), layout="constrained")
        ax = plots.plot_performance_profile(seconds, ax=figure.subplots())
        ax.set_title(f"Time to the best {'bound' if plan.command == 'bound' else 'cost'} found")
        yield "profile", figure
    first_seed = [run for run in runs if run.seed == plan.seeds[0] and run.record.trace]
    stems: set[str] = set()
    for name in dict.fromkeys(plan.plots):
        if own := [run for run in first_seed if run.instance == name]:
            figure = Figure((10 if plan.command == "bound" else 7, 4), layout="constrained")
            figure.suptitle(name, parse_math=False)
            _draw_curves(figure, own, plan.command)
            stem = file_name(name)
            while stem.casefold() in stems:
                stem += "_"
            stems.add(stem.casefold())
            yield f"curves-{stem}", figure


def _draw_curves(figure: "Figure", runs: Sequence[Run], command: str) -> None:
    traces = {run.setting: run.record.trace for run in runs}
    if command == "solve":
        plots.plot_bound_and_cost(traces, ax=figure.subplots())
        return
    left, right = figure.subplots(1, 2, sharey=True)
    # A curve may start above it: one group can be cut before the root of another has converged.
    root = next((run.record.root_lp for run in runs if run.record.root_lp is not None), None)
    if root is not None:
        for ax in (left, right):
            ax.axhline(root, color="grey", linewidth=0.8)
        right.annotate(" root LP", (1, root), xycoords=("axes fraction", "data"), va="center")
    plots.plot_bound_by_cuts(traces, ax=left)
    plots.plot_bound_by_time(traces, ax=right).set_ylabel("")

"""The files that an experiment leaves beside its stored runs."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jaxnrp.experiments import tables
from jaxnrp.experiments.plan import Plan
from jaxnrp.experiments.results import COLUMNS, LEAST_LIFT, Run
from jaxnrp.experiments.store import file_name
from jaxnrp.formats.output import csv_text, write_atomic
from jaxnrp.report import plots
from jaxnrp.solver.results import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_IMAGE_FORMATS = ("png", "pdf")


def clear(folder: Path) -> None:
    """Remove the files that an earlier form of the plan may have left and this one may not make."""
    images = (f"{stem}.{suffix}" for stem in ("profile", "curves-*") for suffix in _IMAGE_FORMATS)
    for pattern in ("screening.csv", *images):
        for path in folder.glob(pattern):
            path.unlink()


def write_csv(path: Path, runs: Sequence[Run]) -> None:
    rows = [run.row() for run in runs]
    cells = ([" ".join(v) if isinstance(v, tuple) else v for v in row.values()] for row in rows)
    write_atomic(path, csv_text([rows[0] if rows else COLUMNS, *cells]))


def write_tables(folder: Path, plan: Plan, runs: Sequence[Run]) -> None:
    write_csv(folder / "results.csv", runs)
    rows = [run.row() for run in runs]
    for name, build in (("table", tables.comparison), ("summary", tables.summary)):
        table = build(rows, plan.command, list(plan.methods))
        write_atomic(folder / f"{name}.md", table.markdown())
        write_atomic(folder / f"{name}.tex", table.latex())


def write_plots(folder: Path, plan: Plan, runs: Sequence[Run]) -> None:
    from matplotlib import rc_context

    for name, figure in _figures(plan, runs):
        for suffix in _IMAGE_FORMATS:
            image = io.BytesIO()
            with rc_context({"pdf.fonttype": 42}):  # journals refuse the default Type 3 fonts
                figure.savefig(image, format=suffix, dpi=200)
            write_atomic(folder / f"{name}.{suffix}", image.getvalue())


def seconds_to_best(runs: Sequence[Run], command: str) -> dict[str, list[float | None]]:
    """When each setting reached the best bound, or cost, that any did on an instance and seed."""
    key = "lower_bound" if command == "bound" else "cost"
    best_of = max if command == "bound" else min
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
    """The performance profile and each instance's curves, with the stems of their files."""
    # Not through pyplot, which would keep the figures open in the user's session.
    from matplotlib.figure import Figure

    seconds = seconds_to_best(runs, plan.command)
    if len(seconds) > 1 and any(seconds.values()):
        figure = Figure((5.5, 3.8), layout="constrained")
        ax = plots.plot_performance_profile(seconds, ax=figure.subplots())
        ax.set_title(f"Time to the best {'bound' if plan.command == 'bound' else 'cost'} found")
        _move_legend_below(figure)
        yield "profile", figure
    first_seed = [run for run in runs if run.seed == plan.seeds[0] and run.record.trace]
    stems: set[str] = set()
    for name in dict.fromkeys(plan.plots):
        if own := [run for run in first_seed if run.instance == name]:
            figure = Figure((8, 3.8), layout="constrained")
            best = own[0].best_known
            figure.suptitle(
                name if best is None else f"{name}, best known {best}", parse_math=False
            )
            if plan.command == "bound":
                _draw_bounds(figure, own)
            else:
                traces = {run.setting: run.record.trace for run in own}
                plots.plot_bound_and_cost(traces, ax=figure.subplots())
            _move_legend_below(figure)
            stem = file_name(name)
            while stem.casefold() in stems:
                stem += "_"
            stems.add(stem.casefold())
            yield f"curves-{stem}", figure


def _draw_bounds(figure: "Figure", runs: Sequence[Run]) -> None:
    """Two panels for the runs of one instance: the bound against cuts, and against time."""
    left, right = figure.subplots(1, 2, sharey=True)
    roots = [run.record.root_lp for run in runs if run.record.root_lp is not None]
    if roots:
        _mark_level(left, right, roots[0], "root LP")
        best = runs[0].best_known
        top = max(run.record.trace[-1].bound for run in runs)
        # Farther off, it would flatten the curves.
        if best is not None and LEAST_LIFT < best - roots[0] <= 2 * (top - roots[0]):
            _mark_level(left, right, best, "best known")
    traces = {run.setting: _rising_from_the_root(run) for run in runs}
    plots.plot_bound_by_cuts(traces, ax=left)
    plots.plot_bound_by_time(traces, ax=right).set_ylabel("")


def _rising_from_the_root(run: Run) -> Sequence[Progress]:
    """A run's trace from the root LP on.

    The trace itself may miss that value: one group can be cut before another's root converges.
    """
    root = run.record.root_lp
    trace = run.record.trace
    rows = [row for row in trace if row.cut_lp is not None]
    if root is None or not rows:
        return trace
    return [replace(rows[0], cuts=0, bound=min(root, rows[0].bound)), *rows]


def _mark_level(left: "Axes", right: "Axes", level: float, name: str) -> None:
    for ax in (left, right):
        ax.axhline(level, color="grey", linewidth=0.8)
    right.annotate(f" {name}", (1, level), xycoords=("axes fraction", "data"), va="center")


def _move_legend_below(figure: "Figure") -> None:
    """One legend for all panels, where it hides no curve."""
    legends = [legend for ax in figure.axes if (legend := ax.get_legend())]
    labels = [text.get_text() for text in legends[0].get_texts()]
    lines = dict(zip(labels, legends[0].get_lines(), strict=True))
    for legend in legends:
        legend.remove()
    inches = 0.85 + 0.075 * max(map(len, labels))  # a line's sample and its label
    columns = max(int(figure.get_figwidth() // inches), 1)
    plots.add_legend(figure, lines, loc="outside lower center", ncols=columns, frameon=False)

"""Plots of traces. Each draws on `ax`, or on a new figure, and returns the axes.

`traces` maps a label to the `trace` of a result.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jaxnrp.model.errors import InputError
from jaxnrp.model.extras import require
from jaxnrp.search.results import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "plot_bound_and_cost",
    "plot_bound_by_cuts",
    "plot_bound_by_time",
    "plot_performance_profile",
]

Traces = Mapping[str, Sequence[Progress]]

# Curves differ in more than colour, and stay visible where they coincide.
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^DvPX"
_SHORTEST = 1e-3  # seconds


def plot_bound_by_cuts(traces: Traces, *, ax: "Axes | None" = None) -> "Axes":
    """The proven bound against the cuts added, from the converged root on."""
    ax = _plot_bounds(traces, "cuts", "Cuts added", ax)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return ax


def plot_bound_by_time(traces: Traces, *, ax: "Axes | None" = None) -> "Axes":
    """The proven bound against time, from the converged root on."""
    return _plot_bounds(traces, "seconds", "Time (s)", ax)


def plot_bound_and_cost(traces: Traces, *, ax: "Axes | None" = None) -> "Axes":
    """The best cost and the proven bound against time, with the gap between them shaded."""
    ax, lines = _axes(ax), {}
    for number, (label, trace) in enumerate(traces.items()):
        found = [row for row in trace if row.cost is not None]
        times, costs = [row.seconds for row in found], [row.cost or 0 for row in found]
        cost = lines[f"{label}: cost"] = _steps(ax, times, costs, number, linestyle="-")
        colour, bounds = cost.get_color(), [row.lower_bound for row in found]
        ax.fill_between(times, bounds, costs, step="post", color=colour, alpha=0.1, linewidth=0)
        times, bounds = [row.seconds for row in trace], [row.lower_bound for row in trace]
        lines[f"{label}: bound"] = _steps(ax, times, bounds, number, linestyle="--", color=colour)
    _zoom_to_the_end(ax, [trace[-1] for trace in traces.values() if trace])
    return _finish(ax, lines, "Time (s)", "Cost")


def plot_performance_profile(
    seconds: Mapping[str, Sequence[float | None]], *, ax: "Axes | None" = None
) -> "Axes":
    """Dolan and Moré's profile: the share of cases done within a factor of the fastest.

    `seconds` has one time per case for each label, and None where that one did not get there.
    """
    if len({len(times) for times in seconds.values()}) > 1:
        raise InputError("a performance profile needs the same cases for every label")
    ax, lines, cases = _axes(ax), {}, list(zip(*seconds.values(), strict=True))
    ratios: dict[str, list[float]] = {label: [] for label in seconds}
    for case in cases:
        done = {k: max(t, _SHORTEST) for k, t in zip(seconds, case, strict=True) if t is not None}
        for label, time in done.items():
            ratios[label].append(time / min(done.values()))
    end = max([2.0, *(1.2 * ratio for own in ratios.values() for ratio in own)])
    for number, (label, own) in enumerate(ratios.items()):
        factors = sorted({1.0, *own, end})
        shares = [sum(ratio <= factor for ratio in own) / max(len(cases), 1) for factor in factors]
        lines[label] = _steps(ax, factors, shares, number)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_ylim(-0.03, 1.03)
    return _finish(ax, lines, "Time over that of the fastest", "Share of cases")


def _plot_bounds(traces: Traces, across: str, title: str, ax: "Axes | None") -> "Axes":
    """The climb to the root bound would dwarf what cuts add, so it shows only if no root ended."""
    ax, lines = _axes(ax), {}
    lifted = {k: [row for row in trace if row.cut_lp is not None] for k, trace in traces.items()}
    for number, (label, rows) in enumerate((lifted if any(lifted.values()) else traces).items()):
        x, y = [getattr(row, across) for row in rows], [row.bound for row in rows]
        lines[label if rows else f"{label} (root not reached)"] = _steps(ax, x, y, number)
    end = max(ax.get_xlim()[1], 1)
    ax.set_xlim(-0.02 * end, 1.02 * end)
    low, high = ax.get_ylim()
    if high - low < 0.1:  # a flat curve must not have its round-off magnified
        ax.set_ylim(low - 0.5, high + 0.5)
    ax.ticklabel_format(axis="y", useOffset=False)
    return _finish(ax, lines, title, "Lower bound")


def _zoom_to_the_end(ax: "Axes", ends: Sequence[Progress]) -> None:
    """First rosters and first bounds are so far off that they would hide the final gap."""
    if costs := [row.cost for row in ends if row.cost is not None]:
        low, high = min(row.lower_bound for row in ends), max(costs)
        margin, (bottom, top) = max(high - low, 0.1 * high, 1), ax.get_ylim()
        ax.set_ylim(max(bottom, low - margin), min(top, high + 2 * margin))


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        return require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def _steps(ax: "Axes", x: Sequence[float], y: Sequence[float], number: int, **style: Any) -> Any:
    style.setdefault("linestyle", _DASHES[number % len(_DASHES)])
    marker, last = _MARKERS[number % len(_MARKERS)], [-1] if x else []
    return ax.step(x, y, where="post", marker=marker, markevery=last, fillstyle="none", **style)[0]


def _finish(ax: "Axes", lines: Mapping[str, Any], across: str, up: str) -> "Axes":
    ax.set(xlabel=across, ylabel=up)
    ax.grid(alpha=0.25)
    if lines:
        legend = ax.legend(list(lines.values()), [""] * len(lines))
        # Set afterwards, since matplotlib reads meaning into "$" and a leading "_".
        for text, label in zip(legend.get_texts(), lines, strict=True):
            text.set(text=label, parse_math=False)
    return ax

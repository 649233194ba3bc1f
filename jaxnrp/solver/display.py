"""A run's progress on standard error: a live display on a terminal, plain lines elsewhere."""

import math
import sys
import time
from typing import Self

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from jaxnrp.runtime.streams import forgiving
from jaxnrp.solver.results import Progress

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_ROSTERS = 0.5
_COLUMNS = {
    "seconds": 8,
    "phase": 7,
    "iteration": 10,
    "bound": 12,
    "cost": 10,
    "gap": 8,
    "columns": 8,
    "cuts": 6,
    "nodes": 7,
}


class ProgressDisplay:
    """Shows each `Progress` that it is given, as often as is readable.

    A line that begins with * brings a better roster. A terminal keeps those lines and redraws
    the rest in place. The last state is always shown.
    """

    def __init__(self, console: Console | None = None) -> None:
        self._console = console or Console(file=forgiving(sys.stderr))
        self._spinner = Spinner("dots" if self._console.encoding.startswith("utf") else "line")
        self._live: Live | None = None
        self._latest: Progress | None = None
        self._printed: Progress | None = None
        self._began = time.monotonic()

    def __enter__(self) -> Self:
        self._print(_line(" ", *_COLUMNS), "bold")
        if self._console.is_interactive:
            self._live = Live(
                console=self._console,
                get_renderable=self._render,
                transient=True,
                redirect_stdout=False,
            )
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live is not None:
            self._live.stop()
        if self._latest is not None and self._latest is not self._printed:
            self._keep(self._latest)

    def update(self, progress: Progress) -> None:
        self._latest = progress
        waited = math.inf if self._printed is None else progress.seconds - self._printed.seconds
        is_first_roster = self._printed is None or self._printed.cost is None
        if self._is_better(progress):
            if is_first_roster or waited >= _SECONDS_BETWEEN_ROSTERS:
                self._keep(progress)
        elif self._live is None and waited >= _SECONDS_BETWEEN_LINES:
            self._keep(progress)

    def _is_better(self, progress: Progress) -> bool:
        shown = None if self._printed is None else self._printed.cost
        return progress.cost is not None and (shown is None or progress.cost < shown)

    def _keep(self, progress: Progress) -> None:
        is_better = self._is_better(progress)
        self._print(_describe(progress, "*" if is_better else " "), "green" if is_better else "")
        self._printed = progress

    def _print(self, line: str, style: str) -> None:
        self._console.print(Text(line, style=style), soft_wrap=True)

    def _render(self) -> Group:
        doing = "starting" if self._latest is None else "running"
        clock = f"{doing}, {time.monotonic() - self._began:.0f} s; Ctrl-C keeps the best so far"
        self._spinner.update(text=Text(clock, style="dim"))
        state = [] if self._latest is None else [Text(_describe(self._latest, " "), no_wrap=True)]
        return Group(*state, self._spinner)


def _describe(progress: Progress, mark: str) -> str:
    cost = progress.cost
    gap = "-" if cost is None else f"{(cost - progress.lower_bound) / max(cost, 1):.2%}"
    return _line(
        mark,
        f"{progress.seconds:.1f}",
        progress.phase,
        progress.iterations,
        f"{progress.bound:.2f}",
        "-" if cost is None else cost,
        gap,
        progress.columns,
        progress.cuts,
        progress.nodes,
    )


def _line(mark: str, *values: object) -> str:
    widths = _COLUMNS.values()
    return mark + "".join(f" {v:>{width - 1}}" for v, width in zip(values, widths, strict=True))

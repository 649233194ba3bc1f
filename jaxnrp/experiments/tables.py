"""Tables: instances down, settings across, as Markdown and LaTeX."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from jaxnrp.experiments.results import LEAST_LIFT, Row

# Heading: the key in a row, and its format.
_COLUMNS = {
    "bound": {
        "Lifted LB": ("cut_lp", ".2f"),
        "Improvement": ("improvement", ".2f"),
        "Cuts": ("cuts", "d"),
        "Time (s)": ("total_seconds", ".1f"),
    },
    "solve": {
        "LB": ("lower_bound", "d"),
        "Cost": ("cost", "d"),
        "Gap": ("gap", ".2%"),
        "Time (s)": ("total_seconds", ".1f"),
    },
}
_AVERAGED = {"bound": ("Improvement", "Cuts", "Time (s)"), "solve": ("Gap", "Time (s)")}
_NO_ROOT = "no root"
_GROUPS_ACROSS = 2  # more are wider than a page
_SHORT = {"Improvement": "Impr."}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be taken as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


@dataclass(frozen=True)
class Table:
    """A table of text: its `own` columns, then the `repeated` ones once for each of `groups`."""

    own: Sequence[str]
    body: Sequence[Sequence[str]]
    groups: Sequence[str] = ()
    repeated: Sequence[str] = ()
    notes: Sequence[str] = ()

    def markdown(self) -> str:
        header = [*self.own, *(f"{g}: {name}" for g in self.groups for name in self.repeated)]
        lines = [[_markdown_text(cell) for cell in line] for line in (header, *self.body)]
        lines.insert(1, ["---", *["--:"] * (len(header) - 1)])
        notes = "".join(f"\n{_markdown_text(note)}\n" for note in self.notes)
        return "".join(f"| {' | '.join(line)} |\n" for line in lines) + notes

    def latex(self) -> str:
        """A tabular for booktabs. Groups that do not fit across continue in a panel below."""
        count = len(self.own) + len(self.repeated) * min(len(self.groups), _GROUPS_ACROSS)
        firsts = range(0, max(len(self.groups), 1), _GROUPS_ACROSS)
        panels = "\n\\midrule\n".join("\n".join(self._latex_panel(first)) for first in firsts)
        begin = rf"\begin{{tabular}}{{@{{}}l{'r' * (count - 1)}@{{}}}}"
        notes = [rf"\multicolumn{{{count}}}{{@{{}}l}}{{{_latex_text(n)}}} \\" for n in self.notes]
        return "\n".join([begin, r"\toprule", panels, r"\bottomrule", *notes, r"\end{tabular}", ""])

    def _latex_panel(self, first: int) -> Iterator[str]:
        groups = self.groups[first : first + _GROUPS_ACROSS]
        own = len(self.own)
        width = len(self.repeated)
        if groups:
            spans = [rf"\multicolumn{{{width}}}{{c}}{{{_latex_text(g)}}}" for g in groups]
            yield " & ".join([""] * own + spans) + r" \\"
            starts = range(own + 1, own + 1 + width * len(groups), width)
            yield " ".join(rf"\cmidrule(lr){{{at}-{at + width - 1}}}" for at in starts)
        headings = [_SHORT.get(name, name) for name in self.repeated]
        yield _latex_line([*self.own, *headings * len(groups)])
        yield r"\midrule"
        for line in self.body:
            yield _latex_line([*line[:own], *line[own + first * width :][: width * len(groups)]])


def comparison(rows: Sequence[Row], command: str, settings: Sequence[str]) -> Table:
    """A line for each instance, with the mean and the spread of several seeds."""
    shared = {"Instance": ("instance", "")}
    if any(row["best_known"] is not None for row in rows):
        shared["Best known"] = ("best_known", "d")
    if command == "bound":
        shared["LB"] = ("root_lp", ".2f")
    has_seeds = len({row["seed"] for row in rows}) > 1
    body = []
    for line in _grouped(rows, "instance").values():
        cells = [_first(_known(line, key), spec) for key, spec in shared.values()]
        own = _grouped(line, "setting")
        body.append(cells + [c for name in settings for c in _cells(own[name], command, has_seeds)])
    notes = ["Mean ± standard deviation over seeds (runs covered)."] * has_seeds + _versions(rows)
    return Table(list(shared), body, settings, list(_COLUMNS[command]), notes)


def summary(rows: Sequence[Row], command: str, settings: Sequence[str]) -> Table:
    """A line for each setting. Each mean is followed by the number of runs that have the figure."""
    counts: dict[str, Callable[[Row], object]] = {
        "Runs": lambda _: True,
        "Failed": lambda row: row["status"] == "failed",
        "Lifted" if command == "bound" else "Optimal": _is_success,
    }
    if any(row["verdict"] for row in rows):
        counts["Verified optimal"] = lambda row: row["verdict"] == "optimal"
    if any(_mishap(row, command) == _NO_ROOT for row in rows):
        counts["No root"] = lambda row: _mishap(row, command) == _NO_ROOT
    by_setting = _grouped(rows, "setting")
    body = []
    for setting in settings:
        own = by_setting[setting]
        cells = [setting, *(str(sum(map(bool, map(holds, own)))) for holds in counts.values())]
        for key, spec in (_COLUMNS[command][name] for name in _AVERAGED[command]):
            cells += [_mean(own, key, spec), str(len(_known(own, key)))]
        body.append(cells)
    means = [text for name in _AVERAGED[command] for text in (f"Mean {name.lower()}", "of")]
    has_spread = any("±" in cell for line in body for cell in line[1:])
    notes = ["± is the standard deviation over seeds, averaged over instances."] * has_spread
    return Table(["Setting", *counts, *means], body, notes=notes + _versions(rows))


def _is_success(row: Row) -> bool:
    return row["status"] == "optimal" or (row["improvement"] or 0) > LEAST_LIFT


def _mishap(row: Row, command: str) -> str | None:
    """Why a run lacks some of the figures."""
    if row["status"] in ("failed", "infeasible"):
        return f"failed ({row['failure']})" if row["failure"] else row["status"]
    if command == "bound":
        return _NO_ROOT if row["root_lp"] is None else None
    return "no roster" if row["cost"] is None else None


def _cells(runs: Sequence[Row], command: str, has_seeds: bool) -> list[str]:
    """Of one instance and setting. The first also names the mishaps."""
    cells = []
    for key, spec in _COLUMNS[command].values():
        known = _known(runs, key)
        is_mean = has_seeds and known
        cells.append(f"{_mean(runs, key, spec)} ({len(known)})" if is_mean else _first(known, spec))
    mishaps = Counter(filter(None, (_mishap(row, command) for row in runs)))
    said = [f"{count} {mishap}" if has_seeds else mishap for mishap, count in mishaps.items()]
    cells[0] = ", ".join([cells[0]] * (cells[0] != "-") + said) or "-"
    return cells


def _mean(rows: Sequence[Row], key: str, spec: str) -> str:
    """With the spread over seeds, where an instance has several."""
    spec = spec.replace("d", ".1f")
    by_instance = [_known(own, key) for own in _grouped(rows, "instance").values()]
    spreads = [stdev(values) for values in by_instance if len(values) > 1]
    figures = (fmean(values) for values in (_known(rows, key), spreads) if values)
    return " ± ".join(_first([figure], spec) for figure in figures) or "-"


def _first(values: Sequence[Any], spec: str) -> str:
    # Round-off must not print one LP value as both 1075.62 and 1075.63.
    return next((format(round(v, 6) if isinstance(v, float) else v, spec) for v in values), "-")


def _known(rows: Sequence[Row], key: str) -> list[Any]:
    return [row[key] for row in rows if row[key] is not None]


def _grouped(rows: Sequence[Row], key: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def _versions(rows: Sequence[Row]) -> list[str]:
    runs = Counter(_known(rows, "version"))
    listed = ", ".join(f"{version} in {count}" for version, count in sorted(runs.items()))
    return [f"These runs mix versions of jaxnrp: {listed}."] * (len(runs) > 1)


def _markdown_text(text: str) -> str:
    # An underscore inside a word means nothing in Markdown, and most benchmark names have one.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _latex_line(cells: Sequence[str]) -> str:
    return " & ".join("--" if cell == "-" else _latex_text(cell) for cell in cells) + r" \\"


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(str.maketrans(_LATEX)))

"""What an experiment returns: its runs, and a tidy row for each."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from jaxnrp.experiments.store import Record
from jaxnrp.solver.results import Progress, Seconds

# A smaller rise of the LP is round-off, not a lifted bound.
LEAST_LIFT = 0.001

Row = dict[str, Any]

_FROM_RECORD = (
    *("status", "failure", "reason", "root_lp", "cut_lp", "lower_bound", "cost", "gap"),
    *("cuts", "nodes", "wall_seconds", "peak_megabytes"),
)
COLUMNS = (
    *("instance", "setting", "seed", "time_limit", "threads", *_FROM_RECORD),
    *("best_known", "improvement", "first_lift_seconds"),
    *(f"{part.name}_seconds" for part in fields(Seconds)),
    *("version", "cpu", "file"),
    *("verdict", "verify_seconds", "certificate_megabytes"),
)


@dataclass(frozen=True, kw_only=True)
class Run:
    """A stored record under the names that the plan gives it."""

    instance: str
    setting: str
    seed: int
    best_known: int | None
    file: str
    record: Record
    settings: Row = field(default_factory=dict)

    def seconds_until(self, holds: Callable[[Progress], object]) -> float | None:
        return next((row.seconds for row in self.record.trace if holds(row)), None)

    def row(self) -> Row:
        """The run as a row of results.csv."""
        record = self.record
        root = record.root_lp
        row = dict.fromkeys(COLUMNS) | {name: getattr(record, name) for name in _FROM_RECORD}
        row |= {name: value for name, value in vars(self).items() if name in row}
        row |= {name: record.job[name] for name in ("time_limit", "threads")}
        row |= {"version": record.versions.get("jaxnrp"), "cpu": record.hardware.get("cpu")}
        if record.seconds:
            row |= {f"{part}_seconds": spent for part, spent in vars(record.seconds).items()}
        if check := record.verification:
            row["verdict"] = check.verdict
            row["verify_seconds"] = check.seconds
            row["certificate_megabytes"] = check.megabytes
        if root is not None and record.cut_lp is not None:
            row["improvement"] = max(record.cut_lp - root, 0.0)
            row["first_lift_seconds"] = self.seconds_until(
                lambda step: step.cut_lp is not None and step.cut_lp > root + LEAST_LIFT
            )
        return row | self.settings


@dataclass(frozen=True, kw_only=True)
class ExperimentResult:
    """The runs of a plan.

    `rows` are those of results.csv in `folder`, ready for `pandas.DataFrame`.
    `traces` are keyed by instance, setting and seed. `executed` and `reused` count the runs made
    by this call and those found on disk, `failed` the failures among both; screening is included.
    """

    folder: Path
    executed: int
    reused: int
    failed: int
    interrupted: bool
    rows: tuple[Row, ...] = field(repr=False)
    traces: dict[tuple[str, str, int], tuple[Progress, ...]] = field(repr=False)

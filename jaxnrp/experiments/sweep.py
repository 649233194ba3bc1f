"""`jaxnrp.experiment`."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from jaxnrp.experiments import outputs
from jaxnrp.experiments.jobs import Job, Work, run_solver
from jaxnrp.experiments.plan import Plan, read_plan
from jaxnrp.experiments.results import ExperimentResult, Run
from jaxnrp.experiments.store import Record, Store, make_folder
from jaxnrp.experiments.workers import Workers, open_workers
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError
from jaxnrp.model.extras import require
from jaxnrp.runtime.streams import forgiving

if TYPE_CHECKING:
    from distributed import Client


def experiment(
    plan: FilePath,
    *,
    budget: str | None = None,
    data: FilePath | None = None,
    out: FilePath = "results",
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> ExperimentResult:
    """Run what a plan file asks for and `out` does not hold yet, and write tables and plots.

    `budget` names one of the plan's, by default the first. Runs go to `workers` local processes,
    by default as many as the cores allow, or to a Dask `scheduler`: an address or a `Client`.
    `progress` prints a line for each run on standard error. Ctrl-C gives the runs finished so far.
    """
    checked = read_plan(plan, budget=budget, data=data)
    with open_workers(workers, scheduler, checked.limits.threads) as opened:
        return run_plan(checked, Path(out), opened, retry_failed=retry_failed, progress=progress)


def run_plan(
    plan: Plan,
    out: Path,
    workers: Workers,
    work: Work = run_solver,
    *,
    retry_failed: bool = False,
    progress: bool = False,
) -> ExperimentResult:
    """`experiment`, for a plan that has been read and workers that are open."""
    folder = make_folder(out / f"{plan.name}-{plan.budget}")
    can_plot = _can_plot()
    say = partial(print, file=forgiving(sys.stderr if progress else None), flush=True)
    sweep = _Sweep(
        plan=plan,
        store=Store(out / "runs"),
        workers=workers,
        work=work,
        retry_failed=retry_failed,
        say=say,
    )
    names = list(plan.instances)
    roots = []
    if plan.screening:
        roots = sweep.run(plan.root_jobs(plan.screening))
        names = [run.instance for run in roots if _may_be_open(run)]
        say(f"{len(names)} of {len(roots)} root bounds leave the instance open")
    runs = [] if sweep.interrupted else sweep.run(plan.jobs(names))
    outputs.clear(folder)
    if plan.screening:
        outputs.write_csv(folder / "screening.csv", roots)
    outputs.write_tables(folder, plan, runs)
    if can_plot and not sweep.interrupted:
        outputs.write_plots(folder, plan, runs)
    return ExperimentResult(
        folder=folder,
        executed=sweep.executed,
        reused=len(sweep.records) - sweep.executed,
        failed=sum(record.failure is not None for record in sweep.records.values()),
        interrupted=sweep.interrupted,
        rows=tuple(run.row() for run in runs),
        traces={(run.instance, run.setting, run.seed): run.record.trace for run in runs},
    )


@dataclass(kw_only=True)
class _Sweep:
    """Runs the jobs that the store lacks, and keeps the `records` of all, by key."""

    plan: Plan
    store: Store
    workers: Workers
    work: Work
    retry_failed: bool
    say: Callable[[str], None]
    records: dict[str, Record] = field(default_factory=dict)
    executed: int = 0
    interrupted: bool = False

    def run(self, jobs: Sequence[tuple[str, Job]]) -> list[Run]:
        """The finished ones of `jobs`, in their order. Equal jobs run only once."""
        missing = {job.key: (setting, job) for setting, job in jobs if not self._recall(job)}
        self.say(f"{len(jobs)} runs, {len(missing)} to do")
        try:
            with closing(self.workers(self.work, [job for _, job in missing.values()])) as ended:
                for count, (job, outcome) in enumerate(ended, 1):
                    record = self.records[job.key] = self.store.save(job, outcome)
                    self.executed += 1
                    run = f"{job.name}, {missing[job.key][0]}, seed {job.seed}"
                    self.say(f"[{count}/{len(missing)}] {run}: {_describe(record)}")
        except KeyboardInterrupt:
            self.interrupted = True
        return [self._named(setting, job) for setting, job in jobs if job.key in self.records]

    def _recall(self, job: Job) -> bool:
        """Whether the job is done, by this sweep or by a stored run that is not to be repeated."""
        if job.key not in self.records and (record := self.store.load(job)):
            is_final = record.failure != "lost" and not (record.failure and self.retry_failed)
            if is_final:
                self.records[job.key] = record
        return job.key in self.records

    def _named(self, setting: str, job: Job) -> Run:
        return Run(
            instance=job.name,
            setting=setting,
            seed=job.seed,
            best_known=self.plan.best_known.get(job.name),
            file=self.store.path(job).name,
            record=self.records[job.key],
            settings=self.plan.values(job.method),
        )


def _may_be_open(root: Run) -> bool:
    """Whether the best known cost is still unproven, as it is after a root that failed."""
    bound = root.record.lower_bound
    best = root.best_known
    return bound is None or best is None or bound < best


def _describe(record: Record) -> str:
    facts = {"bound": record.lower_bound, "cost": record.cost, "reason": record.reason}
    if check := record.verification:
        facts["verdict"] = check.verdict + (
            f" ({check.reason})" if check.verdict == "unchecked" else ""
        )
    known = [f"{name} {value}" for name, value in facts.items() if value is not None]
    return ", ".join([f"{record.status} after {record.wall_seconds or 0:.1f} s", *known])


def _can_plot() -> bool:
    try:
        require("matplotlib", "plot")
    except InputError as error:
        warnings.warn(f"there will be no plots: {error}", stacklevel=4)
        return False
    return True

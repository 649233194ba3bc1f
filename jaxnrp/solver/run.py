"""One call of `bound` or `solve`: its threads, its groups, and its reports to the caller."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from jaxnrp.colgen.bound import Bound
from jaxnrp.colgen.interface import ColumnGenerationOptions
from jaxnrp.colgen.symmetry import Quotient, quotient_of
from jaxnrp.master.decomposition import decompose
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.model.validation import check_range
from jaxnrp.pricing.compile.tables import Tables, build_tables
from jaxnrp.pricing.options import PricingOptions
from jaxnrp.pricing.tuning import MAX_CAPACITY
from jaxnrp.proof.certificate import Tree
from jaxnrp.runtime.cores import usable_cores
from jaxnrp.runtime.failure import SolverFailure
from jaxnrp.runtime.meter import Meter
from jaxnrp.runtime.scheduler import Scheduler
from jaxnrp.solver.group import Group, Phase
from jaxnrp.solver.infeasibility.counting import find_shortage
from jaxnrp.solver.results import Progress, Seconds
from jaxnrp.solver.settings import AS_MANY_AS_FIT, CUT_FAMILIES, Settings, check_seconds
from jaxnrp.solver.tuning import tuned

if TYPE_CHECKING:
    from jaxnrp.colgen.generation import ColumnGeneration, SomeMaster
    from jaxnrp.pricing.engine import Engine

_PHASES = get_args(Phase)
_POLL_SECONDS = 0.02
# A thread inside the compiler or a long kernel cannot be stopped, so the caller does not wait.
_GRACE_SECONDS = 0.7


class Stream(IntEnum):
    """What a group draws random numbers for."""

    SEPARATION = 0
    HEURISTICS = 1
    BRANCHING = 2
    LOCAL_SEARCH = 3
    FIRST_BOUND = 4


class SolverRun:
    """One call of `bound` or `solve`.

    Solver threads write to its groups. Callbacks run in the caller's thread, in `execute`.
    JAX is imported only when the `engine` is first used.
    """

    tables: Tables

    def __init__(
        self,
        instance: Instance,
        *,
        cuts: str,
        time_limit: float | None,
        seed: int,
        threads: int | None,
        settings: Settings | None,
    ) -> None:
        check_instance(instance)
        if cuts not in CUT_FAMILIES:
            raise InputError(unknown("cut family", cuts, CUT_FAMILIES))
        if time_limit is not None:
            check_seconds("the time limit", time_limit)
        check_range("the seed", seed, 0, 2**63 - 1)
        cores = usable_cores() if threads is None else threads
        check_range("the number of threads", cores, 1, 4096)
        self.instance = instance
        self.cuts = cuts
        self.settings = settings or Settings()
        self.tuning = tuned(dict(self.settings.tuning))
        self.scheduler = Scheduler(cores, time_limit)
        self.clock = self.scheduler.clock
        self.meter = Meter(idle=self.scheduler.idle, require_time=self.clock.require)
        self.groups: list[Group] = []
        self.unstaffed_cost = 0  # of the cover whose skill nobody has
        self.cost: int | None = None  # of the best roster that the evaluator has checked
        self.trace: list[Progress] = []
        self.finished = False  # all tasks ended in time
        self.interrupted = False  # by Ctrl-C or a callback
        self.failed = False  # by a `SolverFailure`
        self.is_infeasible = False
        self.infeasibility: Tree | None = None  # its proof
        self.reason: str | None = None
        self.has_new_blas = True  # a task that imports SciPy sets this again
        self._seed = seed
        self._reports: deque[Progress] = deque()

    def prepare(self, *, merge_identical: bool) -> list[Group]:
        """Build the tables and the groups, unless counting alone shows that there is no roster."""
        if shortage := find_shortage(self.instance):
            self.declare_infeasible(shortage.reason, shortage.proof)
            return []
        with self.meter.timing("tables"):
            self.tables = build_tables(self.instance, with_grid=self.settings.completion_bounds)
        problems, unstaffed = decompose(self.instance, merge_identical=merge_identical)
        self.unstaffed_cost = sum(c.under_weight * (c.target - c.minimum) for c in unstaffed)
        self.groups = [Group(problem, self.tables) for problem in problems]
        return self.groups

    @cached_property
    def quotients(self) -> dict[Group, Quotient]:
        """Each group's problem with its symmetries divided out."""
        merged, _ = decompose(self.instance, merge_identical=True)
        return {
            group: quotient_of(group.problem, problem, self.tables)
            for group, problem in zip(self.groups, merged, strict=True)
        }

    @cached_property
    def engine(self) -> "Engine":
        from jaxnrp.pricing.engine import Engine

        settings = self.settings
        follows_memory = settings.max_labels == AS_MANY_AS_FIT
        options = PricingOptions(
            max_capacity=MAX_CAPACITY if follows_memory else settings.max_labels,
            label_memory=settings.label_memory if follows_memory else None,
            bounds=settings.completion_bounds,
            dominance=settings.dominance,
            layout=settings.layout,
            tuning=self.tuning.pricing,
        )
        with self.meter.timing("tables"):
            return Engine(self.instance, options, self.meter, tables=self.tables)

    def column_generation(
        self, master: "SomeMaster", on_bound: Callable[[Bound], None] = lambda _: None
    ) -> "ColumnGeneration[SomeMaster]":
        """One with an engine of its own, for one thread."""
        from jaxnrp.colgen.generation import ColumnGeneration

        options = ColumnGenerationOptions(
            dual_ascent=self.settings.dual_ascent,
            stabilisation=self.settings.stabilisation,
            column_removal=self.settings.column_removal,
            tuning=self.tuning.colgen,
        )
        return ColumnGeneration(master, self.engine.fork(), self.clock, options, on_bound)

    def rng(self, group: Group, stream: Stream) -> np.random.Generator:
        """A stream of its own for each task, whatever the order in which the threads run."""
        return np.random.default_rng([self._seed, self.groups.index(group), stream])

    def declare_infeasible(self, reason: str, proof: Tree | None) -> None:
        """Only a tree that was not recorded leaves no `proof`."""
        self.infeasibility = proof
        self.reason = reason
        self.is_infeasible = True
        self.clock.halt()

    @property
    def lower_bound(self) -> int:
        return self.unstaffed_cost + sum(group.lower_bound for group in self.groups)

    @property
    def root_lp(self) -> float | None:
        return self._once_all_are_known([group.root_lp for group in self.groups])

    @property
    def cut_lp(self) -> float | None:
        return self._once_all_are_known([group.cut_lp for group in self.groups])

    def _once_all_are_known(self, values: list[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return self.unstaffed_cost + sum(known) if known and known == values else None

    def seconds(self) -> Seconds:
        parts = {
            part: self.meter.seconds[part]
            for part in ("compile", "pricing", "master", "separation")
        }
        return Seconds(total=self.clock.elapsed, **parts)

    def report(self) -> None:
        """Add the present state to the trace; any thread may."""
        groups = self.groups
        phase: Any = min((group.phase for group in groups), key=_PHASES.index, default="ascent")
        self._reports.append(
            Progress(
                seconds=self.clock.elapsed,
                phase=phase,
                iterations=sum(group.iterations for group in groups),
                bound=self.unstaffed_cost + sum(group.bound for group in groups),
                lower_bound=self.lower_bound,
                cut_lp=self.cut_lp,
                cost=self.cost,
                columns=sum(group.columns for group in groups),
                cuts=sum(group.cuts for group in groups),
                nodes=sum(group.nodes for group in groups),
            )
        )

    def execute(
        self,
        first_task: Callable[[], None],
        callback: Callable[[Progress], object] | None,
        progress: bool,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        """Run until all tasks end, time is up, the callback returns True or Ctrl-C is pressed."""
        with ExitStack() as stack:
            observers = [callback] if callback else []
            if progress:
                from jaxnrp.solver.display import ProgressDisplay

                observers.append(stack.enter_context(ProgressDisplay()).update)
            self._quieten_blas(stack)
            stack.callback(self.clock.halt)
            try:
                self.scheduler.start(first_task)
                while not self.scheduler.wait(_POLL_SECONDS) and not self.clock.is_over():
                    self._quieten_blas(stack)
                    poll()
                    self._deliver(observers)
                self.finished = not self.clock.is_over()
            except KeyboardInterrupt:
                self.interrupted = True
            self._wind_down()
            poll()
            self.report()
            self._deliver(observers)
        if isinstance(self.scheduler.error, SolverFailure):
            self.failed = True
            self.reason = str(self.scheduler.error)
        elif self.scheduler.error:
            raise self.scheduler.error

    def _quieten_blas(self, stack: ExitStack) -> None:
        """The matrices are small, and idle BLAS threads would spin on the solver's cores.

        Only the thread that set the first limit can set another.
        """
        if self.has_new_blas:
            self.has_new_blas = False
            stack.enter_context(threadpool_limits(1, "blas"))

    def _wind_down(self) -> None:
        self.clock.halt()
        try:
            self.scheduler.wait(_GRACE_SECONDS)
        except KeyboardInterrupt:
            self.interrupted = True

    def _deliver(self, observers: list[Callable[[Progress], object]]) -> None:
        for _ in range(len(self._reports)):
            self.trace.append(row := self._reports.popleft())
            if True in [observer(row) is True for observer in observers] and not self.clock.halted:
                self.interrupted = True
                self.clock.halt()

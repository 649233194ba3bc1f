"""The best roster of the whole ward, as the plain evaluator has checked it."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.replanning import published_roster
from jaxnrp.model.roster import Roster, check_roster, choices
from jaxnrp.solver.board import Board
from jaxnrp.solver.run import Incumbents, SolverRun

_REST = 5  # times as long as a check took, before the next


class BestRoster:
    """Begins as the caller's `start` or the published roster, and follows the incumbents.

    A start that breaks a hard rule cannot be returned, but is still a place to begin.
    """

    def __init__(
        self,
        run: SolverRun,
        start: Roster | None,
        on_roster: Callable[[Roster, int], object] | None,
    ) -> None:
        self.roster: Roster | None = None
        self.cost: int | None = None
        self._run = run
        self._start = start or published_roster(run.instance)
        self._start_is_feasible = False
        self._on_roster = on_roster
        self._next_check = 0.0
        if self._start is None:
            return
        with run.meter.ledger.charging("checking"):
            evaluation = evaluate(run.instance, self._start)
        if evaluation.feasible:
            self.roster = self._start
            self._start_is_feasible = True
            self.cost = evaluation.cost
        elif start is not None:
            violation = evaluation.violations[0]
            warnings.warn(
                f"the start roster breaks the hard rule {violation.rule!r} "
                f"({violation.message}), so the result may differ widely and cost more",
                stacklevel=3,
            )

    def post_start(self, board: Board) -> None:
        """The group's rows of the start. If that is feasible, they become its incumbent."""
        if self._start is None:
            return
        instance = self._run.instance
        choice = {cell: index for index, cell in enumerate(choices(instance))}
        rows = (self._start[instance.nurses[nurse].id] for nurse in board.problem.nurses)
        board.start = np.array([[choice[cell] for cell in row] for row in rows], np.int16)
        if self._start_is_feasible:
            board.incumbent.offer(board.start)

    def check(self, incumbents: Incumbents) -> bool:
        """In the caller's thread: join the groups' schedules, and have the evaluator check them.

        The evaluator holds up all threads, so it skips some of a quick run of better rosters.
        """
        run = self._run
        claimed = run.unstaffed_cost + sum(cost for _, cost in incumbents)
        if not incumbents or claimed >= (math.inf if self.cost is None else self.cost):
            return False
        began = run.clock.elapsed
        is_urgent = claimed <= run.lower_bound or run.clock.is_over() or run.scheduler.is_repeatable
        if began < self._next_check and not is_urgent:
            return False
        with run.meter.ledger.charging("checking"):
            roster = self._joined(incumbents)
            evaluation = evaluate(run.instance, roster)
        if not evaluation.feasible or evaluation.cost != claimed:
            raise AssertionError(f"a bug: the solver claims {claimed} for {evaluation}")
        self._next_check = run.clock.elapsed + _REST * (run.clock.elapsed - began)
        self.roster = roster
        self.cost = evaluation.cost
        if self._on_roster:
            self._on_roster(check_roster(run.instance, roster), evaluation.cost)
        return True

    def _joined(self, incumbents: Incumbents) -> Roster:
        instance = self._run.instance
        cells = choices(instance)
        rows = {
            instance.nurses[nurse].id: [cells[choice] for choice in schedule]
            for board, (schedules, _) in zip(self._run.boards, incumbents, strict=True)
            for nurse, schedule in zip(
                board.problem.nurses, np.asarray(schedules).tolist(), strict=True
            )
        }
        return check_roster(instance, rows)

"""Runs the solver so that its best roster outlives it.

Short of memory, native code aborts or the system kills it, and no handler runs. So on Linux the
`jaxnrp` program solves in a fork, which sends each better roster back.
"""

import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple, NoReturn

from jaxnrp.cli import signals
from jaxnrp.model.balances import balances
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance
from jaxnrp.model.replanning import changes
from jaxnrp.model.roster import Roster
from jaxnrp.runtime.failure import SolverFailure, describe_failure
from jaxnrp.runtime.processes import describe_exit, die_with_parent
from jaxnrp.solver.results import Seconds, SolveResult

Solve = Callable[[Callable[[Roster, int], object]], SolveResult]  # takes `on_roster`

_POLL_SECONDS = 1.0


class _Found(NamedTuple):
    """A roster that the plain evaluator has checked."""

    roster: Roster
    cost: int


def solve_guarded(instance: Instance, solve: Solve, most_seconds: float = math.inf) -> SolveResult:
    """The result of `solve`, or however that ends, one with the last roster that it reported.

    A fork that is still running after `most_seconds` is given up.
    """
    began = time.monotonic()
    found: list[_Found] = []

    def keep(roster: Roster, cost: int) -> None:
        found[:] = [_Found(roster, cost)]

    may_fork = sys.platform == "linux" and signals.are_installed()
    try:
        return _in_a_fork(solve, keep, began + most_seconds) if may_fork else solve(keep)
    except (Exception, KeyboardInterrupt) as error:
        if not found and isinstance(error, InputError | KeyboardInterrupt):
            raise
        reason = None if isinstance(error, KeyboardInterrupt) else describe_failure(error)
    roster, cost = found[0] if found else (None, None)
    seconds = {part.name: 0.0 for part in fields(Seconds)} | {"total": time.monotonic() - began}
    return SolveResult(
        status="no_roster" if cost is None else "feasible" if cost else "optimal",
        cost=cost,
        lower_bound=0,
        gap=None if cost is None else float(cost > 0),
        nodes=0,
        cuts=0,
        seconds=Seconds(**seconds),
        interrupted=reason is None,
        failed=reason is not None,
        reason=reason,
        roster=roster,
        changes=changes(instance, roster),
        balances=balances(instance, roster),
    )


def _in_a_fork(solve: Solve, keep: Callable[[Roster, int], None], deadline: float) -> SolveResult:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    try:
        child = os.fork()
    except OSError:  # at a limit on processes
        return solve(keep)
    if not child:
        _serve(solve, sender.send)
    sender.close()
    interrupts = 0
    try:
        while time.monotonic() < deadline:
            try:
                if not receiver.poll(_POLL_SECONDS):
                    continue
            except KeyboardInterrupt:
                if (interrupts := interrupts + 1) > 1:
                    raise
                os.kill(child, signal.SIGTERM)
                continue
            match receiver.recv():
                case _Found(roster, cost):
                    keep(roster, cost)
                case BaseException() as error:
                    raise error
                case result:
                    return result
        raise SolverFailure("the solver ran far past its time limit")
    except (EOFError, OSError):
        pass
    finally:
        os.kill(child, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    raise SolverFailure(f"the solver died, most likely for lack of memory: {describe_exit(code)}")


def _serve(solve: Solve, send: Callable[[Any], None]) -> NoReturn:
    """All that the fork does."""
    try:
        die_with_parent()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes Ctrl-C on
        send(solve(lambda roster, cost: send(_Found(roster, cost))))
    except (InputError, KeyboardInterrupt) as error:
        send(error)
    except Exception as error:
        send(SolverFailure(describe_failure(error)))
    finally:
        os._exit(1)

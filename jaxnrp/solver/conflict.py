"""The labels of a few hard rules and entries that leave a ward without a roster.

Each label is left out in turn, and stays out if there is still no roster. The proof at hand is
tried first, as checking it takes no search; it leaves few labels, and so small wards to solve.
"""

import math
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from jaxnrp.model.errors import InputError
from jaxnrp.model.evaluation import MAXIMUM_COVER, MINIMUM_COVER
from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import HARD
from jaxnrp.proof.certificate import Certificate
from jaxnrp.proof.checker import verify
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.proof.schedules.search import ScheduleSearch
from jaxnrp.runtime.ledger import Ledger, summed
from jaxnrp.solver.infeasibility.best_effort import without_costs
from jaxnrp.solver.infeasibility.conflicts import irreducible
from jaxnrp.solver.results import BoundResult, SolveResult

_USUAL_SECONDS = 60.0  # without a time limit
_LEAST_SECONDS = 0.5  # even at the limit, for the proof at hand
_SECONDS_WITHOUT_JAX = 1.5  # too few to import it, and mostly enough to find a roster
_DAYS_TO_CHECK = 10_000  # of all nurses; a larger check could not be stopped in time

Result = TypeVar("Result", BoundResult, SolveResult)
Search = Callable[..., SolveResult]  # `solve`, without this step


def with_conflict(
    result: Result, instance: Instance, search: Search, time_limit: float | None
) -> Result:
    """An infeasible `result` with its `conflict`, which its reason then names too."""
    if result.status != "infeasible":
        return result
    left = _USUAL_SECONDS if time_limit is None else float(time_limit) - result.seconds.total
    trials = _Trials(instance, search, result.certificate, max(left, _LEAST_SECONDS))
    trials.is_interrupted = getattr(result, "interrupted", False)
    ledger = Ledger()
    with ledger.charging("conflict"):
        suspects = irreducible(_hard_labels(instance), trials.is_proven)
        trials.is_sure = True
        labels: list[str] = irreducible(suspects, trials.has_no_roster)
    reason, names = result.reason or "", [*map(repr, labels)]
    if not (trials.is_sure and all(name in reason for name in names)):
        doubt = "" if trials.is_sure else " (the search was cut short, so this may not be smallest)"
        reason = f"{', '.join(names)} cannot hold{' together' * (len(names) > 1)}{doubt}: {reason}"
    if trials.is_interrupted and isinstance(result, SolveResult):
        result = replace(result, interrupted=True)
    return replace(
        result,
        conflict=tuple(labels),
        reason=reason,
        seconds=replace(result.seconds, total=result.seconds.total + trials.seconds),
        parts=summed([result.parts, ledger.records()]),
    )


def _hard_labels(instance: Instance) -> list[str]:
    own = (rule for nurse in instance.nurses for rule in (*nurse.contract.rules, *nurse.requests))
    labels = [rule.label for rule in (*own, *instance.side_rows) if rule.weight is HARD]
    labels += [MAXIMUM_COVER] * any(cover.maximum is not None for cover in instance.cover)
    labels += [MINIMUM_COVER] * any(cover.minimum for cover in instance.cover)
    return list(dict.fromkeys(labels))


def _only(instance: Instance, labels: Collection[str]) -> Instance:
    """The ward with no cost, and no hard rules but these. Its rows keep their places for proofs."""
    bare = without_costs(instance, labels)
    cover = (
        replace(
            cover,
            minimum=cover.minimum * (MINIMUM_COVER in labels),
            target=cover.minimum * (MINIMUM_COVER in labels),
            maximum=cover.maximum if MAXIMUM_COVER in labels else None,
        )
        for cover in bare.cover
    )
    rows = (
        row if row.weight is HARD and row.label in labels else replace(row, weight=0)
        for row in instance.side_rows
    )
    return replace(bare, cover=tuple(cover), side_rows=tuple(rows), published=None)


class _Trials:
    """Whether there is surely no roster under some labels. It `is_sure` until one is left open."""

    def __init__(
        self, instance: Instance, search: Search, proof: Certificate | None, seconds: float
    ) -> None:
        self.is_sure = True
        self.is_interrupted = False
        self._instance = instance
        self._search = search
        self._proof = proof
        self._began = time.monotonic()
        self._limit = seconds
        self._is_small = len(instance.nurses) * instance.days <= _DAYS_TO_CHECK

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def is_proven(self, labels: list[str]) -> bool:
        return self._tried(self._proof_holds, labels)

    def has_no_roster(self, labels: list[str]) -> bool:
        return self._tried(self._solved, labels)

    def _left(self) -> float:
        return 0 if self.is_interrupted else self._limit - self.seconds

    def _tried(self, trial: Callable[[Instance], bool | None], labels: list[str]) -> bool:
        answer = None if labels else False
        try:
            if labels and self._left() > 0:
                with suppress(InputError):  # past a limit on size
                    answer = trial(_only(self._instance, labels))
        except KeyboardInterrupt:
            self.is_interrupted = True
        self.is_sure &= answer is not None
        return bool(answer)

    def _proof_holds(self, ward: Instance) -> bool:
        if self._proof is None or not self._is_small:
            return False
        return verify(ward, replace(self._proof, fingerprint=fingerprint(ward)), threads=1).valid

    def _solved(self, ward: Instance) -> bool | None:
        is_tied = any(c.minimum or c.maximum is not None for c in ward.cover)
        if self._is_small and not (is_tied or any(row.weight is HARD for row in ward.side_rows)):
            return not all(map(ScheduleSearch(ward).feasible, ward.nurses))
        if self._proof_holds(ward):
            return True
        for most in [_SECONDS_WITHOUT_JAX] * ("jax" not in sys.modules) + [math.inf]:
            # One hard trial must leave time for the others.
            seconds = max(min(most, self._left() / 2), 1e-3)
            result = self._search(ward, time_limit=seconds, certify=True)
            self.is_interrupted |= result.interrupted
            self._proof = result.certificate if result.status == "infeasible" else self._proof
            if result.status != "no_roster":
                return result.status == "infeasible"
        return None

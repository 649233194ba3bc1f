"""The Lagrangian relaxation in which counts are rows too, and the bound it proves, in integers.

What is left of a nurse's subproblem is one scan of her automaton, with no labels at all.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from jaxnrp.colgen.bound import Bound, NurseCountDuals, lagrangian_bound
from jaxnrp.colgen.lagrangian import Relaxation
from jaxnrp.master.problem import Problem, Restriction
from jaxnrp.model.choices import action_of
from jaxnrp.model.instance import Instance
from jaxnrp.pricing.compile.count_tables import CountTables, Penalties
from jaxnrp.pricing.compile.counts import own_counts
from jaxnrp.pricing.compile.tables import Tables
from jaxnrp.pricing.fixed_point import INFINITY, MAX_SCALE
from jaxnrp.pricing.host_scan import HostScan

_FINEST_SCALE = MAX_SCALE
_LARGEST_DUAL = 2**30  # in fixed point
_EXACT = 2**52  # below this, floats hold whole numbers and their sums
_SLACK = 1e-5  # in cost steps: a smaller dual is taken for 0, which keeps certificates short
_NEGLIGIBLE = 0.01  # in cost steps, as a gain for one nurse


class CountsAsRows:
    """A problem's count `tables`, by nurse. Her tallies are numbered through all of hers.

    The `automata` given must have no counts folded in.
    """

    def __init__(self, problem: Problem, instance: Instance, automata: Tables) -> None:
        self.problem = problem
        self.automata = automata
        nurses = [instance.nurses[nurse] for nurse in problem.nurses]
        builder = CountTables(instance)
        self.tables = [list(builder.of(nurse)) for nurse in nurses]
        self._scan = HostScan(automata, problem.nurses, with_grid=False)
        self.work = self._scan.work  # of one bound
        self._action = action_of(np.arange(problem.shape[2]), automata.nurses.skills.shape[1])

        # The scan begins with the cost of the counts that no schedule can change, as do the tables.
        is_action = self._action[:, None] == np.arange(len(instance.shifts) + 1)
        allowed = (automata.nurses.choice_cost[problem.nurses] < INFINITY) @ is_action
        self._fixed_cost = np.array(
            [own_counts(instance, *each)[2] for each in zip(nurses, allowed, strict=True)]
        )

        most = max(sum(len(table.tallies) for table in own) for own in self.tables)
        self.days = np.zeros((len(nurses), most, instance.days), np.float32)
        self.amounts = np.zeros((len(nurses), most, is_action.shape[1]), np.float32)
        # Each table as its nurse and its first tally, under its penalties.
        self.places: dict[Penalties, list[tuple[int, int]]] = defaultdict(list)
        for nurse, own in enumerate(self.tables):
            first = 0
            for table in own:
                self.places[table.penalties].append((nurse, first))
                for number, tally in enumerate(table.tallies, first):
                    self.days[nurse, number, list(tally.days)] = 1
                    self.amounts[nurse, number] = tally.amounts
                first += len(table.tallies)

    def bound(
        self,
        restriction: Restriction,
        row_duals: Float[np.ndarray, " row"],
        tally_duals: Float[np.ndarray, "nurse tally"],
    ) -> Bound | None:
        """None if some nurse has no schedule, or the duals are too large for exact sums."""
        problem = self.problem
        largest = max(np.abs(row_duals).max(initial=1), np.abs(tally_duals).max(initial=1))
        if not largest <= _LARGEST_DUAL:
            return None
        scale = 2 ** int(np.log2(min(_LARGEST_DUAL / largest, _FINEST_SCALE)))
        whole = np.rint(row_duals * scale).astype(np.int64)
        of_tallies = np.rint(tally_duals * scale) * (abs(tally_duals) > _SLACK * problem.cost_step)

        rewards = (self.days.mT @ (self.amounts * of_tallies[..., None]))[..., self._action]
        rewards += problem.cover_rewards(whole)
        if (side_rewards := problem.side_rewards(whole)) is not None:
            rewards += side_rewards[problem.nurses]
        if np.abs(rewards).max() * problem.shape[1] > _EXACT / 2:
            return None
        rewards[restriction.banned[problem.nurses]] = -np.inf
        values = self._scan.best_schedules(rewards, scale, np.random.default_rng(0)).values
        values += self._table_terms(of_tallies, scale) - scale * self._fixed_cost
        if not (np.abs(values) < _EXACT).all():
            return None
        bound = lagrangian_bound(
            problem,
            restriction,
            scale=scale,
            row_duals=whole,
            subproblem_bounds=values.astype(np.int64),
        )
        count_duals = map(NurseCountDuals, self.tables, of_tallies.astype(np.int64))
        return replace(bound, count_duals=tuple(count_duals))

    def by_labels(self, bound: Bound, labels: Relaxation, capacities: int) -> Bound:
        """At the same duals. Labels grow only for the nurses who may lie above their tables."""
        known = bound.subproblem_bounds / bound.scale
        return labels.price(
            bound.duals,
            below=known + self.problem.typical_weight,
            known=known + _NEGLIGIBLE * self.problem.cost_step,
            capacities=capacities,
        ).bound

    def tightened(self, bound: Bound, by_labels: Bound) -> Bound:
        """Labels take over from the tables of the fewest nurses that lift the rounded bound."""
        problem = self.problem
        # The labels have rounded the duals in their own way, so the tables must follow suit.
        tally_duals = np.array([own.duals for own in bound.count_duals if own]) / bound.scale
        again = self.bound(bound.restriction, by_labels.duals, tally_duals)
        if again is None or again.scale < by_labels.scale:
            return bound
        of_labels = by_labels.subproblem_bounds * (again.scale // by_labels.scale)
        gains = (of_labels - again.subproblem_bounds).clip(0) * problem.copies
        order = np.argsort(-gains, kind="stable")
        lifted = [
            problem.round_up(again.total + int(own), again.scale) for own in gains[order].cumsum()
        ]
        if lifted[-1] <= bound.rounded:
            return bound
        wins = np.isin(np.arange(len(order)), order[: lifted.index(lifted[-1]) + 1])
        mixed = lagrangian_bound(
            problem,
            bound.restriction,
            scale=again.scale,
            row_duals=again.row_duals,
            subproblem_bounds=np.where(wins, of_labels, again.subproblem_bounds),
        )
        kept = (None if won else own for won, own in zip(wins, again.count_duals, strict=True))
        return replace(mixed, count_duals=tuple(kept))

    def _table_terms(
        self, duals: Float[np.ndarray, "nurse tally"], scale: int
    ) -> Float[np.ndarray, " nurse"]:
        """Over all points, so that nothing rests on the hull's floating point."""
        terms = np.zeros(len(duals))
        for penalties, places in self.places.items():
            nurse, tally = tallies_of(penalties, places)
            prices = duals[nurse[:, None], tally] @ penalties.points.T + penalties.cost * float(
                scale
            )
            np.add.at(terms, nurse, prices.min(axis=1, initial=np.inf))
        return terms


def tallies_of(
    penalties: Penalties, places: list[tuple[int, int]]
) -> tuple[Int[np.ndarray, " table"], Int[np.ndarray, "table tally"]]:
    """The nurse of each table with these penalties, and the numbers of its tallies."""
    nurse, first = np.array(places).T
    return nurse, first[:, None] + np.arange(penalties.points.shape[1])

"""When the heuristics of one group run: beside its tree, or in turn with it."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from jaxnrp.heuristics.local_search.annealing import LocalSearch
from jaxnrp.heuristics.portfolio import Portfolio
from jaxnrp.heuristics.starts import Guide
from jaxnrp.master.interior_master import InteriorMaster
from jaxnrp.solver.group import Group
from jaxnrp.solver.run import SolverRun

_COURTESY = 0.25  # of its share, which a heuristic keeps while it gives way
_LEAST_TREE_SHARE = 0.1  # that of a spent portfolio, which must not hold up the proof
_SLOW_TREE = 0.35  # the share below which a tree keeps no core of its own


class Pacing(Protocol):
    """Told by `solve` how far the root and the tree have come."""

    def before_first_roster(self) -> None: ...

    def before_root(self) -> None: ...

    def after_warm_up(self, root: Guide) -> None: ...

    def after_root(self, root: Guide) -> None: ...

    def after_node(self, node: Guide, tree_work: float) -> bool:
        """Whether the tree may go on."""

    def after_tree(self) -> None: ...


def tree_share(run: SolverRun, group: Group) -> float:
    """Against 1 for a heuristic at its best. Nodes of a high LP are too slow to find rosters."""
    share = min(run.tuning.tree.nimble_height / group.problem.height, 1) ** 2
    return max(share, _LEAST_TREE_SHARE)


def pacing_of(
    run: SolverRun,
    group: Group,
    search: LocalSearch | None,
    node_limit: int | None,
    rng: np.random.Generator,
) -> Pacing:
    """The group's heuristics, with a portfolio for each core that its tree leaves free."""
    tuning = run.tuning.heuristics

    def portfolio(own: np.random.Generator) -> Portfolio:
        generation = run.column_generation(InteriorMaster(group.problem, run.meter))
        annealer = search.annealer(own) if search else None
        return Portfolio(generation, group.incumbent, own, tuning, annealer)

    if node_limit is not None:
        return InTurn(group, portfolio(rng), search, node_limit)
    free_cores = run.scheduler.cores - (tree_share(run, group) > _SLOW_TREE)
    others = rng.spawn(max(min(free_cores, tuning.portfolio.most_workers) - 1, 0))
    return SideBySide(run, group, [portfolio(own) for own in (rng, *others)], search)


class SideBySide:
    """The portfolio and the local search each get a share of the cores, as long as they pay.

    The local search has its best time while the root is solved, so the portfolio waits for the end
    of either. Then the search gives way until the portfolio's first start has shown its worth.
    It gives way from the beginning, and so compiles its kernel late or never, if there is no core
    to spare or the portfolio need not wait for the root: on a large ward, or under heavy cover.
    """

    def __init__(
        self, run: SolverRun, group: Group, portfolios: list[Portfolio], search: LocalSearch | None
    ) -> None:
        """All `portfolios` but the first wait for the end of the root."""
        portfolio = portfolios[0]
        self._run = run
        self._group = group
        self._portfolios = portfolios
        self._portfolio = portfolio
        self._search = search
        self._scheduler = run.scheduler
        self._portfolio_is_ready = False
        self._portfolio_has_started = threading.Lock()  # taken by the thread that starts it
        self._is_warm = False
        self._root_has_ended = False
        self._tree_has_ended = False

    def before_first_roster(self) -> None:
        if search := self._search:
            self._start(
                search,
                lambda: self._search_step(search),
                lambda: search.priority * (_COURTESY if self._gives_way() else 1),
            )

    def before_root(self) -> None:
        self._portfolio_is_ready = not self._portfolio.needs_root
        self._start_portfolio_if_due()

    def after_warm_up(self, root: Guide) -> None:
        self._is_warm = True
        self._portfolio.follow_root(root, is_final=False)
        self._portfolio_is_ready = True
        self._start_portfolio_if_due()

    def after_root(self, root: Guide) -> None:
        for portfolio in self._portfolios:
            portfolio.follow_root(root, is_final=True)
        self._root_has_ended = True
        self._start_portfolio()
        for portfolio in self._portfolios[1:]:
            self._start(portfolio, portfolio.step, partial(getattr, portfolio, "priority"))

    def after_node(self, node: Guide, tree_work: float) -> bool:
        for portfolio in self._portfolios:
            portfolio.follow_node(node)
        return True

    def after_tree(self) -> None:
        self._tree_has_ended = True

    def _gives_way(self) -> bool:
        is_contested = (
            self._root_has_ended or not self._portfolio.needs_root or self._scheduler.cores == 1
        )
        return is_contested and not self._portfolio.has_had_its_trial

    def _search_step(self, search: LocalSearch) -> None:
        if not self._gives_way() or search.has_had_its_lead:
            # Charged to its share, the compiling would keep the search from ever using the kernel.
            with self._scheduler.free_of_charge():
                search.compile_if_due()
        search.step()
        self._start_portfolio_if_due()

    def _portfolio_step(self) -> None:
        if not self._is_warm and (bound := self._group.root_bound):
            self._portfolio.follow_bound(bound)
        self._portfolio.step()

    def _start_portfolio_if_due(self) -> None:
        search = self._search
        must_wait = search and self._portfolio.needs_root and not search.has_had_its_lead
        if self._portfolio_is_ready and not must_wait:
            self._start_portfolio()

    def _start_portfolio(self) -> None:
        if self._portfolio_has_started.acquire(blocking=False):
            self._start(self._portfolio, self._portfolio_step, lambda: self._portfolio.priority)

    def _start(
        self,
        heuristic: Portfolio | LocalSearch,
        step: Callable[[], None],
        share: Callable[[], float],
    ) -> None:
        def improve() -> None:
            while not (self._group.is_solved or (self._tree_has_ended and heuristic.is_exhausted)):
                step()

        self._scheduler.start(improve, lambda: share() * self._part_of_gap())

    def _part_of_gap(self) -> float:
        """This group's gap, over the widest of any group."""
        gaps = {group: group.incumbent.cost - group.bound for group in self._run.groups}
        if gaps[self._group] >= max(gaps.values()):
            return 1.0
        return max(gaps[self._group] / max(gaps.values()), _COURTESY)


class InTurn:
    """The heuristics take turns with the tree by counted work, so that a seed repeats the run.

    The portfolio gets as much as the tree, and the local search that times its priority.
    """

    def __init__(
        self, group: Group, portfolio: Portfolio, search: LocalSearch | None, node_limit: int
    ) -> None:
        self._group = group
        self._portfolio = portfolio
        self._search = search
        self._search_used = 0.0  # its work, each piece divided by its priority at the time
        self._node_limit = node_limit

    def before_first_roster(self) -> None:
        pass

    def before_root(self) -> None:
        pass

    def after_warm_up(self, root: Guide) -> None:
        self._portfolio.follow_root(root, is_final=False)

    def after_root(self, root: Guide) -> None:
        self._portfolio.follow_root(root, is_final=True)
        if not self._group.is_solved:
            self._portfolio.step()

    def after_node(self, node: Guide, tree_work: float) -> bool:
        self._portfolio.follow_node(node)
        while self._portfolio.work < tree_work and not self._group.is_solved:
            self._portfolio.step()
        while self._search and self._search_used < tree_work and not self._group.is_solved:
            before = self._search.work
            self._search.compile_if_due()
            self._search.step()
            self._search_used += (self._search.work - before) / self._search.priority
        return self._group.nodes < self._node_limit

    def after_tree(self) -> None:
        pass

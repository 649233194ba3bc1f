"""Raising one group's bound until it meets the incumbent.

The tree is searched below a target just above the bound, then below a higher one. A near
target lets reduced-cost fixing remove most of the problem, and costs little to repeat.
"""

import math
import os
from collections.abc import Callable

import numpy as np

from jaxnrp.master.generation import Outcome
from jaxnrp.search.branching import Brancher
from jaxnrp.search.diagnosis import NO_WHOLE_ROSTER
from jaxnrp.search.root import Root
from jaxnrp.search.tree import Tree

E = lambda k, d: float(os.environ.get(k, d))


def prove(root: Root, go_on: Callable[[], bool]) -> None:
    """From a converged root. `go_on` is asked after each node."""
    run, group, generation = root.run, root.group, root.generation
    incumbent, step = group.incumbent, group.problem.cost_step
    root_value = generation.solution.value
    if run.cuts != "none" and not group.is_solved:
        group.phase = "cuts"
        outcome = root.cut_loop.run(
            lambda: incumbent.cost, patience=E("RP", 4), least_gain=E("RGN", 0.05) * step, max_effort=3
        )
        if outcome is Outcome.INFEASIBLE:
            root.declare_infeasible(NO_WHOLE_ROSTER)
    root.leave()
    group.phase = "search"
    cuts_pay = root.cut_loop.value - root_value > E("PAY", 0.3) * step
    if not cuts_pay:
        generation.master.remove_cuts(np.ones(len(generation.master.cuts), bool))
    brancher = Brancher(len(run.instance.skills) or 1, int(E("PROBES", 6)), run.rng(group, 2))
    cut_loop = root.cut_loop if cuts_pay and run.settings.tree_cuts and not E("NOTC", 0) else None
    tree = Tree(generation, incumbent, brancher, cut_loop)
    stopped, target = False, math.inf

    def on_node(bound: float) -> bool:
        nonlocal stopped
        if bound < math.inf:
            group.tree_bound = max(group.tree_bound, bound)
        group.nodes, group.cuts = tree.nodes, root.cut_loop.added
        group.iterations, group.columns = generation.iterations, generation.master.size
        run.report()
        stopped = not go_on()
        # A search for any roster at all gives way to one with a target once there is a roster.
        return not stopped and not group.is_solved and (target < math.inf or incumbent.cost == math.inf)

    rise, last_size = step, 0
    while not group.is_solved and not stopped:
        before, known = tree.nodes, group.lower_bound
        target = known + rise if incumbent.cost < math.inf else math.inf
        reached = tree.search(group.problem.unrestricted(), known, target)
        if os.environ.get("V"):
            print(f"{run.clock.elapsed:.1f} n{len(group.problem.twins)} pass {target} -> {reached} nodes {tree.nodes-before} inc {incumbent.cost}", flush=True)
        if reached == math.inf:
            root.declare_infeasible(NO_WHOLE_ROSTER)
            return
        if tree.is_unsettled and reached <= known:
            return
        if tree.nodes - before < 2 * last_size:
            rise *= 2
        last_size = tree.nodes - before

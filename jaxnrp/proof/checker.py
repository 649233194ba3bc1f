"""`jaxnrp.verify`: checks a certificate in exact integer arithmetic, trusting nothing in it."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from jaxnrp.model.errors import InputError
from jaxnrp.model.evaluation import evaluate
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import RosterLike
from jaxnrp.model.validation import check_range
from jaxnrp.proof.certificate import MAX_NODES, Certificate, GroupCertificate, Tree, single_leaf
from jaxnrp.proof.display import CheckDisplay
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.proof.nurse_duals import CheckedTree, NurseChecks
from jaxnrp.proof.rejection import RejectionError, demand, demand_distinct
from jaxnrp.proof.rows import InstanceRows, Rows
from jaxnrp.proof.snapshot import certificate_copy, instance_copy
from jaxnrp.proof.tree import TreeCheck, check_shape, check_size
from jaxnrp.proof.workers import run_all
from jaxnrp.runtime.cores import usable_cores


@dataclass(frozen=True)
class Verdict:
    """What a certificate proves: a `lower_bound`, or that the instance is `infeasible`.

    A rejected one proves neither, and has a `reason`. If a roster was given, `cost` is its cost,
    and `optimal` tells that it keeps the hard rules and meets the bound.
    """

    valid: bool
    lower_bound: int | None
    reason: str | None = None
    infeasible: bool = False
    cost: int | None = None
    optimal: bool | None = None


def verify(
    instance: Instance,
    certificate: Certificate,
    *,
    roster: RosterLike | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Verdict:
    """Check that no feasible roster of `instance` costs less than the certificate claims.

    A long check uses `threads` cores, by default all, and with `progress` reports on standard
    error. Raises `InputError` if the certificate or its check exceeds a limit.
    """
    instance = instance_copy(instance)
    cores = usable_cores() if threads is None else threads
    cores = check_range("the number of threads", cores, 1, 4096)
    evaluation = None if roster is None else evaluate(instance, roster)
    try:
        bound = _proven_bound(instance, certificate_copy(certificate), cores, progress)
        if evaluation is not None and evaluation.feasible:
            demand(
                bound is not None and bound <= evaluation.cost,
                f"the roster keeps all hard rules at a cost of {evaluation.cost}, "
                "which refutes the certificate",
            )
        verdict = Verdict(valid=True, lower_bound=bound, infeasible=bound is None)
    except RejectionError as rejection:
        verdict = Verdict(valid=False, lower_bound=None, reason=str(rejection))
    except MemoryError:
        raise InputError(
            "checking the certificate ran out of memory; it is neither accepted nor rejected"
        ) from None
    if evaluation is None:
        return verdict
    is_optimal = evaluation.feasible and evaluation.cost == verdict.lower_bound
    return replace(verdict, cost=evaluation.cost, optimal=is_optimal)


def _proven_bound(
    instance: Instance, certificate: Certificate, cores: int, progress: bool
) -> int | None:
    """None if there is no roster. The cheap checks come first, and the nurse duals last."""
    demand(
        certificate.fingerprint == fingerprint(instance),
        f"the certificate is for another instance: its {certificate.instance!r} differs in "
        f"content from this {instance.name!r}",
    )
    _check_outline(instance, certificate)
    all_rows = InstanceRows(instance)
    trees = [
        _checked_group(all_rows, group, f"group {number}")
        for number, group in enumerate(certificate.groups, 1)
    ]
    trees += [
        _checked_tree(all_rows, tree, f"tree {number}")
        for number, tree in enumerate(certificate.trees, 1)
    ]
    bound = _total(all_rows, [each.tree for each in trees], certificate.lower_bound)

    checks = NurseChecks(all_rows, trees)
    display = CheckDisplay(total=sum(map(checks.size, checks.tasks)))
    with display if progress else nullcontext():
        run_all(checks, cores, on_done=lambda task: display.advance(checks.size(task)))
    return bound


def _check_outline(instance: Instance, certificate: Certificate) -> None:
    """The limits on size, and that no nurse or side row has its cost counted twice."""
    groups = certificate.groups
    trees = certificate.trees
    if sum(len(tree.nodes) for tree in trees) > MAX_NODES:
        raise InputError(f"the certificate has more than the limit of {MAX_NODES:,} nodes")
    check_size(certificate.lower_bound or 0, *(tree.lower_bound or 0 for tree in trees))
    for number, tree in enumerate(trees, 1):
        check_shape(tree, f"tree {number}")
    nurses = [nurse for group in groups for nurse, _ in group.nurse_duals]
    nurses += [nurse for tree in trees for nurse in tree.nurses]
    demand_distinct("the nurse duals", nurses, range(len(instance.nurses)), "of the instance")
    side_rows = [row for group in groups for row, _ in group.side_duals]
    side_rows += [row for tree in trees for row in tree.side_rows]
    demand_distinct("the side duals", side_rows, range(len(instance.side_rows)), "of the instance")


def _checked_group(all_rows: InstanceRows, group: GroupCertificate, name: str) -> CheckedTree:
    """The group as a tree of one leaf, whose bound is its Lagrangian value rounded up."""
    demand(group.scale > 0, f"{name}: the scale is not positive")
    cells = [cell for cell, _ in group.cover_duals]
    demand_distinct(f"{name}: the cover duals", cells, all_rows.cells, "of the group")
    members = dict(group.nurse_duals)
    demand(members, f"{name} has no nurses")
    for number, (cut, _) in enumerate(group.cut_duals, 1):
        nurses = [nurse for nurse, _ in cut.nurses]
        demand_distinct(f"{name}, cut {number}: the multipliers", nurses, members, "of the group")
    is_inside = all(table.nurse in members for table in group.count_duals)
    demand(is_inside, f"{name}: the count duals name a nurse who is not of the group")
    tree = single_leaf(group, 0, all_rows.choices)
    check = TreeCheck(all_rows, tree, name)
    duals = tree.nodes[0].duals
    assert duals is not None
    value = check.lagrangian(duals, check.rows, name)
    steps = max(-(-value // (group.scale * all_rows.cost_step)), 0)
    tree = replace(tree, lower_bound=steps * all_rows.cost_step)
    return CheckedTree(name=name, tree=tree, margins=[0])


def _checked_tree(all_rows: InstanceRows, tree: Tree, name: str) -> CheckedTree:
    return CheckedTree(name=name, tree=tree, margins=TreeCheck(all_rows, tree, name).margins())


def _total(all_rows: InstanceRows, trees: list[Tree], claim: int | None) -> int | None:
    """The trees' bounds and the cost of the rows that no nurse affects, if that meets the claim."""
    if any(tree.lower_bound is None for tree in trees):
        return None
    listed = {row for tree in trees for row in tree.side_rows}
    cells = (cell for cell in all_rows.cover if not all_rows.able_nurses(cell))
    side_rows = (row for row, nurses in enumerate(all_rows.side) if not (nurses or row in listed))
    idle = Rows.of([*map(all_rows.cover_row, cells), *map(all_rows.side_row, side_rows)])
    if claim is None:
        misses_hard_limit = (idle.least > 0).any() or (idle.most < 0).any()
        demand(misses_hard_limit, "the certificate claims infeasibility, but no tree shows it")
        return None
    # With nobody to count, each sum is 0.
    costs = idle.under * np.maximum(idle.low - idle.least, 0) + idle.over * np.maximum(
        -idle.high, 0
    )
    bound = sum(costs) + sum(tree.lower_bound or 0 for tree in trees)
    demand(claim <= bound, f"the certificate claims {claim}, but its duals give only {bound}")
    return bound

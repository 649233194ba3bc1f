"""From an instance to the master problems of its independent groups of nurses."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from jaxtyping import Int

from jaxnrp.master.problem import Problem
from jaxnrp.master.rows import Rows, SideTerms
from jaxnrp.master.side_rows import side_rows
from jaxnrp.model.choices import cell_of, choice_of
from jaxnrp.model.instance import Cover, Instance, Nurse
from jaxnrp.model.roster import choices


def decompose(instance: Instance, *, merge_identical: bool) -> tuple[list[Problem], list[Cover]]:
    """The groups of nurses who share no row with the rest, and the cover that none can staff."""
    problems = [_problem(instance, *group, merge_identical) for group in _groups(instance)]
    held = set().union(*(_skills(instance, nurse) for nurse in instance.nurses))
    return problems, [cover for cover in instance.cover if cover.skill not in held]


def whole_problem(instance: Instance) -> Problem:
    """All groups as one, with identical nurses merged."""
    members, rows = list(range(len(instance.nurses))), list(range(len(instance.side_rows)))
    return _problem(instance, members, rows, merge_identical=True)


def _skills(instance: Instance, nurse: Nurse) -> set[str | None]:
    return set(nurse.skills) if instance.skills else {None}


def _groups(instance: Instance) -> list[tuple[list[int], list[int]]]:
    """Each connected component's nurses and side rows. Skills and side rows link nurses."""
    links: dict[str, set[Hashable]] = {n.id: set(_skills(instance, n)) for n in instance.nurses}
    for index, side_row in enumerate(instance.side_rows):
        counted = set().union(*(term.nurses for term in side_row.terms))
        # A row that counts nobody still has a cost, which the first group takes.
        for name in counted or [instance.nurses[0].id]:
            links[name].add(index)
    groups: list[tuple[set[Hashable], list[int]]] = []
    for index, own in enumerate(links.values()):
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = sorted([index, *(member for _, others in joined for member in others)])
        groups.append((own.union(*(shared for shared, _ in joined)), members))
    return sorted(
        (members, sorted(link for link in shared if isinstance(link, int)))
        for shared, members in groups
    )


def _problem(
    instance: Instance, members: list[int], owned: list[int], merge_identical: bool
) -> Problem:
    nurses = [instance.nurses[index] for index in members]
    cells, cover = _cover_rows(instance, nurses)
    side, terms = side_rows(instance, members, owned)
    classes = defaultdict(list)
    stated = terms.terms
    by_nurse = np.split(stated[1:], np.searchsorted(terms.nurse, range(1, len(members))), axis=1)
    for index, nurse, in_side_rows in zip(members, nurses, by_nurse, strict=True):
        traits = (nurse.contract.rules, nurse.skills, nurse.requests, nurse.history, nurse.leave)
        classes[(traits, in_side_rows.tobytes()) if merge_identical else index].append(index)
    is_first = np.isin(members, [alike[0] for alike in classes.values()])
    kept = stated[:, is_first[terms.nurse]]
    kept[0] = is_first.cumsum()[kept[0]] - 1
    return Problem(
        shape=(len(instance.nurses), instance.days, len(choices(instance))),
        identical=tuple(map(tuple, classes.values())),
        cells=cells,
        rows=Rows(*map(np.concatenate, zip(cover, side, strict=True))),
        side=SideTerms.of(terms.source, kept),
        cost_step=instance.cost_step,
        typical_weight=_typical_weight(instance, nurses),
    )


def _cover_rows(instance: Instance, nurses: list[Nurse]) -> tuple[Int[np.ndarray, " cell"], Rows]:
    """The cells of these nurses' skills whose staffing can cost something or break a limit."""
    skills = instance.skills or (None,)
    able = {skill: sum(skill in _skills(instance, nurse) for nurse in nurses) for skill in skills}
    choice_count = len(choices(instance))
    found = []
    for cover in (cover for cover in instance.cover if able[cover.skill]):
        most = able[cover.skill] if cover.maximum is None else min(cover.maximum, able[cover.skill])
        if cover.target or cover.over_weight or most < able[cover.skill]:
            shift = instance.shift_ids.index(cover.shift)
            choice = choice_of(shift, skills.index(cover.skill), len(skills))
            cell = cell_of(cover.day, choice, choice_count)
            limits = cover.minimum, cover.target, max(most, cover.target)
            found.append((cell, *limits, cover.under_weight, cover.over_weight))
    cells, minimum, target, maximum, under, over = np.array(sorted(found), int).reshape(-1, 6).T
    return cells, Rows(
        minimum=minimum, target=target, maximum=maximum, under_weight=under, over_weight=over
    )


def _typical_weight(instance: Instance, nurses: list[Nurse]) -> float:
    contracts = dict.fromkeys(nurse.contract for nurse in nurses)
    weights = [rule.weight for contract in contracts for rule in contract.rules if rule.weight]
    weights = weights or [r.weight for nurse in nurses for r in nurse.requests if r.weight]
    return max(float(np.median(weights or [instance.cost_step])), 1.0)

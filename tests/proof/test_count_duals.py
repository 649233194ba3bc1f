"""Tables of count duals and a nurse's own rows, held against every schedule of tiny nurses."""

from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace as changed

from jaxnrp import InputError, verify
from jaxnrp.model.evaluation import evaluate_schedule
from jaxnrp.model.instance import Contract, Instance, Nurse, Shift
from jaxnrp.model.periods import periods_of
from jaxnrp.model.roster import choices
from jaxnrp.model.rules import HARD, Count, SideRow, Term, Total
from jaxnrp.proof.certificate import Certificate, CountDuals, GroupCertificate, TallyDual
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.proof.schedules import refinement
from jaxnrp.proof.schedules.paths import Paths
from tests.oracles.enumeration import all_schedules, row_sums
from tests.oracles.general_wards import general_ward
from tests.proof.duals import values_of

DAYS = (0, 1, 2, 3)
EARLY = (0, 1, 0)
NIGHT = (0, 0, 1)


def claim(ward, duals, tables=(), scale=1):
    group = GroupCertificate(scale=scale, nurse_duals=tuple(enumerate(duals)), count_duals=tables)
    return Certificate(instance="", fingerprint=fingerprint(ward), lower_bound=0, groups=(group,))


def assert_holds_up_to(least, ward, tables=(), scale=1):
    assert verify(ward, claim(ward, [least], tables, scale)).valid
    refused = verify(ward, claim(ward, [least + 1], tables, scale))
    assert "the dual of nurse" in refused.reason
    return refused.reason


def alone(*rules, side_rows=(), days=4):
    shifts = (Shift("E"), Shift("N"))
    nurses = (Nurse("A", Contract("", rules)),)
    return Instance(name="", days=days, shifts=shifts, nurses=nurses, cover=(), side_rows=side_rows)


def total(weight, minimum=0, maximum=None, **amounts):
    amounts = tuple(amounts.items())
    return Total(label="Total", weight=weight, amounts=amounts, minimum=minimum, maximum=maximum)


def table(*tallies, days=DAYS):
    return CountDuals(0, days, tuple(TallyDual(days, *tally) for tally in tallies))


def own_row(minimum, maximum, *terms, nurse="A"):
    """Each term is a day, a shift and a coefficient."""
    terms = tuple(
        Term(nurses=frozenset([nurse]), day=d, shifts=frozenset([s]), coefficient=c)
        for d, s, c in terms
    )
    limits = {"minimum": minimum, "maximum": maximum}
    return SideRow(label="Own", weight=HARD, terms=terms, day=0, subject="", **limits)


def penalty(rule, period, added):
    value = period.carried + added
    distance = max(period.minimum - value, 0 if period.maximum is None else value - period.maximum)
    units = (-(-max(distance, 0) // rule.per)) ** (1 + getattr(rule, "squared", False))
    return (np.inf if units else 0) if rule.weight is HARD else rule.weight * units


def table_by_kind(ward, days, periods, rng, size):
    """A tally for each shift and each paid day off, and what each adds to each period."""
    unit = np.eye(1 + len(ward.shifts), dtype=int).tolist()
    paid = [dict(getattr(rule, "off_amounts", ())) for rule, _ in periods]
    tallies = [(days, amounts) for amounts in unit[1:]]
    adds = [[dict(rule.amounts).get(s, 0) for rule, _ in periods] for s in ward.shift_ids]
    for day in sorted(set(days) & set().union(*paid)):
        tallies.append(((day,), unit[0]))
        adds.append([own.get(day, 0) for own in paid])
    duals = tuple(TallyDual(d, tuple(a), rng.randint(-size, size)) for d, a in tallies)
    return CountDuals(0, days, duals), np.array(adds)


@pytest.mark.parametrize("seed", range(40))
def test_a_dual_holds_up_to_the_least_value_under_the_tables(seed):
    ward = general_ward(seed, nurses=1, days=4, shifts=2, side_rows=0)
    rng = Random(seed)
    nurse = ward.nurses[0]
    scale = rng.choice((1, 7, 2**70))
    by_days = {}
    for rule in (rule for rule in nurse.contract.rules if isinstance(rule, Total | Count)):
        for period in periods_of(ward, nurse, rule):
            by_days.setdefault(tuple(period.steps), []).append((rule, period))
    schedules, costs = all_schedules(ward, 0)
    actions = -(-schedules // max(len(ward.skills), 1))
    values = costs.astype(object) * scale
    tables = []
    for days, periods in (item for item in by_days.items() if rng.random() < 0.8):
        drawn, adds = table_by_kind(ward, days, periods, rng, 20 * scale)
        tables.append(drawn)
        at = {}
        for point in product(*(range(len(tally.days) + 1) for tally in drawn.tallies)):
            owed = sum(
                penalty(*pair, added)
                for pair, added in zip(periods, (point @ adds).tolist(), strict=True)
            )
            if sum(point) <= len(days) and owed < np.inf:
                paid = sum(tally.dual * z for tally, z in zip(drawn.tallies, point, strict=True))
                at[point] = scale * owed + paid
        for index, row in enumerate(actions):
            point = tuple(sum(t.amounts[row[day]] for day in t.days) for t in drawn.tallies)
            values[index] += min(at.values()) - at[point]
    if not len(values):
        assert verify(ward, claim(ward, [10**40], tuple(tables), scale)).valid
        return
    reason = assert_holds_up_to(min(values), ward, tuple(tables), scale)
    shown = [None if cell == "-" else cell for cell in reason.split(": ")[-1].split()]
    assert evaluate_schedule(ward, nurse, shown).feasible
    assert ("too high" in reason) == (not tables)


# Hours must be 20, which takes a shift of each kind, but each night costs 30.
MIXED = alone(total(100, 20, 20, E=8, N=12), total(30, 0, 0, N=1))


def test_a_joint_table_sees_whole_shifts_and_settles_a_claim_in_one_prune(monkeypatch):
    ward = alone(total(HARD, 20, 20, E=8, N=12), total(30, 0, 0, N=1))
    monkeypatch.setattr(Paths, "charge", None)
    monkeypatch.setattr(refinement, "tighten", None)
    assert verify(ward, claim(ward, [30], (table((EARLY, 0), (NIGHT, 0)),))).valid
    with pytest.raises(TypeError, match="not callable"):
        verify(ward, claim(ward, [30]))


def test_a_period_is_covered_once_and_by_the_table_with_the_fewest_tallies():
    joint = table((EARLY, 0), (NIGHT, 0))
    assert min(all_schedules(MIXED, 0)[1]) == 30
    assert_holds_up_to(30, MIXED, (joint, joint))
    assert_holds_up_to(0, MIXED, (joint, table((NIGHT, 0))))
    assert_holds_up_to(0, MIXED, (joint, table(((0, 2, 3), 0))))


def test_a_table_covers_only_its_own_days_and_whole_multiples():
    """Had one covered the hours, the nights would be free of them."""
    assert_holds_up_to(30, MIXED, (table((EARLY, 0), (NIGHT, 0), days=(0, 1, 2)),))
    assert_holds_up_to(30, MIXED, (table(((0, 16, 24), 0)),))
    assert_holds_up_to(30, MIXED, (table((EARLY, 0)),))


def test_a_table_without_a_point_proves_any_dual(monkeypatch):
    ward = alone(total(HARD, 21, 23, E=8, N=12))
    monkeypatch.setattr(Paths, "keep_below", None)
    assert verify(ward, claim(ward, [10**9], (table((EARLY, 0), (NIGHT, 0)),))).valid


def test_equal_nurses_with_other_tables_are_each_checked():
    ward = replace(MIXED, nurses=(*MIXED.nurses, replace(MIXED.nurses[0], id="B")))
    poor = changed(table((EARLY, 50), (NIGHT, 0)), nurse=1)
    assert "nurse 'B' is not proven" in verify(ward, claim(ward, [30, 30], (poor,))).reason


@pytest.mark.parametrize(
    ("forged", "reason"),
    [
        (table((EARLY, 0), ((0, 1, 1), 0)), "nurse 'A': two tallies of a table overlap"),
        (table(((0, -1, 1), 0)), "negative amount"),
        (table(((0, 1), 0)), "one amount for each action"),
        (table((EARLY, 0), days=(0, 0, 1)), "a day twice"),
        (table((EARLY, 0), days=(-1,)), "a day that the instance lacks"),
        (CountDuals(0, DAYS, (TallyDual((4,), EARLY, 0),)), "a day that the instance lacks"),
        (changed(table((EARLY, 0)), nurse=1), "not of the group"),
    ],
)
def test_forged_tables(forged, reason):
    assert reason in verify(MIXED, claim(MIXED, [0], (forged,))).reason


@pytest.mark.parametrize(
    ("tally", "limit"),
    [(((0, 10**30, 1), 0), "points times tallies"), ((EARLY, 10**100), "digits")],
)
def test_a_table_beyond_the_limits_gets_no_verdict(tally, limit):
    with pytest.raises(InputError, match=limit):
        verify(MIXED, claim(MIXED, [0], (table(tally),)))


@pytest.mark.parametrize("seed", range(30))
def test_a_hard_row_of_one_nurse_restricts_her_schedules_with_or_without_a_dual(seed):
    ward = general_ward(seed, nurses=1, days=4, shifts=2, side_rows=0)
    rng = Random(seed)
    nurse = ward.nurses[0]

    def draw():
        terms = [(rng.randrange(4), rng.choice(ward.shift_ids), rng.choice((1, -1))) for _ in DAYS]
        low, high = sorted(rng.randint(-2, 2) for _ in range(2))
        return own_row(rng.choice((low, None)), rng.choice((high, None)), *terms, nurse=nurse.id)

    ward = replace(ward, side_rows=(draw(), draw()))
    cells = range(ward.days * (len(choices(ward)) - 1))
    skills = ward.skills or (None,)
    able = [cell for cell in cells if skills[cell % len(skills)] in (None, *nurse.skills)]
    group = GroupCertificate(
        scale=2,
        nurse_duals=(),
        cover_duals=tuple((cell, rng.randint(-99, 99)) for cell in able),
        side_duals=((0, rng.randint(-9, 9)),) * (seed % 2),
    )
    values = values_of(ward, group, 0)
    is_kept = np.ones(len(values), bool)
    for row in ward.side_rows:
        sums = row_sums(ward, row, nurse, all_schedules(ward, 0)[0])
        is_kept &= sums >= (-9 if row.minimum is None else row.minimum)
        is_kept &= sums <= (9 if row.maximum is None else row.maximum)

    def holds(dual):
        groups = (replace(group, nurse_duals=((0, dual),)),)
        return verify(ward, replace(claim(ward, []), groups=groups)).valid

    least = min(values[is_kept], default=10**9)
    assert holds(least)
    assert holds(least + 1) == (not is_kept.any())


MORE_NIGHTS = own_row(2, None, *((day, s, c) for day in DAYS for s, c in (("N", 1), ("E", -1))))


def test_a_table_covers_an_own_row_as_a_raised_count(monkeypatch):
    ward = alone(total(30, 0, 0, N=1), side_rows=(MORE_NIGHTS,))
    monkeypatch.setattr(Paths, "charge", None)
    assert verify(ward, claim(ward, [60], (table(((1, 0, 0), 0), (NIGHT, 0)),))).valid
    assert verify(ward, claim(ward, [60], (table(((1, 0, 2), 30)), table((NIGHT, -30))))).valid


def test_only_a_hard_row_of_hers_alone_restricts_her():
    ward = alone(total(30, 0, 0, N=1), side_rows=(MORE_NIGHTS,))
    assert_holds_up_to(60, ward)
    assert_holds_up_to(0, replace(ward, side_rows=(replace(MORE_NIGHTS, weight=1),)))
    two = replace(ward, nurses=(*ward.nurses, replace(ward.nurses[0], id="B")))
    assert "'B' is too high" in verify(two, claim(two, [60, 60])).reason
    terms = (*MORE_NIGHTS.terms, *own_row(0, 0, (0, "N", 1), nurse="B").terms)
    shared = replace(two, side_rows=(replace(MORE_NIGHTS, terms=terms),))
    assert "'A' is too high" in verify(shared, claim(shared, [1, 0])).reason


def test_a_row_that_tells_her_skills_apart_rules_out_no_schedule_that_keeps_it():
    ward = alone(total(30, 4, 4, N=1))
    never_as_head = own_row(None, 0, (0, "N", 1))
    terms = (replace(never_as_head.terms[0], skill="Head"),)
    ward = replace(
        ward,
        skills=("Head", "Aide"),
        nurses=(replace(ward.nurses[0], skills=frozenset({"Head", "Aide"})),),
        side_rows=(replace(never_as_head, terms=terms),),
    )
    assert_holds_up_to(0, ward)

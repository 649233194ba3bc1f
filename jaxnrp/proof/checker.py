"""Recomputes a certificate's bound in exact integer arithmetic, trusting nothing in it."""

from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import product

from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Cover, Instance, check_instance
from jaxnrp.proof.certificate import Certificate, GroupCertificate
from jaxnrp.proof.cut import MAX_DENOMINATOR, Cut, Multipliers
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.proof.rewards import Touches
from jaxnrp.proof.schedules import schedule_below


@dataclass(frozen=True)
class Verdict:
    """A valid certificate gives the bound that it proves, and a rejected one the `reason`."""

    valid: bool
    lower_bound: int | None
    reason: str | None = None


class _RejectionError(Exception):
    """Why the certificate proves less than it claims."""


def verify(instance: Instance, certificate: Certificate) -> Verdict:
    """Check that no feasible roster of `instance` costs less than the certificate claims.

    Raises `InputError` if the check would exceed its memory limit, or the machine's.
    """
    check_instance(instance)
    try:
        return Verdict(True, _proven_bound(instance, certificate))
    except _RejectionError as rejection:
        return Verdict(False, None, str(rejection))
    except MemoryError:
        raise InputError(
            "checking the certificate ran out of memory; it is neither accepted nor rejected"
        ) from None


def _demand(condition: bool, otherwise: str) -> None:
    if not condition:
        raise _RejectionError(otherwise)


def _proven_bound(instance: Instance, certificate: Certificate) -> int:
    _demand(
        certificate.fingerprint == fingerprint(instance),
        f"the certificate is for another instance: its {certificate.instance!r} differs in "
        f"content from this {instance.name!r}",
    )
    _demand(type(certificate.lower_bound) is int, "the bound is not a whole number")
    everyone = tuple(pair for group in certificate.groups for pair in group.nurse_duals)
    _check_pairs("the nurse duals", everyone, range(len(instance.nurses)), "of the instance")
    bound = sum(
        cover.under_weight * (cover.target - cover.minimum)
        for cover in instance.cover
        if instance.skills and not any(cover.skill in nurse.skills for nurse in instance.nurses)
    )
    for number, group in enumerate(certificate.groups, 1):
        bound += _group_bound(instance, group, f"group {number}")
    _demand(
        certificate.lower_bound <= bound,
        f"the certificate claims {certificate.lower_bound}, but its duals give only {bound}",
    )
    for group in certificate.groups:
        _check_nurse_duals(instance, group)
    return bound


def _check_pairs(what: str, pairs: Multipliers, known: Container[int], whose: str) -> None:
    whole = all(type(index) is int and type(value) is int for index, value in pairs)
    _demand(whole, f"{what} are not all whole numbers")
    _demand(all(index in known for index, _ in pairs), f"{what} name a row that is not {whose}")
    _demand(len(dict(pairs)) == len(pairs), f"{what} name a row twice")


def _group_bound(instance: Instance, group: GroupCertificate, where: str) -> int:
    """The group's Lagrangian value, rounded up, supposing that its nurse duals hold."""
    scale, nurse_duals, cover_duals = group.scale, dict(group.nurse_duals), dict(group.cover_duals)
    _demand(type(scale) is int and scale > 0, f"{where}: the scale is not a positive whole number")
    _demand(bool(nurse_duals), f"{where} has no nurses")
    able = _able_nurses(instance, nurse_duals, where)
    owned = {cell: cover for cell, cover in enumerate(_cells(instance)) if cover.skill in able}
    _check_pairs(f"{where}: the cover duals", group.cover_duals, owned, "of the group")
    value = sum(nurse_duals.values())
    on_shortfall: Counter[int] = Counter()
    for number, (cut, dual) in enumerate(group.cut_duals, 1):
        name = f"{where}, cut {number}"
        _demand(type(dual) is int and dual >= 0, f"{name}: the dual is not a whole number >= 0")
        value += dual * _right_hand_side(cut, owned, nurse_duals, name)
        on_shortfall.update({cell: dual for cell, _ in cut.target})
    for cell, cover in owned.items():
        dual, most = cover_duals.get(cell, 0), able[cover.skill]
        if cover.maximum is not None:
            most = min(most, cover.maximum)
        under = scale * cover.under_weight - dual - on_shortfall[cell]
        over = scale * cover.over_weight + dual
        value += dual * cover.target + min(0, under) * (cover.target - cover.minimum)
        value += min(0, over) * max(0, most - cover.target)
    return max(0, -(-value // (scale * instance.cost_step)) * instance.cost_step)


def _able_nurses(instance: Instance, members: Container[int], where: str) -> Counter[str | None]:
    """How many members have each of the group's skills, which nobody else may have."""
    skills = [nurse.skills if instance.skills else {None} for nurse in instance.nurses]
    able = Counter(skill for index, own in enumerate(skills) if index in members for skill in own)
    for index, nurse in enumerate(instance.nurses):
        _demand(
            index in members or able.keys().isdisjoint(skills[index]),
            f"{where} leaves out nurse {nurse.id!r}, who can staff its cells",
        )
    return able


def _cells(instance: Instance) -> Iterator[Cover]:
    """The demand in every cell, in the order of their indices."""
    stated = {(cover.day, cover.shift, cover.skill): cover for cover in instance.cover}
    for key in product(range(instance.days), instance.shift_ids, instance.skills or [None]):
        yield stated.get(key) or Cover(day=key[0], shift=key[1], skill=key[2], target=0)


def _right_hand_side(cut: Cut, owned: dict[int, Cover], members: Container[int], name: str) -> int:
    _demand(
        type(cut.denominator) is int and 2 <= cut.denominator <= MAX_DENOMINATOR,
        f"{name}: the denominator is not a whole number from 2 to {MAX_DENOMINATOR}",
    )
    for pairs, known in ((cut.minimum, owned), (cut.target, owned), (cut.nurses, members)):
        _check_pairs(f"{name}: the multipliers", pairs, known, "of the group")
        proper = all(0 < numerator < cut.denominator for _, numerator in pairs)
        _demand(proper, f"{name}: a multiplier is not strictly between 0 and 1")
    total = sum(numerator for _, numerator in cut.nurses)
    total += sum(numerator * owned[cell].minimum for cell, numerator in cut.minimum)
    total += sum(numerator * owned[cell].target for cell, numerator in cut.target)
    return -(-total // cut.denominator)


def _check_nurse_duals(instance: Instance, group: GroupCertificate) -> None:
    touches = Touches(group.cut_duals, len(instance.shifts) * max(len(instance.skills), 1))
    proven = set()
    for index, dual in group.nurse_duals:
        nurse = instance.nurses[index]
        claim = (replace(nurse, id=""), touches.starts(index), dual)
        if claim in proven:
            continue
        if (row := schedule_below(instance, group, touches, index, dual)) is not None:
            raise _RejectionError(
                f"the dual of nurse {nurse.id!r} is too high; this schedule lies below it: "
                + " ".join(cell or "-" for cell in row)
            )
        proven.add(claim)

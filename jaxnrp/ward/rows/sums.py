"""The entries of `sums`: any side row, term by term, for what staffing and pairs cannot say."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from jaxnrp.model.errors import unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.rules import SideRow, Term
from jaxnrp.ward import values
from jaxnrp.ward.horizon import Horizon
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.shift_sets import spell_set, work_set
from jaxnrp.ward.values import Entry, fault, grouped, one_or_list, unless

SUM_LABEL = "Sums"
_TERM_KEYS = ("nurse", "on", "shift", "skill", "subtract")


def parse_term(
    given: object,
    day: int,
    horizon: Horizon,
    nurses: Collection[str],
    shifts: Collection[str],
    skills: Collection[str],
) -> Term:
    """A term that leaves a key out counts every nurse, shift or skill, on the sum's own day."""
    if not isinstance(given, Mapping):
        raise fault("terms", 'a term is like { nurse = "RN 01", shift = "Night" }')
    for key in given:
        if key not in _TERM_KEYS:
            raise fault("terms", unknown("key", key, _TERM_KEYS))
    named = values.choose_all("terms", "nurse", given.get("nurse", list(nurses)), nurses)
    return Term(
        nurses=frozenset(named),
        day=horizon.inner_day("terms", given["on"]) if "on" in given else day,
        shifts=work_set("terms", given.get("shift", "/work"), shifts, "a sum counts work"),
        skill=values.choose("terms", "skill", given["skill"], skills) if "skill" in given else None,
        coefficient=-1 if values.flag("subtract", given.get("subtract"), False) else 1,
    )


def spell_sum(row: SideRow, instance: Instance, horizon: Horizon) -> Entry:
    terms = [
        {
            "nurse": (names := _some_nurses(term, instance)) and one_or_list(names),
            "on": None if term.day == row.day else horizon.spell(term.day),
            "shift": spell_set(term.shifts, instance.shift_ids),
            "skill": term.skill,
            "subtract": term.coefficient < 0 or None,
        }
        for term in row.terms
    ]
    return {
        "name": row.subject,
        "on": horizon.spell(row.day),
        "terms": terms,
        "min": row.minimum,
        "max": row.maximum,
        "weight": values.spell_weight(row.weight),
        "label": unless(row.label, SUM_LABEL),
    }


def is_head_count(row: SideRow) -> bool:
    """Whether an entry of `staffing` can say the same."""
    is_plain = [(term.day, term.coefficient) for term in row.terms] == [(row.day, 1)]
    stated = [limit for limit in (row.minimum, row.maximum) if limit is not None]
    return is_plain and min(stated, default=-1) >= 0


def as_staffing(rows: Iterable[SideRow], instance: Instance) -> list[Staffing]:
    """The fewest entries for rows that are head counts."""
    daily = (
        (
            Staffing(
                label=row.label,
                weight=row.weight,
                days=frozenset(),
                shifts=term.shifts,
                nurses=_some_nurses(term, instance),
                skills=None if term.skill is None else (term.skill,),
                minimum=row.minimum,
                maximum=row.maximum,
            ),
            row.day,
        )
        for row in rows
        for term in row.terms
    )
    return [replace(entry, days=frozenset(days)) for entry, days in grouped(daily)]


def _some_nurses(term: Term, instance: Instance) -> tuple[str, ...] | None:
    """Those whom a term counts, or None if that is everyone."""
    names = tuple(nurse.id for nurse in instance.nurses if nurse.id in term.nurses)
    return None if len(names) == len(instance.nurses) else names

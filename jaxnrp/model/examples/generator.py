"""Seeded wards of any size, feasible because their hard minimums come from a planted roster."""

import datetime
import math
from collections import Counter
from random import Random

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.examples import house_rules
from jaxnrp.model.examples.house_rules import EARLY, LATE, NIGHT, NURSE, SENIOR, SHIFTS, SKILLS
from jaxnrp.model.fields import plain
from jaxnrp.model.instance import Contract, History, Instance, Nurse
from jaxnrp.model.roster import Roster, join_cell, split_cell
from jaxnrp.model.rules import HARD, OFF, SATURDAY_SUNDAY, Request
from jaxnrp.model.validation import check_range

DEFAULT_START = datetime.date(2027, 3, 1)

# Each contract's least and most shifts in four weeks, its longest run, and its share of the staff.
CONTRACTS = {
    "Full time": (18, 20, 5, 0.55),
    "Reduced": (14, 16, 5, 0.2),
    "Part time": (11, 13, 4, 0.25),
}
# Nurses wanted per nurse employed, on weekdays and at weekends. The cells that fewest can take
# come first, since the planted roster fills them in this order.
DEMAND = {
    (EARLY, SENIOR): (0.08, 0.07),
    (LATE, SENIOR): (0.07, 0.05),
    (EARLY, NURSE): (0.21, 0.14),
    (LATE, NURSE): (0.15, 0.11),
    (NIGHT, NURSE): (0.14, 0.13),
}
SENIOR_SHARE = 0.3  # of the staff
HARD_SHARE = 0.7  # of each target
LEAVE_PER_DAY = 0.007
REQUESTS_PER_DAY = 0.1

Demand = dict[tuple[int, str, str], int]  # by day, shift and skill


def generate(
    *, nurses: int = 20, days: int = 28, seed: int = 0, start: datetime.date = DEFAULT_START
) -> Instance:
    """A ward with three shifts, two skills, contracts, leave, requests and history.

    It always has a feasible roster, and the same arguments give the same ward.
    """
    return plant(nurses=nurses, days=days, seed=seed, start=start)[0]


def plant(*, nurses: int, days: int, seed: int, start: datetime.date) -> tuple[Instance, Roster]:
    """A generated ward and a roster that breaks none of its hard rules."""
    nurses = check_range("the number of nurses", nurses, 1, limits.MAX_NURSES)
    days = check_range("the number of days", days, 1, limits.MAX_DAYS)
    seed = check_range("the seed", seed, 0, 2**64 - 1)
    if type(start := plain(start)) is not datetime.date:
        raise InputError(f"the start must be a datetime.date, not {start!r}")
    random = Random(seed)
    staff = _staff(random, nurses, days)
    targets = _targets(random, nurses, days, start.weekday())
    roster = _planted_roster(staff, days, targets)
    minimums = _weekly_minimums(roster, targets)
    instance = Instance(
        name=f"ward-{nurses}x{days}-{seed}",
        start=start,
        first_weekday=start.weekday(),
        days=days,
        shifts=SHIFTS,
        skills=SKILLS,
        nurses=staff,
        cover=tuple(house_rules.cover(*cell, minimums[cell], targets[cell]) for cell in targets),
    )
    return instance, roster


def _contracts(days: int) -> list[Contract]:
    return [
        house_rules.contract(
            name,
            shifts=(least * days // 28, math.ceil(most * days / 28)),
            longest_run=longest_run,
            weekends=math.ceil(days / 14),
        )
        for name, (least, most, longest_run, _) in CONTRACTS.items()
    ]


def _staff(random: Random, nurses: int, days: int) -> tuple[Nurse, ...]:
    shares = [share for *_, share in CONTRACTS.values()]
    contracts = random.choices(_contracts(days), shares, k=nurses)
    seniors = math.ceil(SENIOR_SHARE * nurses)
    width = max(len(str(nurses)), 2)
    roles = [("Senior", number, SKILLS) for number in range(seniors)]
    others = [("RN", number, (NURSE,)) for number in range(nurses - seniors)]
    return tuple(
        Nurse(
            id=f"{role} {number + 1:0{width}}",
            contract=contract,
            skills=frozenset(skills),
            requests=_requests(random, days),
            history=_history(random),
        )
        for (role, number, skills), contract in zip([*roles, *others], contracts, strict=True)
    )


def _requests(random: Random, days: int) -> tuple[Request, ...]:
    requests: list[Request] = []
    day = 0
    while day < days:
        last = day
        if random.random() < LEAVE_PER_DAY:
            last = min(day + random.randint(2, 6), days - 1)
            requests += house_rules.leave(day, last)
        elif random.random() < REQUESTS_PER_DAY:
            requests.append(house_rules.avoid(day, random.choice([None, None, EARLY, LATE, NIGHT])))
        day = last + 1
    return tuple(requests)


def _history(random: Random) -> History:
    block = (random.choice(SHIFTS).id,) * random.randint(2, 3)
    rest = (OFF,) * random.randint(1, 2)
    return History(random.choice([rest + block, block + rest]))


def _targets(random: Random, nurses: int, days: int, first_weekday: int) -> Demand:
    """Each cell's target, alike in every week. Rounding at random keeps small wards as busy."""
    weekly = {
        (weekday, *cell): int(nurses * shares[weekday in SATURDAY_SUNDAY] + random.random())
        for weekday in range(7)
        for cell, shares in DEMAND.items()
    }
    return {
        (day, *cell): target
        for day in range(days)
        for cell in DEMAND
        if (target := weekly[(first_weekday + day) % 7, *cell])
    }


def _planted_roster(staff: tuple[Nurse, ...], days: int, targets: Demand) -> Roster:
    """Fill the hard share of each target with those who are free and have worked least."""
    rows: Roster = {nurse.id: [OFF] * days for nurse in staff}
    on_leave = {(n.id, r.day) for n in staff for r in n.requests if r.weight is HARD}
    worked: Counter[str] = Counter()

    def can_work(nurse: Nurse, day: int, shift: str, skill: str) -> bool:
        row = rows[nurse.id]
        before = split_cell(row[day - 1])[0] if day else nurse.history.recent[-1]
        is_free = row[day] is OFF and (nurse.id, day) not in on_leave
        is_rested = shift not in house_rules.TOO_SOON_AFTER.get(before, ())
        return is_free and is_rested and skill in nurse.skills

    for (day, shift, skill), target in targets.items():
        able = [nurse.id for nurse in staff if can_work(nurse, day, shift, skill)]
        for name in sorted(able, key=worked.__getitem__)[: round(HARD_SHARE * target)]:
            rows[name][day] = join_cell(shift, skill)
            worked[name] += 1
    return rows


def _weekly_minimums(roster: Roster, targets: Demand) -> Demand:
    """For each cell, the fewest that the roster has in it on that weekday in any week."""
    staffed = Counter(pair for row in roster.values() for pair in enumerate(row))
    fewest: Demand = {}
    for day, shift, skill in targets:
        count = staffed[day, join_cell(shift, skill)]
        fewest[day % 7, shift, skill] = min(count, fewest.get((day % 7, shift, skill), count))
    return {(day, shift, skill): fewest[day % 7, shift, skill] for day, shift, skill in targets}

"""Small seeded wards that add periods, stretches, state machines and side rows to `random_ward`."""

import datetime
from dataclasses import replace
from random import Random

from jaxnrp.model.instance import Contract, Leave
from jaxnrp.model.roster import split_cell
from jaxnrp.model.rules import (
    HARD,
    OFF,
    Count,
    MatchCount,
    Request,
    SideRow,
    StateMachine,
    Stretch,
    Term,
    WeekendCount,
    WeekendStretch,
)
from tests.oracles.wards import WEEKENDS, Draw, random_ward

LAST_MONDAY_OF_A_MONTH = datetime.date(2027, 2, 22)


def general_ward(seed, *, side_rows=3, **sizes):
    """`random_ward(seed, **sizes)` with a third of its rules kept and general ones added.

    It has up to `side_rows` side rows. No roster is planted for the added hard rules.
    """
    ward = random_ward(seed, **sizes)
    rng = Random(f"general {seed}")
    draw = _GeneralDraw(rng, ward)
    contracts = {c: draw.widened(c) for c in dict.fromkeys(n.contract for n in ward.nurses)}
    nurses = [replace(nurse, contract=contracts[nurse.contract]) for nurse in ward.nurses]
    nurses[-1] = draw.on_leave(nurses[-1]) if draw.chance(0.4) else nurses[-1]
    return replace(
        ward,
        nurses=tuple(nurses),
        start=LAST_MONDAY_OF_A_MONTH + datetime.timedelta(ward.first_weekday),
        week_start=rng.randrange(7),
        side_rows=tuple(draw.side_row() for _ in range(rng.randint(min(side_rows, 1), side_rows))),
    )


def with_counts(ward, seed, number=4):
    """The ward with so many more counts in each contract. No roster is planted for them."""
    draw = _GeneralDraw(Random(f"counts {seed}"), ward)

    def counted(contract):
        added = (
            Count(label=f"More {i}", weight=draw.weight(hard=0.1), **draw.count()[1])
            for i in range(number)
        )
        return Contract(contract.id, (*contract.rules, *added))

    contracts = {c: counted(c) for c in dict.fromkeys(n.contract for n in ward.nurses)}
    return replace(
        ward,
        nurses=tuple(replace(nurse, contract=contracts[nurse.contract]) for nurse in ward.nurses),
        start=LAST_MONDAY_OF_A_MONTH + datetime.timedelta(ward.first_weekday),
    )


def own_sum(ward, nurse, cells, rng):
    """A hard side row of one nurse, which her `cells` keep. Most count each of their days alike."""
    days = rng.sample(range(ward.days), rng.randint(2, ward.days))
    signs = [(shift, rng.choice((1, 1, -1))) for shift in rng.choices(ward.shift_ids, k=3)]
    drawn = [(day, *pair) for day in days for pair in signs][rng.random() < 0.25 :]
    total = sum(sign for day, shift, sign in drawn if split_cell(cells[day])[0] == shift)
    least, most = total - rng.randint(0, 1), total + rng.randint(0, 1)
    limits = ({"minimum": least}, {"maximum": most}, {"minimum": least, "maximum": most})
    terms = tuple(
        Term(nurses=frozenset([nurse]), day=day, shifts=frozenset([shift]), coefficient=sign)
        for day, shift, sign in drawn
    )
    return SideRow(label="Own", weight=HARD, terms=terms, day=0, subject="", **rng.choice(limits))


class _GeneralDraw(Draw):
    def widened(self, contract):
        kinds = (self.count, self.count, self.weekend_count, self.match_count)
        kinds += (self.stretch, self.stretch, self.weekend_stretch, self.state_machine)
        drawn = [kind() for kind in self.rng.choices(kinds, k=self.rng.randint(2, 4))]
        added = (
            kind(label=f"{kind.__name__} {i}", weight=self.weight(hard=0.12), **options)
            for i, (kind, options) in enumerate(drawn)
        )
        return Contract(contract.id, (*(r for r in contract.rules if self.chance(1 / 3)), *added))

    def on_leave(self, nurse):
        day = self.rng.randrange(self.frame.days)
        away = Request(label="Leave", weight=HARD, day=day, shifts=self.work)
        return replace(
            nurse,
            requests=(*nurse.requests, away),
            leave=(Leave(day=day, minutes=240),),
            history=replace(nurse.history, minutes=self.rng.choice((0, 480))),
        )

    def squarable(self, low, high):
        return self.limits(low, high) | {"squared": self.chance(0.35)}

    def days(self):
        return frozenset(self.some(range(-3, self.frame.days))) if self.chance(0.35) else None

    def count(self):
        each = self.rng.choice((None, None, None, "week", "week", "fortnight", "month"))
        window = None if each else self.rng.choice((None, 2, 3, 4, 7, 12))
        most = min(window or 7, self.frame.days)
        options = {"days": self.days(), "each": each, "window": window}
        if self.chance(0.35):
            hours = tuple((shift.id, shift.minutes) for shift in self.frame.shifts)
            per = self.rng.choice((60, 240))
            return Count, options | self.squarable(0, 480 * most) | {"amounts": hours, "per": per}
        amounts = tuple((s, self.rng.choice((1, 1, 2))) for s in self.some(self.frame.shift_ids))
        options["off_amounts"] = ((most - 1, 2),) if amounts[0][1] == 2 else ()
        return Count, options | self.squarable(0, most) | {"amounts": amounts}

    def weekend_count(self):
        options = {"weekend": self.rng.choice(WEEKENDS), "window": self.rng.choice((None, 1, 2, 3))}
        return WeekendCount, options | self.squarable(0, 2)

    def match_count(self):
        _, pattern = self.pattern()
        del pattern["weekday"]
        return MatchCount, pattern | self.squarable(0, 2) | {"days": self.days()}

    def stretch_limits(self, steps):
        limits = self.squarable(0, 3)
        if self.chance(0.35):
            limits = {"lengths": frozenset(self.some((1, 2, 3, 4)))}
        neutral = [self.rng.randrange(steps)] if steps and self.chance(0.35) else []
        return limits | self.borders() | {"neutral": frozenset(neutral)}

    def stretch(self):
        return Stretch, {"shifts": self.shifts()} | self.stretch_limits(self.frame.days)

    def weekend_stretch(self):
        weekend = self.rng.choice(WEEKENDS)
        limits = self.stretch_limits(len(self.frame.weekends(weekend)))
        return WeekendStretch, {"weekend": weekend, "worked": self.chance(0.5)} | limits

    def state_machine(self):
        everything = frozenset([OFF, *self.frame.shift_ids])
        first = self.shifts()
        symbols = tuple(symbol for symbol in (first, everything - first) if symbol)
        states = self.rng.randint(1, 3)

        def moves():
            units = (0, 0, 0, 0, 1, 2)
            return tuple((self.rng.randrange(states), self.rng.choice(units)) for _ in symbols)

        table = tuple(tuple(moves() for _ in range(states)) for _ in range(self.frame.days))
        return StateMachine, {"symbols": symbols, "moves": table}

    def side_row(self):
        day = self.rng.randrange(self.frame.days)
        terms = tuple(self.term(day) for _ in range(self.rng.randint(1, 3)))
        low, high = sorted(self.rng.randint(-1, 2) for _ in range(2))
        return SideRow(
            label="Side row",
            weight=self.weight(),
            terms=terms,
            minimum=low if self.chance(0.7) else None,
            maximum=max(high, 0) if self.chance(0.7) else None,
            day=day,
            subject="some work",
        )

    def term(self, day):
        nurses = [nurse.id for nurse in self.frame.nurses]
        skills = self.frame.skills
        return Term(
            nurses=frozenset(nurses if self.chance(0.4) else self.some(nurses)),
            day=max(day - self.chance(0.2), 0),
            shifts=frozenset(self.some(self.frame.shift_ids)),
            skill=self.rng.choice(skills) if skills and self.chance(0.3) else None,
            coefficient=self.rng.choice((1, 1, -1)),
        )

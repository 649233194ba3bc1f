"""Seeded wards, as the keys of a ward file, that between them use every key soft and hard."""

import datetime
from collections import Counter
from dataclasses import dataclass
from functools import partial
from math import inf
from random import Random

import jaxnrp
from tests.differential.literal import WEEKDAYS, Literal

METHODS = {
    "shifts": "add_shift",
    "nurses": "add_nurse",
    "rules": "add_rule",
    "cover": "add_cover",
    "leave": "add_leave",
    "fixed": "add_fixed",
    "requests": "add_request",
    "history": "add_history",
    "staffing": "add_staffing",
    "pairs": "add_pair",
    "balances": "add_balance",
}
TIMES = {
    "E": (("7:00", "15:00"), ("6:00", "18:00")),
    "L": (("13:00", "21:00"), ("15:00", "23:00")),
    "N": (("21:00", "7:00"), ("20:00", "8:00"), ("23:00", "7:00")),
}
WEEKENDS = ("Sat-Sun", "Sat-Sun", "Fri-Sun", "Sat-Mon", "Fri-Mon", "Sun")
MAX_WEIGHT = 1_000_000
# The weights of rules and of cover.
SCALES = {
    "small": (range(1, 10), range(2, 19)),
    "fives": (range(5, 50, 5), range(10, 100, 10)),
    "two": ((10, 20, 50), (1000,)),
    "huge": ((1, 2, 7, 999, 99_999), (1, 3, 5000, MAX_WEIGHT)),
}


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The sizes of a ward. There are few frames, since each has its own kernels to compile."""

    nurses: int
    kinds: int  # the most nurses that differ; the rest are copies
    days: int
    shifts: tuple[str, ...]
    skills: tuple[str, ...] = ()


FRAMES = {
    "skills": Frame(nurses=4, kinds=4, days=7, shifts=("E", "N"), skills=("Senior", "Junior")),
    "crowd": Frame(nurses=16, kinds=3, days=7, shifts=("E", "N")),
    "fortnight": Frame(nurses=3, kinds=3, days=16, shifts=("E", "N")),
    "three shifts": Frame(nurses=4, kinds=4, days=10, shifts=("E", "L", "N")),
}


def build(ward):
    """The instance of a dict of keys, through `jaxnrp.Ward`."""
    builder = jaxnrp.Ward(**{key: ward[key] for key in ward.keys() - {*METHODS, "published"}})
    for key, method in METHODS.items():
        for entry in ward[key]:
            getattr(builder, method)(**entry)
    if ward.get("published"):
        builder.add_published(**ward["published"])
    return builder.build()


def softened(ward):
    """The ward with a weight for each hard rule, no hard cover, and only its bookings fixed."""
    soft = {
        key: [entry | {"weight": 3} if entry["weight"] == "hard" else entry for entry in ward[key]]
        for key in ("rules", "requests", "staffing", "pairs")
    }
    cover = [{k: v for k, v in entry.items() if k not in ("min", "max")} for entry in ward["cover"]]
    end = ward["start"] + datetime.timedelta(ward["days"])
    fixed = [entry for entry in ward["fixed"] if entry["on"] >= end or "label" in entry]
    return ward | soft | {"cover": cover, "fixed": fixed, "published": None}


class WardDraw:
    """A `ward`, drawn around a `hidden` roster that in most wards keeps the hard rules.

    A `basic` ward has limits over the whole horizon only, and nothing but cover to tie its nurses.
    A `counted` one gives every nurse several more counts, as a hospital does.
    """

    def __init__(self, seed, frame, *, basic, counted=False):
        self.rng = Random(f"ward {seed}")
        self.frame = frame
        self.basic = basic
        self.scale = self.rng.choice(("small", "small", "fives", "two", "two", "huge"))
        self.is_planted = self.chance(0.8)
        self.is_blind = self.chance(0.15)  # then little tells the shifts apart
        self.ward = {key: [] for key in METHODS} | {
            "name": f"Seed {seed}",
            "start": datetime.date(2027, 2, 15) + datetime.timedelta(self.rng.randrange(15)),
            "days": frame.days,
            "skills": frame.skills,
            "shifts": [self.shift(name) for name in frame.shifts],
        }
        self.literal = Literal(self.ward)
        if not basic:
            self.ward["holidays"] = [self.date(), self.date()]
            self.ward["week_start"] = self.rng.choice(("Mon", "Mon", "Sun", "Thu"))
        self.hidden = {}
        self.kinds = {}  # the nurses of each contract, who are alike unless an entry names some
        self.add_staff()
        if self.scale == "huge" and self.chance(0.4):
            self.add_heavy_total()
        self.add_cover()
        self.add_entries()
        if counted:
            self.add_counts()
        if not basic and self.chance(0.2):
            self.add_published()
        if not basic and seed % 3 != 2:
            self.add_known_days()
            if self.chance(0.6):
                self.add_quarter()

    def chance(self, probability):
        return self.rng.random() < probability

    def maybe(self, probability, **keys):
        return keys if self.chance(probability) else {}

    def extra(self, probability, **keys):
        """Keys that a basic ward never has."""
        return {} if self.basic else self.maybe(probability, **keys)

    def some(self, items):
        return self.rng.sample(items, self.rng.randint(1, len(items)))

    def date(self):
        return self.literal.date(self.rng.randrange(self.frame.days))

    def weight(self, *, of_cover=False):
        return 0 if self.chance(0.04) else self.rng.choice(SCALES[self.scale][of_cover])

    def work(self):
        shifts = self.frame.shifts
        if self.is_blind and self.chance(0.9):
            return "work"
        return self.rng.choice(("work", self.rng.choice(shifts), self.some(shifts)))

    def shifts(self):
        mixed = "off" if self.is_blind else ["off", self.frame.shifts[0]]
        return self.rng.choice((self.work(), self.work(), "off", mixed))

    def days(self):
        first, last = sorted((self.date(), self.date()))
        named = ["Sat-Sun", "Mon-Fri", self.rng.choice(WEEKDAYS), sorted({first, last})]
        choices = [{"on": name} for name in named + ["holidays"] * (not self.basic)]
        return self.rng.choice([*choices, {"on": first, "until": last}])

    def nurses(self):
        """Mostly all of one kind, so that they stay alike."""
        alike = self.rng.choice(list(self.kinds.values()))
        return alike if self.chance(0.8) else self.some(alike)

    def skill(self, probability=0.3):
        skills = self.frame.skills
        return self.maybe(probability, skill=self.rng.choice(skills)) if skills else {}

    def limits(self, low, high, unit=1):
        least, most = sorted(unit * self.rng.randint(low, high) for _ in range(2))
        limits = self.rng.choice(({"min": least}, {"max": most}, {"min": least, "max": most}))
        return limits | self.extra(0.2, squared=self.scale != "huge")

    def shift(self, name):
        hours = {"hours": 8 if self.is_blind else self.rng.choice((6, 8, 8, 11.5))}
        if self.basic:
            return {"id": name} | hours
        start, end = self.rng.choice(TIMES[name])
        return {"id": name, "start": start, "end": end} | self.maybe(
            1 if self.is_blind else 0.3, **hours
        )

    def add_staff(self):
        skills = self.frame.skills
        are_apart = self.chance(0.4)  # so that they form independent groups
        count = self.rng.randint(1, self.frame.kinds) if self.chance(0.5) else self.frame.kinds
        kinds = [*range(count), *self.rng.choices(range(count), k=self.frame.nurses - count)]
        for kind in range(count):
            names = [f"RN {i + 1:02}" for i, own in enumerate(kinds) if own == kind]
            terms = {"contract": f"C{kind}"}
            if skills:
                terms["skills"] = [skills[kind % len(skills)]] if are_apart else self.some(skills)
            terms |= self.extra(0.3, fte=self.rng.choice((0.5, 0.6, 0.8)))
            terms |= self.extra(0.5 if kind else 1, groups=["Blue"])
            history = self.history()
            rows = [self.schedule(terms.get("skills")) for _ in range(3)]
            for name in names:
                self.ward["nurses"].append({"id": name} | terms)
                self.ward["history"].append({"nurse": name} | history)
                self.hidden[name] = list(self.rng.choice(rows))
            self.kinds[terms["contract"]] = names
        self.ward["nurses"].sort(key=lambda nurse: nurse["id"])
        self.ward["contracts"] = list(self.kinds)
        for _ in range(self.rng.choice((0, 0, 1, 1, 2))):
            self.add_leave()

    def history(self):
        values = ["off", "off", *self.frame.shifts] + ["work"] * self.basic
        recent = []
        for value in self.rng.choices(values, k=self.rng.choice((0, 0, 1, 2, 3, 6))):
            recent += [value] * self.rng.randint(1, 3)
        totals = self.maybe(0.3, shifts=self.rng.randint(1, 3)) | self.maybe(0.2, weekends=1)
        return {"recent": recent} | totals | self.extra(0.2, hours=self.rng.choice((4, 16)))

    def schedule(self, skills):
        row = []
        while len(row) < self.frame.days:
            shift = self.rng.choice(self.frame.shifts)
            cell = f"{shift}/{self.rng.choice(skills)}" if skills else shift
            row += [cell if self.chance(0.65) else None] * self.rng.randint(1, 3)
        return row[: self.frame.days]

    def roster(self):
        """A random roster that keeps to the leave, the bookings and each nurse's own days."""
        booked = {(e["nurse"], e["on"]) for e in self.ward["fixed"] if "label" in e}

        def kept(nurse, day, cell):
            if self.literal.leave(nurse, day):
                return None
            if (nurse["id"], self.literal.date(day)) in booked:
                cell = self.frame.shifts[0] + "".join(f"/{s}" for s in nurse.get("skills", [])[:1])
            return cell if cell and self.literal.may_work(nurse, day, cell[0]) else None

        return {
            nurse["id"]: [
                kept(nurse, *own) for own in enumerate(self.schedule(nurse.get("skills")))
            ]
            for nurse in self.ward["nurses"]
        }

    def add_leave(self):
        first = self.rng.randrange(self.frame.days)
        last = min(first + self.rng.randrange(3), self.frame.days - 1)
        days = range(self.frame.days) if self.chance(0.25) else range(first, last + 1)
        on_leave = {name for entry in self.ward["leave"] for name in entry["nurse"]}
        names = [name for name in self.nurses()[:3] if name not in on_leave]
        for name in names:
            self.hidden[name][days.start : days.stop] = [None] * len(days)
        entry = {"on": self.literal.date(days[0]), "until": self.literal.date(days[-1])}
        entry |= self.extra(0.5, hours=self.rng.choice((4, 8))) | self.extra(0.5, neutral=True)
        self.ward["leave"] += [{"nurse": names} | entry] if names else []

    def add_cover(self):
        """Around the hidden roster's staffing: exact, soft, a mixture, or the same every day."""
        staffed = Counter(pair for row in self.hidden.values() for pair in enumerate(row))
        style = self.rng.choice(("exact", "soft", "mixed", "mixed", "steady"))
        is_hard = {"exact": 1, "mixed": self.rng.random()}.get(style, 0)

        def weights():
            over = self.maybe(0.5 * (style != "steady"), over_weight=self.weight())
            return {"under_weight": self.weight(of_cover=True)} | over

        common = weights() if self.is_blind or self.chance(0.3) else {}
        for shift in self.frame.shifts:
            for skill in self.frame.skills or [None]:
                cell = f"{shift}/{skill}" if skill else shift
                place = {"shift": shift} | ({"skill": skill} if skill else {})
                for day in range(self.frame.days):
                    count = staffed[day, cell] + (not self.is_planted and self.chance(0.08))
                    target = max(count + self.rng.choice((-1, 0, 0, 0, 1)), 0)
                    if style in ("exact", "steady"):
                        target = count if style == "exact" else staffed[0, cell]
                    entry = {"target": target} | (common or weights())
                    entry |= self.maybe(is_hard, min=min(count, target))
                    entry |= self.maybe(is_hard**2, max=max(count, target))
                    if style != "mixed" or self.chance(0.9):
                        self.ward["cover"].append(place | {"on": self.literal.date(day)} | entry)

    def add_entries(self):
        if self.chance(0.06):
            return
        rules = [self.count, self.count, self.run, self.run, self.pattern, self.weekend_rule]
        rules += [] if self.basic else [self.count, self.rest, self.fair]
        for _ in range(self.rng.randint(1, 8)):
            self.add("rules", self.rng.choice(rules), self.scope())
        for _ in range(self.rng.randint(0, 6)):
            self.add("requests", self.request)
        if self.chance(0.15):
            self.add("fixed", self.fixed)
        if self.chance(0.5):
            self.add_knot()
        for _ in range(0 if self.basic else self.rng.choice((0, 0, 0, 1, 2, 3))):
            self.add(*self.rng.choice((("staffing", self.staffing), ("pairs", self.pair))))

    def add_counts(self):
        def hours(**period):
            days = period.get("window", 7 if period else self.frame.days)
            limits = self.limits(days // 2, 3 * days // 2 + 1, 4)
            return {"rule": "hours", "per": self.rng.choice((1, 4))} | limits | period

        draws = (
            partial(hours, each="week"),
            partial(hours, window=self.rng.choice((4, 14))),
            self.contract_hours,
            self.fair,
            self.fair,
            self.signed,
            self.days_off,
        )
        for draw in (hours, *self.rng.sample(draws, 4)):
            self.add("rules", draw)

    def add(self, key, draw, scope=None):
        """A soft entry, or the first of a few hard ones that the hidden roster keeps."""
        hard = {} if key == "fixed" else {"weight": "hard"}
        for _ in range(8 if key == "fixed" or self.chance(0.35) else 0):
            entry = draw() | (scope or {}) | hard
            is_kept = self.literal.charge(key, entry, self.hidden) < inf
            if is_kept or (not self.is_planted and self.chance(0.3)):
                self.ward[key].append(entry)
                return
        if hard:
            self.ward[key].append(draw() | (scope or {}) | {"weight": self.weight()})

    def scope(self):
        contracts = self.maybe(0.5, contract=self.some(list(self.kinds)))
        return self.extra(0.2, nurse=self.nurses()) or contracts

    def count(self):
        days = self.frame.days
        period = self.extra(0.35, each=self.rng.choice(("week", "week", "fortnight", "month")))
        period = period or self.extra(0.4, window=self.rng.choice((2, 3, 5, 7, 7, 10, 14, 20)))
        days = min(days, period.get("window", 7 if period.get("each") == "week" else days))
        keys = period | self.extra(0.25, **self.days()) | self.extra(0.25, scaled=True)
        keys |= self.maybe(0.4, of=self.work())
        most = -(-days * 3 // 4) // (2 if keys.keys() & {"of", "on"} else 1) + 1
        kind = self.rng.choice(("shifts", "shifts", "hours", "hours", "total"))
        if kind == "hours":
            keys |= self.limits(0, 2 * most, 4) | self.maybe(0.4, per=self.rng.choice((4, 8)))
        elif kind == "total":
            keys.pop("of", None)
            keys["amounts"] = {s: self.rng.randint(1, 3) for s in self.some(self.frame.shifts)}
            keys |= self.limits(0, 2 * most) | self.maybe(0.4, per=2)
        else:
            keys |= self.limits(0, most)
        return {"rule": kind} | keys

    def open_ends(self):
        return self.maybe(0.3, open_start=False) | self.maybe(0.3, open_end=False)

    def run(self):
        limits = self.extra(0.2, lengths=sorted(self.some((1, 2, 3, 4)))) or self.limits(1, 4)
        return {"rule": "run", "of": self.shifts()} | limits | self.open_ends()

    def pattern(self):
        steps = [self.shifts() for _ in range(self.rng.choice((1, 2, 2, 2, 3, 3, 4)))]
        days = self.extra(0.25, **self.days()) or self.maybe(0.3, weekday=self.rng.choice(WEEKDAYS))
        keys = self.maybe(0.25, any_later=len(steps) > 1) | self.extra(0.35, **self.limits(0, 3))
        return {"rule": "pattern", "steps": steps} | days | keys

    def weekend_rule(self):
        limits = self.limits(0, self.frame.days // 7 + 1)
        kinds = {
            "weekends": limits | self.extra(0.5, window=self.rng.randint(2, 4)),
            "weekend_run": limits | self.open_ends() | self.extra(0.4, of="off"),
            "complete_weekends": {},
            "same_shift_weekends": {},
        }
        kind = self.rng.choice(list(kinds))
        return {"rule": kind, "weekend": self.rng.choice(WEEKENDS)} | kinds[kind]

    def rest(self):
        keys = self.maybe(0.4, of=self.work()) | self.maybe(0.4, before=self.work())
        return {"rule": "rest", "min": self.rng.choice((8, 11, 11, 16, 24, 48, 60))} | keys

    def fair(self):
        keys = self.maybe(0.7, of=self.work()) | self.maybe(0.5, **self.days())
        return {"rule": "fair"} | keys

    def request(self):
        wish = {self.rng.choice(("want", "avoid")): self.shifts()}
        days = {"on": self.date()} if self.chance(0.7) else self.maybe(0.7, **self.days())
        return {"nurse": self.nurses()} | wish | days | self.skill()

    def fixed(self):
        return {"nurse": self.nurses()[0], "on": self.date(), "shift": self.work()} | self.skill()

    def staffing(self, **given):
        first, last = sorted(self.rng.sample((0, 5, 7, 12, 14, 16, 20, 22, 23), 2))
        entry = given or self.maybe(0.35, between=[f"{first}:00", f"{last}:00"])
        entry = entry or {"shift": self.some(self.frame.shifts)}
        who = ({}, {"group": "Blue"}, {"nurse": self.some(list(self.hidden))}, self.skill(1))
        entry |= self.rng.choice(who) | self.maybe(0.6, **self.days())
        counts = list(self.literal.heads(entry, self.hidden)) or [0]
        limits = self.limits(min(counts), max(counts) + 1)
        limits.pop("squared", None)
        return entry | limits

    def pair(self):
        nurse, *others = self.rng.sample(list(self.hidden), self.rng.choice((2, 2, 3)))
        keys = self.maybe(0.4, of=self.work()) | self.maybe(0.5, **self.days())
        return {"rule": self.rng.choice(("apart", "with")), "nurse": nurse, "other": others} | keys

    def add_published(self):
        """The hidden roster, or one that has some days of another and may break hard rules."""
        roster = {name: list(row) for name, row in self.hidden.items()}
        for nurse in self.rng.sample(self.ward["nurses"], self.rng.randint(0, 2)):
            days = self.rng.randint(1, self.frame.days)
            roster[nurse["id"]][:days] = self.schedule(nurse.get("skills"))[:days]
        frozen = self.maybe(0.7, frozen_until=self.date())
        self.ward["published"] = {"roster": roster, "weight": self.weight()} | frozen

    def add_known_days(self):
        """What is known beforehand: shifts of unknown kind, frozen days, and days after the end."""
        for history in self.ward["history"] if self.chance(0.5) else ():
            history["recent"] = [day if day == "off" else "work" for day in history["recent"]]
        if self.chance(0.4):
            self.add("staffing", lambda: self.staffing(between=["0:00", "12:00"]))
            self.add("rules", lambda: {"rule": "shifts", "min": self.frame.days // 2})
            self.add_published()
            self.ward["published"]["frozen_until"] = self.date()
        step = self.rng.choice(("leave", ["leave", self.frame.shifts[0]]))
        self.add("rules", lambda: {"rule": "pattern", "steps": [self.work(), step]})
        self.add("rules", self.run, {"group": "Blue"})
        if self.chance(0.6):
            self.add_version_2()

    def add_version_2(self):
        self.ward["version"] = 2
        for nurse in self.rng.sample(self.ward["nurses"], 2):
            for day in range(self.frame.days, self.frame.days + self.rng.randint(1, 3)):
                entry = {"nurse": nurse["id"], "on": self.literal.date(day)}
                if shift := self.rng.choice((None, "off", *self.frame.shifts, *self.frame.shifts)):
                    self.ward["fixed"].append(entry | {"shift": shift})
                else:
                    self.ward["leave"].append(entry | self.maybe(0.3, neutral=True))
        self.add("rules", lambda: self.fair() | self.skill(0.7))
        for rule in (rule for rule in self.ward["rules"] if rule["rule"] == "fair"):
            of = self.literal.members(rule.get("of", "work"))
            is_asked = any(
                cover["target"] and cover["shift"] in of
                for cover in self.ward["cover"]
                if self.literal.is_on(rule, (cover["on"] - self.ward["start"]).days)
            )
            if self.ward["staffing"] or rule.keys() & {"nurse", "contract"} or not is_asked:
                rule["total"] = self.rng.randrange(2 * self.frame.days)

    def add_quarter(self):
        """What planning month by month adds: joiners and leavers, bookings, hours and balances."""
        for nurse in self.rng.sample(self.ward["nurses"], self.rng.randint(0, 2)):
            self.add_dates(nurse)
        for history in self.ward["history"] if self.chance(0.3) else ():
            history["recent"] = [day.replace("off", "leave") for day in history["recent"]]
        if self.chance(0.2):
            self.add_bookings()
        draws = (self.contract_hours, self.days_off, self.signed, self.weekly_rest, self.matches)
        for draw in self.rng.sample(draws, 3):
            self.add("rules", draw, self.scope())
        for number, rule in enumerate(self.ward["rules"]):
            if rule["rule"] == "fair" or ("per_week" in rule and "window" not in rule):
                rule["label"] = f"Rule {number}"
                for nurse in self.literal.named(rule) if self.chance(0.6) else ():
                    amount = self.rng.choice((-4, -1.5, -0.25, 0.5, 1, 6))
                    entry = {"nurse": nurse["id"], "rule": rule["label"], "amount": amount}
                    self.ward["balances"].append(entry)

    def add_dates(self, nurse):
        """Mostly, the hidden roster has her off on the other days."""
        first, last = sorted(self.rng.randint(-3, self.frame.days + 1) for _ in range(2))
        worked = [day for day, cell in enumerate(self.hidden[nurse["id"]]) if cell]
        if self.chance(0.5):
            first, last = min([first, *worked]), max([last, *worked])
        start, end = {"start": self.literal.date(first)}, {"end": self.literal.date(last)}
        nurse |= self.rng.choice((start, end, start | end))
        rows = (self.ward.get("published") or {}).get("roster", {})
        for day in range(self.frame.days) if rows else ():
            if not self.literal.is_there(nurse, day):
                rows[nurse["id"]][day] = None

    def add_bookings(self):
        shift = self.ward["shifts"][0]
        shift["booked"] = True
        for name, row in self.hidden.items():
            for day, cell in enumerate(row):
                is_on_leave = self.literal.leave(self.literal.nurse(name), day)
                if (cell and cell[0] == shift["id"]) or (is_on_leave and self.chance(0.5)):
                    entry = {"nurse": name, "on": self.literal.date(day), "shift": shift["id"]}
                    self.ward["fixed"].append(entry | {"label": "Booking"})

    def period(self):
        each = self.maybe(0.4, each=self.rng.choice(("week", "week", "fortnight", "month")))
        return each or self.maybe(0.4, window=self.rng.choice((4, 5, 7, 10)))

    def contract_hours(self):
        keys = self.maybe(0.7, within=self.rng.choice((4, 12, 24))) | self.maybe(0.2, scaled=False)
        per = {"per": self.rng.choice((1, 4))} | self.maybe(0.2, of=self.work())
        return {"rule": "hours", "per_week": self.rng.choice((28, 42))} | keys | per | self.period()

    def days_off(self):
        of = self.rng.choice(("off", "off", ["off", self.frame.shifts[0]]))
        keys = self.maybe(0.3, scaled=True) | self.maybe(0.3, **self.days()) | self.period()
        return {"rule": "shifts", "of": of} | self.limits(0, 4) | keys

    def signed(self):
        first, second = self.rng.sample(self.frame.shifts, 2)
        amounts = {first: self.rng.randint(1, 2), second: -self.rng.randint(1, 2)}
        keys = self.maybe(0.3, scaled=True) | self.maybe(0.3, **self.days()) | self.period()
        return {"rule": "total", "amounts": amounts} | self.limits(-3, 3) | keys

    def weekly_rest(self):
        keys = self.maybe(0.3, each="fortnight")
        return {"rule": "weekly_rest", "min": self.rng.choice((24, 35, 48, 60))} | keys

    def matches(self):
        keys = {key: value for key, value in self.pattern().items() if key not in ("min", "max")}
        return keys | self.limits(0, 2) | (self.period() or {"each": "week"})

    def add_knot(self):
        """A conflict that the LP escapes by halves, since small random wards seldom have a gap.

        One kind of nurse should work a shift on both of two days or on neither, and the others on
        just one. Each day wants one nurse of them, so the cheap rosters are fractional.
        """
        day = self.rng.randrange(self.frame.days - 1)
        shift = self.rng.choice(self.frame.shifts)
        other = ["off", *(name for name in self.frame.shifts if name != shift)]
        weight = 5 * max(SCALES[self.scale][0])
        is_hard = not self.is_planted and self.chance(0.5)
        terms = {"rule": "pattern", "weekday": WEEKDAYS[self.literal.date(day).weekday()]}
        terms["weight"] = "hard" if is_hard else weight
        contracts = self.rng.sample(list(self.kinds), min(len(self.kinds), 2))
        unwanted = ([[shift, other], [other, shift]], [[shift, shift], [other, other]])
        for contract, patterns in zip(contracts, unwanted, strict=False):
            self.ward["rules"] += [terms | {"contract": contract, "steps": s} for s in patterns]
        dates = [self.literal.date(day), self.literal.date(day + 1)]
        if rest := [n["id"] for n in self.ward["nurses"] if n["contract"] not in contracts]:
            away = {"nurse": rest, "on": dates, "avoid": shift, "weight": terms["weight"]}
            self.ward["requests"].append(away)
        skill = self.rng.choice(self.frame.skills or [None])
        for position, cover in enumerate(self.ward["cover"]):
            if cover["on"] in dates and cover["shift"] == shift:
                target = len(self.kinds[contracts[-1]]) * (cover.get("skill") == skill)
                demand = {"min": target, "max": target} if is_hard else {}
                demand |= {"target": target, "under_weight": weight, "over_weight": weight}
                place = {key: cover[key] for key in ("shift", "skill", "on") if key in cover}
                self.ward["cover"][position] = place | demand

    def add_heavy_total(self):
        """A total that can pass its maximum by 1 at most, but by far more on a forbidden day."""
        shift = self.frame.shifts[-1]
        amount = self.rng.choice((3000, 10_000))
        allowed = self.rng.randint(1, 3)
        for row in self.hidden.values():
            row[allowed:] = [None if cell and cell[0] == shift else cell for cell in row[allowed:]]
        days = {"on": self.literal.date(allowed), "until": self.literal.date(self.frame.days - 1)}
        ban = {"nurse": list(self.hidden), "avoid": shift, "weight": "hard"}
        self.ward["requests"].append(ban | days)
        limit = {"amounts": {shift: amount}, "max": allowed * amount - 1, "weight": MAX_WEIGHT}
        self.ward["rules"].append({"rule": "total"} | limit)
        # With a second count to take the completion bounds, the labels follow the heavy one.
        self.ward["rules"].append({"rule": "shifts", "min": 2, "max": 3, "weight": 1})

"""A roster's cost, read word for word from the keys of a ward, without the model's general rules.

The evaluator, the pricer, the checker and the compact model all begin from the general rules, so
they would agree on a key that is translated wrongly. It reads only the spellings of `wards`.
"""

import datetime
from fractions import Fraction
from itertools import count, groupby, pairwise, takewhile
from math import ceil, floor, inf

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY = 24 * 60


def listed(value):
    return list(value) if isinstance(value, list | tuple) else [value]


def minutes(value):
    """Of 7.5 or "7:30"."""
    if isinstance(value, str):
        hours, rest = value.split(":")
        return 60 * int(hours) + int(rest)
    return round(60 * value)


def weekdays(text):
    """Of "Sat" or "Fri-Mon"."""
    first, last = (WEEKDAYS.index(name) for name in (text[:3], text[-3:]))
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def miss(value, low, high):
    return max(low - value, value - high, 0)


def runs(flags):
    """The start and stop of each maximal run of true flags."""
    start = 0
    for flag, group in groupby(flags):
        stop = start + len(list(group))
        if flag:
            yield start, stop
        start = stop


class Literal:
    """The reading of `ward`, a dict of a ward file's keys, as it stands at each call."""

    def __init__(self, ward):
        self.ward = ward
        self.days = range(ward["days"])
        self.shifts = {shift["id"]: shift for shift in ward["shifts"]}

    def costs(self, roster):
        """What the roster may cost: infinite if it breaks a hard rule.

        How far frozen days relax the hard rules of a nurse whose published row is faulty is not
        read here, so that leaves two answers.
        """
        published = self.ward.get("published") or {"roster": roster, "weight": 0}
        rows = published["roster"]
        changed = [
            day for name in rows for day in self.days if roster[name][day] != rows[name][day]
        ]
        if any(map(self.is_frozen, changed)):
            return {inf}
        faulty = [name for name in rows if self.is_frozen(0) and not self.keeps_own(name, rows)]
        sound = rows.keys() - faulty
        kinds = ("leave", "fixed", "requests", "staffing", "pairs")
        total = sum(self.charge(kind, entry, roster) for kind in kinds for entry in self.ward[kind])
        total += sum(self._cover(roster)) + published["weight"] * len(changed)
        total += sum(self._rule_charges(sound, roster))
        total += sum(inf for name in rows if self._is_misplaced(name, roster))
        doubtful = self._rule_charges(faulty, roster)
        return {total + sum(doubtful), total + sum(c for c in doubtful if c < inf)}

    def _is_misplaced(self, name, roster):
        nurse = self.nurse(name)
        known = self.known(nurse, roster)
        open_days = (day for day in self.days if known[day] and not self.is_frozen(day))
        return not all(self.may_work(nurse, day, known[day]) for day in open_days)

    def may_work(self, nurse, day, shift):
        """On her own days, and a booked shift only where `fixed` names it."""
        fixed = (e for e in self.ward["fixed"] if e["nurse"] == nurse["id"] and self.is_on(e, day))
        named = (self.members(entry["shift"]) for entry in fixed)
        is_fixed = any(shift in shifts and "work" not in shifts for shifts in named)
        return self.is_there(nurse, day) and (is_fixed or not self.shifts[shift].get("booked"))

    def nurse(self, name):
        return next(nurse for nurse in self.ward["nurses"] if nurse["id"] == name)

    def is_there(self, nurse, day):
        date = self.date(day)
        return nurse.get("start", date) <= date <= nurse.get("end", date)

    def opening(self, rule, nurse):
        key = (nurse["id"], rule.get("label"))
        return sum(
            Fraction(str(e["amount"]))
            for e in self.ward["balances"]
            if (e["nurse"], e["rule"]) == key
        )

    def keeps_own(self, name, roster):
        """Whether a nurse keeps her hard rules, leave and requests, frozen days or not."""
        plain = Literal(self.ward | {"published": None})
        entries = ((k, e) for k in ("leave", "fixed", "requests") for e in self.ward[k])
        own = [
            plain.charge(kind, entry | {"nurse": name}, roster)
            for kind, entry in entries
            if name in listed(entry["nurse"])
        ]
        return inf not in own + self._rule_charges([name], roster)

    def _rule_charges(self, names, roster):
        return [
            _priced(rule, self._misses(rule, nurse, roster))
            for rule in self.ward["rules"]
            for nurse in self.named(rule)
            if nurse["id"] in names
        ]

    def charge(self, kind, entry, roster):
        """The cost of one entry of the list `kind`."""
        return _priced(entry, getattr(self, f"_{kind}")(entry, roster))

    def is_frozen(self, day):
        published = self.ward.get("published") or {}
        return 0 <= day <= (published.get("frozen_until", self.date(-1)) - self.date(0)).days

    def binds(self, entry, day):
        """Frozen days keep their costs, and are let pass where they break what is hard."""
        return self.is_on(entry, day) and not (_is_hard(entry) and self.is_frozen(day))

    def date(self, day):
        return self.ward["start"] + datetime.timedelta(days=day)

    def is_on(self, entry, day):
        if "until" in entry:
            return entry["on"] <= self.date(day) <= entry["until"]
        return "on" not in entry or any(self._is_named(name, day) for name in listed(entry["on"]))

    def _is_named(self, name, day):
        if name == "holidays":
            return self.date(day) in self.ward["holidays"]
        if isinstance(name, str):
            return self.date(day).weekday() in weekdays(name)
        return self.date(day) == name

    def members(self, names):
        """The values of a day that are among the shifts `names`; "work" is an unknown shift."""
        members = set()
        for name in listed(names):
            members |= {"work": set(self.shifts), "off": {None}}.get(name, {name})
        return members | {"work"} if members >= set(self.shifts) else members

    def span(self, shift):
        """The minutes from the start of its day to a shift's start and end."""
        start, end = (minutes(self.shifts[shift][key]) for key in ("start", "end"))
        return start, end if end > start else end + DAY

    def length(self, shift):
        if "hours" in self.shifts[shift]:
            return minutes(self.shifts[shift]["hours"])
        start, end = self.span(shift)
        return end - start

    def history(self, nurse):
        return next((h for h in self.ward["history"] if h["nurse"] == nurse["id"]), {})

    def known(self, nurse, roster):
        """The nurse's shift on each known day, of which those of the history are negative."""
        recent = self.history(nurse).get("recent", [])
        past = [None if day in ("off", "leave") else day for day in recent]
        row = [cell and cell.split("/")[0] for cell in roster[nurse["id"]]]
        days = enumerate(past + row, -len(past))
        return {day: shift for day, shift in days if day >= 0 or self.is_there(nurse, day)}

    def leave(self, nurse, day):
        own = (entry for entry in self.ward["leave"] if nurse["id"] in listed(entry["nurse"]))
        if day < 0:
            return [{}] * (self.history(nurse)["recent"][day] == "leave")
        return [entry for entry in own if self.is_on(entry, day) and self.is_there(nurse, day)]

    def named(self, entry):
        """The nurses whom an entry's `nurse`, `contract` or `group` selects."""
        return [
            nurse
            for nurse in self.ward["nurses"]
            if nurse["id"] in listed(entry.get("nurse", nurse["id"]))
            and nurse["contract"] in listed(entry.get("contract", nurse["contract"]))
            and ("group" not in entry or entry["group"] in nurse.get("groups", []))
            and (
                entry.get("rule") != "fair"
                or entry.get("skill") in [None, *nurse.get("skills", [])]
            )
        ]

    def following(self, nurse):
        """The nurse's shift on each day after the horizon, as far as these are known."""
        known = {}
        for day in count(len(self.days)) if self.ward.get("version") == 2 else ():
            fixed = (e for e in self.ward["fixed"] if e["nurse"] == nurse["id"])
            shifts = [entry["shift"] for entry in fixed if self.is_on(entry, day)]
            if not (shifts or self.leave(nurse, day)) or not self.is_there(nurse, day):
                break
            known[day] = None if shifts in ([], ["off"]) else shifts[0]
        return known

    def _rules(self, rule, roster):
        for nurse in self.named(rule):
            yield from self._misses(rule, nurse, roster)

    def _misses(self, rule, nurse, roster):
        name = "count" if rule["rule"] in ("shifts", "hours", "total") else rule["rule"]
        if not any(self.is_there(nurse, day) for day in self.days) and name != "fair":
            return []
        return getattr(self, f"_{name}")(rule, nurse, self.known(nurse, roster))

    def _amounts(self, rule):
        of = self.members(rule.get("of", "work"))
        own = {s: self.length(s) if rule["rule"] == "hours" else 1 for s in self.shifts if s in of}
        return rule.get("amounts", own)

    def _limits(self, rule, nurse, span):
        """Those of the period with the days `span`."""
        number = minutes if rule["rule"] == "hours" else int
        days = [
            day
            for day in span
            if self.is_on(rule, day) and (day < len(self.days) or "on" not in rule)
        ]
        hers = [day for day in days if self.is_there(nurse, day)]
        fte = Fraction(str(nurse.get("fte", 1))) if rule.get("scaled", "per_week" in rule) else 1
        is_pro_rata = "window" not in rule and (rule.get("scaled") or "per_week" in rule)
        scale = fte * (Fraction(len(hers), len(days)) if is_pro_rata and days else 1)
        low = floor(number(rule["min"]) * scale) if "min" in rule else -inf
        high = ceil(number(rule["max"]) * scale) if "max" in rule else inf
        if "per_week" in rule:
            due = minutes(rule["per_week"]) * scale * Fraction(len(days), 7)
            own = [day for day in self.days if self.is_on(rule, day) and self.is_there(nurse, day)]
            due -= 60 * self.opening(rule, nurse) * Fraction(len({*own} & {*hers}), len(own) or 1)
            within = minutes(rule.get("within", 0))
            low = -inf if "window" in rule and "within" not in rule else floor(due - within)
            high = max(ceil(due + within), 0)
        is_cut = hers != days and not is_pro_rata and rule.keys() & {"each", "window"}
        return -inf if is_cut else low, high

    def _count(self, rule, nurse, known):
        of = self.members(rule.get("of", "work"))
        is_hours = rule["rule"] == "hours"
        number = minutes if is_hours else int
        amounts = self._amounts(rule)
        possible = [amounts.get(shift, 0) for shift in self.shifts]
        counts_shifts = amounts == dict.fromkeys(self.shifts, 1)
        counts_hours = is_hours and "work" in of
        for span in self._spans(rule, known):
            if not (hers := [day for day in span if self.is_there(nurse, day)]):
                continue
            low, high = self._limits(rule, nurse, span)
            counted = [day for day in hers if day in known and self.is_on(rule, day)]
            if not known.keys() >= {*hers} or (
                counts_hours and any(day < 0 and self.leave(nurse, day) for day in counted)
            ):
                low = -inf
            total = sum(amounts.get(known[day], 0) for day in counted)
            if None in of:
                total += sum(not (known[day] or self.leave(nurse, day)) for day in counted)
            if counts_hours:
                credited = (day for day in counted if not (self.is_frozen(day) and known[day]))
                credits = (entry for day in credited for entry in self.leave(nurse, day))
                total += sum(minutes(entry.get("hours", 0)) for entry in credits)
            if not rule.keys() & {"each", "window", "on"}:
                total += self.history(nurse).get("shifts", 0) * counts_shifts
                total += minutes(self.history(nurse).get("hours", 0)) * counts_hours
            unknown = sum(known[day] == "work" for day in counted)
            least = min(miss(total + unknown * each, low, inf) for each in possible)
            least += min(miss(total + unknown * each, -inf, high) for each in possible)
            yield -(-least // number(rule.get("per", 1)))

    def _spans(self, rule, known):
        """The days of each period or window, whether they are known or not."""
        if "window" in rule:
            windows = _windows(list(known), rule["window"])
            return [range(days[-1] + 1 - rule["window"], days[-1] + 1) for days, _ in windows]
        if "each" not in rule:
            return [self.days]
        into_week = (
            self.date(0).weekday() - WEEKDAYS.index(self.ward.get("week_start", "Mon"))
        ) % 7
        period_of = {
            "week": lambda day: (day + into_week) // 7,
            "fortnight": lambda day: (day + into_week) // 14,
            "month": lambda day: self.date(day).month,
        }[rule["each"]]
        periods = [list(days) for _, days in groupby(range(-40, len(self.days) + 40), period_of)]
        return [days for days in periods if set(days) & set(self.days)]

    def _weekly_rest(self, rule, nurse, known):
        known = known | self.following(nurse)
        busy = []
        for day, shift in known.items():
            spans = [self.span(s) for s in self.shifts if shift in (s, "work")]
            if spans:
                starts, ends = zip(*spans, strict=True)
                busy.append((day * DAY + max(starts), day * DAY + min(ends)))
        for week in self._spans({"each": "week"} | rule, known):
            first, last = week[0] * DAY, (week[-1] + 1) * DAY
            begins = [first, *(end for _, end in busy if first < end < last)]
            rests = [(begin, begin + minutes(rule["min"])) for begin in begins]
            yield not any(
                stop <= last and all(end <= begin or start >= stop for start, end in busy)
                for begin, stop in rests
            )

    def _run(self, rule, nurse, known):
        of = self.members(rule.get("of", "work"))
        neutral = {day for day in known if any(e.get("neutral") for e in self.leave(nurse, day))}
        neutral |= {day for day in known if not self.is_there(nurse, day)}
        flags = {day: shift in of and day not in neutral for day, shift in known.items()}
        later = takewhile(
            lambda pair: (
                pair[1] in of and not any(e.get("neutral") for e in self.leave(nurse, pair[0]))
            ),
            self.following(nurse).items(),
        )
        return _run_misses(rule, flags, neutral, len(list(later)))

    def _pattern(self, rule, nurse, known):
        has_limits = rule.get("max", inf if "min" in rule else 0) != 0 or rule.get("squared")
        in_periods = rule.keys() & {"each", "window"}
        spans = self._spans(rule, known)
        known = known if has_limits or in_periods else known | self.following(nurse)
        known = {day: shift for day, shift in known.items() if self.is_there(nurse, day)}

        def fits(day, step):
            is_leave = known[day] is None and self.leave(nurse, day)
            return known[day] in self.members(step) or bool(is_leave and "leave" in listed(step))

        head, *later = rule["steps"]
        enough = any if rule.get("any_later") else all
        matches = [
            (day, day + len(later))
            for day in known
            if day < len(self.days) and day + len(later) in known and self.is_on(rule, day)
            if "weekday" not in rule or self._is_named(rule["weekday"], day)
            if fits(day, head) and enough(fits(day + i, step) for i, step in enumerate(later, 1))
        ]
        low, high = rule.get("min", 0), rule.get("max", inf if "min" in rule else 0)
        if not in_periods:
            yield miss(sum(last >= 0 for _, last in matches), low, high)
        for span in spans if in_periods else ():
            lasts = [last for first, last in matches if first in span and last in span]
            most = max(high, sum(last < 0 for last in lasts))  # excess within the history is free
            yield miss(len(lasts), low * (known.keys() >= {*span}), most)

    def _weekend_days(self, rule, days):
        """The days of each weekend, cut to `days`."""
        weekend = weekdays(rule.get("weekend", "Sat-Sun"))
        days = list(days)
        flags = [self.date(day).weekday() in weekend for day in days]
        return [days[start:stop] for start, stop in runs(flags)]

    def _worked_weekends(self, rule, known, days):
        """Whether each weekend is worked, by its last day, unless too little of it is known."""
        length = len(weekdays(rule.get("weekend", "Sat-Sun")))
        return {
            weekend[-1]: is_worked
            for weekend in self._weekend_days(rule, days)
            if (is_worked := any(map(known.get, weekend)))
            or weekend[-1] >= 0
            or len(weekend) == length
        }

    def _away(self, rule, nurse):
        """The last day of each weekend that has none of her days."""
        weekends = self._weekend_days(rule, self.days)
        return {days[-1] for days in weekends if not any(self.is_there(nurse, d) for d in days)}

    def _weekends(self, rule, nurse, known):
        limits = rule.get("min", 0), rule.get("max", inf)
        if "window" in rule:
            worked = self._worked_weekends(rule, known, known)
            for window, is_whole in _windows(list(worked), rule["window"]):
                is_owed = is_whole and self._away(rule, nurse).isdisjoint(window)
                yield miss(sum(map(worked.get, window)), limits[0] * is_owed, limits[1])
        else:
            worked = self._worked_weekends(rule, known, self.days)
            yield miss(sum(worked.values()) + self.history(nurse).get("weekends", 0), *limits)

    def _weekend_run(self, rule, nurse, known):
        # A ward of version 1 with the first release's keys leaves out the history.
        is_basic = "holidays" not in self.ward and "version" not in self.ward
        worked = self._worked_weekends(rule, known, self.days if is_basic else known)
        steps = dict(enumerate(worked, -sum(day < 0 for day in worked)))
        away = {step for step, day in steps.items() if day in self._away(rule, nurse)}
        is_free = rule.get("of") == "off"
        flags = {step: worked[day] != is_free and step not in away for step, day in steps.items()}
        return _run_misses(rule, flags, away)

    def _complete_weekends(self, rule, nurse, known):
        for days in self._weekend_days(rule, (d for d in self.days if self.is_there(nurse, d))):
            for start, stop in runs(bool(known[day]) for day in days):
                yield len(days) - (stop - start)

    def _same_shift_weekends(self, rule, nurse, known):
        for days in self._weekend_days(rule, (d for d in self.days if self.is_there(nurse, d))):
            row = [known[day] for day in days]
            yield sum(len(row) - row.count(shift) for shift in set(row) - {None})

    def _rest(self, rule, nurse, known):
        worked = [(day, shift) for day, shift in (known | self.following(nurse)).items() if shift]
        for (day, first), (next_day, second) in pairwise(worked):
            yield (
                next_day >= 0
                and day < len(self.days)
                and second in self.members(rule.get("before", "work"))
                and all(
                    shift in self.members(rule.get("of", "work"))
                    and (next_day - day) * DAY + self.span(second)[0] - self.span(shift)[1]
                    < minutes(rule["min"])
                    for shift in (self.shifts if first == "work" else [first])
                )
            )

    def _fair(self, rule, nurse, known):
        """In version 2, a ward with staffing states the total."""
        of = self.members(rule.get("of", "work"))
        days = [day for day in self.days if self.is_on(rule, day)]
        holders = self.named(rule)
        wanted = {
            place: target
            for place, cover in self._demand().items()
            if place[0] in days and place[1] in of and rule.get("skill") in (None, place[2])
            if (target := cover.get("target", cover.get("min", 0)))
        }
        present = {
            n["id"]: sum(self.is_there(n, d) and not self.leave(n, d) for d in days)
            for n in holders
        }
        if self.ward.get("version") == 2:
            able = {
                place: [n["id"] for n in holders if self._can_work(n, *place)] for place in wanted
            }
            wanted = {place: target for place, target in wanted.items() if able[place]}
            present = {
                n["id"]: sum(any(self._can_work(n, day, s) for s in of - {"work"}) for day in days)
                * ("total" in rule or any(n["id"] in names for names in able.values()))
                for n in holders
            }
        parts = {n["id"]: Fraction(str(n.get("fte", 1))) * present[n["id"]] for n in holders}
        amount = rule.get("total", sum(wanted.values()))
        share = amount * parts[nurse["id"]] / (sum(parts.values()) or 1)
        due = max(share - self.opening(rule, nurse), 0)
        yield miss(sum(known[day] in of for day in days), floor(due) * bool(share), ceil(due))

    def _can_work(self, nurse, day, shift, skill=None):
        """Whether no leave, hard request or one hard rule bars the nurse from that shift."""
        skills = nurse.get("skills", [])
        if self.leave(nurse, day) or skill not in (None, *skills):
            return False
        if not self.may_work(nurse, day, shift):
            return False
        for entry in self.ward["requests"]:
            if _is_hard(entry) and nurse["id"] in entry["nurse"] and self.is_on(entry, day):
                is_named = shift in self.members(entry.get("want") or entry["avoid"])
                in_all_skills = "skill" not in entry or skills == [entry["skill"]]
                if (
                    (is_named and in_all_skills)
                    if "avoid" in entry
                    else not (is_named or "on" in entry)
                ):
                    return False
        rules = (r for r in self.ward["rules"] if _is_hard(r) and nurse in self.named(r))
        return not any(self.is_on(r, day) and self._bars(r, nurse, day, shift) for r in rules)

    def _bars(self, rule, nurse, day, shift):
        if rule["rule"] in ("shifts", "hours", "total"):
            spans = self._spans(rule, dict.fromkeys(self.days))
            hers = (span for span in spans if any(self.is_there(nurse, day) for day in span))
            most = max((self._limits(rule, nurse, span)[1] for span in hers), default=inf)
            amounts = self._amounts(rule)
            return amounts.get(shift, 0) > most and min(amounts.values(), default=0) >= 0
        if rule["rule"] == "weekends":
            return rule.get("max") == 0 and self._is_named(rule["weekend"], day)
        return (
            len(rule.get("steps", [])) == 1
            and shift in self.members(rule["steps"][0])
            and rule.get("max", inf if "min" in rule else 0) == 0
            and ("weekday" not in rule or self._is_named(rule["weekday"], day))
        )

    def _leave(self, entry, roster):
        return self._requests(entry | {"avoid": "work"}, roster)

    def _fixed(self, entry, roster):
        return self._requests(entry | {"want": entry["shift"]}, roster)

    def _requests(self, entry, roster):
        of = self.members(entry.get("want") or entry["avoid"])
        for nurse in listed(entry["nurse"]):
            for day in self.days:
                is_in = _is_in(roster[nurse][day], of, entry.get("skill"))
                is_hers = self.is_there(self.nurse(nurse), day)
                is_booked = all(self.shifts.get(shift, {}).get("booked") for shift in of)
                yields = is_booked and "want" in entry and _is_hard(entry)
                if is_hers and not (yields and self.leave(self.nurse(nurse), day)):
                    yield self.binds(entry, day) and is_in != ("want" in entry)

    def _staffing(self, entry, roster):
        """A hard limit that last night's frozen shifts put out of reach is let pass too."""
        low, high = entry.get("min", 0), entry.get("max", inf)
        for day, today, before, places in self._counts(entry, roster):
            is_lost = self.is_frozen(day - 1) and (before > high or before + places < low)
            if self.binds(entry, day) and not (_is_hard(entry) and is_lost):
                yield miss(today + before, low, high)

    def heads(self, entry, roster):
        """The number of nurses in each count that a staffing entry makes."""
        return [today + before for _, today, before, _ in self._counts(entry, roster)]

    def _counts(self, entry, roster):
        """Each count's day, its heads of that day and of the day before, and the most of the first.

        That most is infinite where no shift of the day before can count.
        """
        nurses = self.named(entry)
        for day in self.days:
            for today, yesterday in self._pieces(entry) if self.is_on(entry, day) else []:
                heads = [0, 0]
                for nurse in nurses:
                    row = roster[nurse["id"]]
                    before = row[day - 1] if day else self.known(nurse, roster).get(-1)
                    if before and not day and entry.get("skill") in nurse.get("skills", []):
                        before += "/" + entry["skill"]  # the history names none, so any held counts
                    heads[0] += _is_in(row[day], today, entry.get("skill"))
                    heads[1] += _is_in(before, yesterday, entry.get("skill"))
                yield day, *heads, len(nurses) * bool(today) if yesterday else inf

    def _pieces(self, entry):
        """For each piece of a staffing entry, the shifts that count on its day and the last."""
        if "between" not in entry:
            return [(self.members(entry["shift"]), set())]
        low, high = map(minutes, entry["between"])
        spans = {shift: self.span(shift) for shift in self.shifts}
        times = {time % DAY for span in spans.values() for time in span}
        return [
            [
                {
                    s
                    for s, (start, end) in spans.items()
                    if start <= first + ago and last + ago <= end
                }
                for ago in (0, DAY)
            ]
            for first, last in pairwise([low, *sorted(t for t in times if low < t < high), high])
        ]

    def _pairs(self, entry, roster):
        of = self.members(entry.get("of", "work"))
        for day in self.days:
            cells = (roster[nurse][day] for nurse in (entry["nurse"], *listed(entry["other"])))
            own, *others = (cell and cell.split("/")[0] for cell in cells)
            if self.binds(entry, day) and own in of:
                yield others.count(own) if entry["rule"] == "apart" else own not in others

    def _demand(self):
        """The cover entry of each day, shift and skill. Each entry names one date."""
        start = self.ward["start"]
        return {((c["on"] - start).days, c["shift"], c.get("skill")): c for c in self.ward["cover"]}

    def _cover(self, roster):
        for (day, shift, skill), cover in self._demand().items():
            staffed = sum(_is_in(row[day], {shift}, skill) for row in roster.values())
            target = cover.get("target", cover.get("min", 0))
            is_missed = miss(staffed, cover.get("min", 0), cover.get("max", inf))
            yield inf if is_missed and not self.is_frozen(day) else 0
            yield cover.get("under_weight", 0) * max(target - staffed, 0)
            yield cover.get("over_weight", 0) * max(staffed - target, 0)


def _is_hard(entry):
    return entry.get("weight", "hard") == "hard"


def _priced(entry, misses):
    units = sum(amount**2 if entry.get("squared") else amount for amount in misses)
    return (inf if units else 0) if _is_hard(entry) else entry["weight"] * units


def _is_in(cell, shifts, skill):
    if cell is None:
        return None in shifts
    shift, _, own_skill = cell.partition("/")
    return shift in shifts and skill in (None, own_skill)


def _windows(days, length):
    """Each `length` consecutive `days` that end in the horizon, and whether that many are known."""
    if len(days) < length:
        return [(days, False)]
    windows = (days[stop - length : stop] for stop in range(length, len(days) + 1))
    return [(window, True) for window in windows if window[-1] >= 0]


def _run_misses(rule, flags, neutral=(), later=0):
    """The miss of each run in `flags`, whose negative keys are the history.

    A run that reaches the end goes on for `later` days.
    """
    first = min(flags, default=0)
    for start, stop in runs(flags.values()):
        length = stop - start
        if first + stop < 0:
            continue
        is_open = (
            (start == 0 and rule.get("open_start", True))
            or (stop == len(flags) and rule.get("open_end", True))
            or first + start - 1 in neutral
            or first + stop in neutral
        )
        more = later * (stop == len(flags))
        if "lengths" in rule and length + more > max(rule["lengths"]):
            yield first + stop > 0  # excess within the history is free
        elif "lengths" in rule:
            yield not is_open and length not in rule["lengths"]
        else:
            longest = max(rule.get("max", inf), -first - start)
            yield miss(length, 0 if is_open else rule.get("min", 0), inf)
            yield miss(length + min(more, rule.get("max", 0)), 0, longest)

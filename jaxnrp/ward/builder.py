"""`Ward`: a ward stated piece by piece. Each entry of a ward file is one call of its methods."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from jaxnrp.model import limits
from jaxnrp.model.errors import some
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import fold
from jaxnrp.model.roster import Roster, RosterLike, split_cell, with_absent_off
from jaxnrp.model.rules import HARD, OFF, Request, SideRow
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.cover import parse_demand
from jaxnrp.ward.draft import FIXED_LABEL, LEAVE_LABEL, REQUEST_LABEL, Draft
from jaxnrp.ward.horizon import Day, Days, make_horizon, weekday
from jaxnrp.ward.nurses import parse_recent
from jaxnrp.ward.replanning.instance import replan, with_agreed
from jaxnrp.ward.review import review
from jaxnrp.ward.rows import pairs, staffing, sums
from jaxnrp.ward.rules.kinds import FollowingDay
from jaxnrp.ward.rules.parsing import RuleParser
from jaxnrp.ward.shift_sets import parse_shift, shift_set, work_set
from jaxnrp.ward.statement import VERSION, Statement
from jaxnrp.ward.values import Hours, Names, Time, Weight, fault

ONLY_CONTRACT = "Standard"
_COMMON_RULE_KEYS = ("self", "rule", "weight", "contract", "nurse", "group", "label")
_DAYS_AFTER = 31  # on which leave and fixed shifts may be known beyond the horizon


class Ward:
    """A ward in the planner's words, which `build` turns into an `Instance`.

    Give the horizon as `start` with `days` or `end`, or without dates as `days` and
    `first_weekday`. Add the shifts first, and each nurse before anything that names them.
    A mistake raises `InputError` from the call that makes it.

    Wherever `on` is taken, it is a date, a weekday, a span such as "Mon-Fri", "holidays" or a list
    of these; with `until`, it is the first day of a period. A ward without dates numbers its days
    from 0. `version` is that of the ward file whose meanings the keys have; give 2 for a new ward.
    """

    def __init__(
        self,
        name: str,
        *,
        start: Day | None = None,
        days: int | None = None,
        end: Day | None = None,
        first_weekday: str | None = None,
        skills: Names = (),
        contracts: Names = (),
        date_order: str | None = None,
        under_label: str = Instance.under_label,
        over_label: str = Instance.over_label,
        holidays: Days = (),
        week_start: str | None = None,
        codes: Mapping[str, str] | None = None,
        time_zone: str | None = None,
        version: int = 1,
    ) -> None:
        texts = {"name": name, "under_label": under_label, "over_label": over_label}
        settings: values.Entry = {key: values.text(key, text) for key, text in texts.items()}
        if week_start is not None:
            settings["week_start"] = weekday("week_start", week_start)
        if codes is not None:
            settings["codes"] = values.codes(codes)
        if time_zone is not None:
            settings["time_zone"] = values.time_zone(time_zone)
        horizon = make_horizon(start, days, end, first_weekday, date_order)
        self.horizon = horizon.with_holidays(holidays)
        self._draft = Draft(
            version=values.whole("version", version, 1, VERSION),
            settings=settings,
            skills=values.new_names("skills", "skill", skills, limits.MAX_SKILLS),
            contracts=values.new_names("contracts", "contract", contracts, limits.MAX_NURSES)
            or {ONLY_CONTRACT: None},
        )
        self._published: tuple[Roster, int, int | None] | None = None

    def add_shift(
        self,
        id: str,
        *,
        hours: Hours | None = None,
        start: Time | None = None,
        end: Time | None = None,
        booked: bool = False,
    ) -> None:
        """Add a shift. Its `hours`, 7.5 or "7:30", are those from `start` to `end` unless given.

        A `booked` shift is worked only where it is fixed.
        """
        if self._draft.nurses or self._draft.rules or self._draft.staffing or self._draft.sums:
            raise fault("id", "shifts must be added before rules and nurses")
        shift = parse_shift(id, hours, start, end, booked, self._draft.shifts)
        self._draft.shifts[shift.id] = shift

    def add_rule(
        self,
        rule: str,
        *,
        weight: Weight,
        contract: Names | None = None,
        nurse: Names | None = None,
        group: Names | None = None,
        label: str | None = None,
        of: Names | None = None,
        min: int | Hours | None = None,
        max: int | Hours | None = None,
        per: int | Hours | None = None,
        per_week: Hours | None = None,
        within: Hours | None = None,
        amounts: Mapping[str, int] | None = None,
        off_amounts: Sequence[tuple[Day, int]] | None = None,
        on: Days | None = None,
        until: Day | None = None,
        each: str | None = None,
        window: int | None = None,
        scaled: bool | None = None,
        squared: bool | None = None,
        skill: Names | None = None,
        total: int | None = None,
        lengths: int | Collection[int] | None = None,
        open_start: bool | None = None,
        open_end: bool | None = None,
        neutral: Days | None = None,
        continues: bool | None = None,
        before: Names | None = None,
        steps: Sequence[Names] | None = None,
        weekday: str | None = None,
        any_later: bool | None = None,
        weekend: Names | None = None,
        symbols: Sequence[Names] | None = None,
        moves: Sequence[object] | None = None,
    ) -> None:
        """Add a rule to the named contracts or nurses, or to all, at `weight` a unit or as "hard".

        `rule` is one of "shifts", "hours", "total", "fair", "run", "rest", "weekly_rest",
        "pattern", "weekends", "weekend_run", "complete_weekends", "same_shift_weekends" and
        "machine". Each takes some of the other arguments. `group` narrows for whom the rule holds.
        """
        given = {k: v for k, v in locals().items() if v is not None and k not in _COMMON_RULE_KEYS}
        draft = self._draft
        parser = RuleParser(rule, label, weight, given, draft.shifts, draft.skills, self.horizon)
        draft.add_rules(parser.templates(), contract, nurse, group, scaled, continues)

    def add_nurse(
        self,
        id: str,
        *,
        contract: str | None = None,
        skills: Names | None = None,
        fte: float | str = 1,
        groups: Names = (),
        start: Day | None = None,
        end: Day | None = None,
    ) -> None:
        """Add a nurse. `contract` is needed if the ward has several, `skills` if it has any.

        `fte` is her part of full time, and `groups` are free names by which staffing counts her.
        `start` and `end` are her first and last day in the ward.
        """
        first = None if start is None else self.horizon.day("start", start)
        last = None if end is None else self.horizon.day("end", end)
        if first is not None and last is not None and last < first:
            raise values.out_of_order("start", start, "end", end)
        days = self.horizon.days
        self._draft.add_nurse(id, contract, skills, fte, groups, days, start=first, end=last)

    def add_cover(
        self,
        shift: Names,
        *,
        skill: str | None = None,
        on: Days | None = None,
        until: Day | None = None,
        min: int | None = None,
        target: int | None = None,
        max: int | None = None,
        under_weight: int | None = None,
        over_weight: int | None = None,
    ) -> None:
        """Ask for nurses on a shift: `min` and `max` are hard, and missing `target` has a cost.

        Cover for a date replaces that for holidays, then weekdays, then every day.
        """
        demand = parse_demand(min, target, max, under_weight, over_weight)
        self._draft.add_cover(shift, skill, self.horizon.pick(on, until), demand, self.horizon)

    def add_staffing(
        self,
        shift: Names | None = None,
        *,
        weight: Weight,
        between: Sequence[Time] | str | None = None,
        group: Names | None = None,
        nurse: Names | None = None,
        skill: Names | None = None,
        on: Days | None = None,
        until: Day | None = None,
        min: int | None = None,
        max: int | None = None,
        label: str = staffing.STAFFING_LABEL,
    ) -> None:
        """Limit the nurses on some shifts together, or at work `between` two times, on each day.

        `group`, `nurse` and the `skill` worked narrow who counts. Entries may overlap.
        """
        draft = self._draft
        if min is None and max is None:
            raise fault("min", "staffing needs a min, a max or both")
        named = "/work" if shift is None else shift
        shifts = work_set("shift", named, draft.shifts, "staffing counts work, not days off")
        entry = staffing.Staffing(
            **self._row_fields(label, weight, on, until),
            **staffing.parse_limits(min, max),
            shifts=shifts,
            between=staffing.parse_between(between, shifts, draft.shifts),
            groups=values.narrowing("group", group, draft.groups),
            nurses=values.narrowing("nurse", nurse, draft.nurses),
            skills=values.narrowing("skill", skill, draft.skills),
        )
        draft.count_terms(len(entry.days) * len(shifts) * (1 if between is None else 2))
        draft.staffing.append(entry)

    def add_pair(
        self,
        rule: str,
        nurse: str,
        other: Names,
        *,
        weight: Weight,
        of: Names = "/work",
        on: Days | None = None,
        until: Day | None = None,
        label: str | None = None,
    ) -> None:
        """Have `nurse` work each shift "apart" from each `other`, or "with" at least one."""
        draft = self._draft
        kind = values.choose("rule", "pair rule", rule, pairs.PAIR_LABELS)
        entry = pairs.Pair(
            **self._row_fields(
                pairs.PAIR_LABELS[kind] if label is None else label, weight, on, until
            ),
            rule=kind,
            nurse=values.choose("nurse", "nurse", nurse, draft.nurses),
            others=draft.choose_nurses("other", other),
            shifts=work_set("of", of, draft.shifts, "a pair is about work, not days off"),
        )
        if not entry.others or entry.nurse in entry.others:
            raise fault("other", f"other must name one or more nurses beside {entry.nurse!r}")
        draft.count_terms(len(entry.days) * len(entry.shifts) * len(entry.others))
        draft.pairs.append(entry)

    def add_sum(
        self,
        name: str,
        *,
        on: Day,
        terms: Sequence[Mapping[str, object]],
        weight: Weight,
        min: int | None = None,
        max: int | None = None,
        label: str = sums.SUM_LABEL,
    ) -> None:
        """Limit any sum of assignments. Reports show it as `name`, under the day `on`."""
        draft = self._draft
        day = self.horizon.inner_day("on", on)
        names = (draft.nurses, draft.shifts, draft.skills)
        row = SideRow(
            **staffing.parse_limits(min, max, -limits.MAX_NURSES),
            label=values.text("label", label),
            weight=values.weight(weight),
            terms=tuple(sums.parse_term(t, day, self.horizon, *names) for t in values.items(terms)),
            day=day,
            subject=values.text("name", name),
        )
        draft.count_terms(len(row.terms))
        draft.sums.append(row)

    def add_leave(
        self,
        nurse: Names,
        *,
        on: Days,
        until: Day | None = None,
        label: str = LEAVE_LABEL,
        hours: Hours = 0,
        neutral: bool = False,
    ) -> None:
        """Keep a nurse off work on these days, as a hard rule, and credit her `hours` for each.

        A `neutral` day belongs to no run, whether of work or of days off.
        """
        minutes = values.minutes("hours", hours, 0, limits.MAX_AMOUNT)
        neutral = values.flag("neutral", neutral, False)
        known = FollowingDay(frozenset({OFF}), is_leave=True, is_neutral=neutral)
        days = self._known_days(nurse, on, until, known)
        request = Request(label=label, weight=HARD, day=None, shifts=frozenset(self._draft.shifts))
        self._add_request(nurse, days, None, request)
        for name in self._draft.choose_nurses("nurse", nurse) if days else ():
            self._draft.nurses[name].add_leave(days, minutes, neutral)

    def add_fixed(
        self,
        nurse: Names,
        *,
        on: Days,
        shift: Names,
        until: Day | None = None,
        skill: str | None = None,
        label: str = FIXED_LABEL,
        agreed: bool = False,
    ) -> None:
        """Put a nurse on a shift on these days, as a hard rule.

        What `agreed` cells break by themselves is let pass.
        """
        shifts = shift_set("shift", shift, self._draft.shifts)
        request = Request(label=label, weight=HARD, day=None, shifts=shifts, wanted=True)
        request = replace(request, agreed=values.flag("agreed", agreed, False))
        is_always = on is None and until is None and not request.agreed
        days = [None] if is_always else self._known_days(nurse, on, until, FollowingDay(shifts))
        self._add_request(nurse, days, skill, request)

    def add_request(
        self,
        nurse: Names,
        *,
        weight: Weight,
        want: Names | None = None,
        avoid: Names | None = None,
        on: Days | None = None,
        until: Day | None = None,
        skill: str | None = None,
        label: str = REQUEST_LABEL,
    ) -> None:
        """Charge `weight` for each day on which a nurse misses `want`, or gets `avoid`.

        Either names shifts, "work" or "off". Without `on`, the request holds for every day.
        """
        if (want is None) == (avoid is None):
            raise fault("want", "a request needs either want or avoid")
        key, named = ("avoid", avoid) if want is None else ("want", want)
        request = Request(
            label=label,
            weight=values.weight(weight),
            day=None,
            shifts=shift_set(key, named, self._draft.shifts),
            wanted=want is not None,
        )
        days = [None] if on is None and until is None else self.horizon.pick(on, until)
        self._add_request(nurse, days, skill, request)

    def add_history(
        self,
        nurse: str,
        *,
        recent: str | Sequence[str | None] | None = None,
        shifts: int = 0,
        weekends: int = 0,
        hours: Hours = 0,
    ) -> None:
        """State what a nurse did before the horizon.

        `recent` lists a shift, "work", "off" or "leave" for each day up to that before the first.
        `shifts`, `weekends` and `hours` already count towards the rules of those names.
        """
        record = self._draft.nurses[values.choose("nurse", "nurse", nurse, self._draft.nurses)]
        stated = replace(
            parse_recent(record.nurse, recent, self._draft.shifts),
            assignments=values.whole("shifts", shifts),
            weekends=values.whole("weekends", weekends),
            minutes=values.minutes("hours", hours),
        )
        record.add_history(stated)

    def add_balance(self, nurse: str, rule: str, amount: Hours) -> None:
        """State the shifts or hours that a nurse has worked above her due. So much less is due now.

        `rule` is the label of a "fair" rule, or of one with `per_week`.
        """
        self._draft.add_balance(nurse, rule, values.amount("amount", amount))

    def add_last_roster(self, roster: RosterLike) -> None:
        """Take each nurse's recent days from a roster that ends the day before the horizon."""
        if not isinstance(roster, Mapping):
            raise fault("last_roster", "a roster must map each nurse id to a list of cells")
        for nurse, row in roster.items():
            if isinstance(row, str) or not isinstance(row, Collection):
                raise fault("last_roster", f"nurse {nurse!r} needs a list of cells, one a day")
            days = [split_cell(cell)[0] if isinstance(cell, str) else cell for cell in row]
            self.add_history(nurse, recent=days)

    def add_published(
        self, roster: RosterLike, *, weight: Weight = 1, frozen_until: Day | None = None
    ) -> None:
        """Re-plan `roster` at `weight` for each cell that changes.

        Days up to and including `frozen_until` are kept, whatever they break.
        """
        if self._published is not None:
            raise fault("roster", "a ward has one published roster")
        last = -1 if frozen_until is None else self.horizon.day("frozen_until", frozen_until)
        cost = values.weight(weight)
        so_far = outline(self)
        if frozen_until is not None and last < 0:
            advise(f"frozen_until = {frozen_until} has no effect, as it is before the first day")
        frozen_days = len(range(so_far.days)[: max(last + 1, 0)])
        self._published = (with_absent_off(so_far, roster), frozen_days, cost)

    def build(self) -> Instance:
        """The ward as it stands. More can be added afterwards, and built again."""
        instance, statement = self._draft.assemble(self.horizon)
        for text in chain(review(instance, statement), self._unheeded_days(statement)):
            advise(text)
        excused = with_agreed(instance)  # which also names what they break
        if self._published is None:
            return excused
        roster, frozen_days, weight = self._published
        rows = {nurse.id: roster.get(nurse.id, [None] * instance.days) for nurse in instance.nurses}
        return replan(instance, rows, frozen_days, weight)

    def _add_request(
        self, nurse: Names, days: Collection[int | None], skill: str | None, request: Request
    ) -> None:
        if days or self.horizon.passed_over is None:  # a table's old rows may name who has left
            self._draft.add_request(nurse, days, skill, request)

    def _known_days(
        self, nurse: Names, on: Days, until: Day | None, known: FollowingDay
    ) -> list[int]:
        """The days of the horizon that are meant. Those after it are noted as `known`."""
        days = self.horizon.pick(on, until, after=_DAYS_AFTER)
        inside = [day for day in days if day < self.horizon.days]
        later = list(days)[len(inside) :]
        if self._draft.version == 1 and (until is None or not inside):
            for day in later if until is None else later[:1]:
                self.horizon.pass_over(day)
        for name in self._draft.choose_nurses("nurse", nurse) if later else ():
            self._draft.nurses[name].add_later(later, known)
        return inside

    def _unheeded_days(self, statement: Statement) -> Iterator[str]:
        unheeded = []
        for name, record in self._draft.nurses.items() if statement.version > 1 else ():
            gap = self.horizon.days + len(statement.following.get(name, ()))
            hers = record.nurse.within(range(gap, self.horizon.days + _DAYS_AFTER))
            if days := [day for day in record.later if day in hers]:
                unheeded.append(f"{name} from {self.horizon.spell(min(days))}")
        if unheeded:
            yield (
                "leave and fixed shifts after the horizon are passed over from the first day that "
                f"is unknown or contradictory: {some(unheeded)}"
            )

    def _row_fields(
        self, label: str, weight: Weight, on: Days | None, until: Day | None
    ) -> values.Entry:
        return {
            "label": values.text("label", label),
            "weight": values.weight(weight),
            "days": frozenset(self.horizon.pick(on, until)),
        }


def outline(ward: Ward) -> Instance:
    """The ward so far, without its rules: what a sheet or a roster is read against."""
    return ward._draft.outline(ward.horizon)


def version_of(ward: Ward) -> int:
    return ward._draft.version


def adopt_codes(ward: Ward, codes: Mapping[str, str]) -> None:
    """Let `codes` explain the signs that the ward's own codes and shifts do not."""
    so_far = outline(ward)
    taken = {*so_far.meanings, *map(fold, so_far.shift_ids)}
    new = tuple((sign, meaning) for sign, meaning in codes.items() if fold(sign) not in taken)
    ward._draft.settings["codes"] = so_far.codes + new

"""What a `Ward` has been told so far, and the instance that this makes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Cover, History, Instance, Leave, Nurse, Shift
from jaxnrp.model.names import find
from jaxnrp.model.roster import join_cell
from jaxnrp.model.rules import Request, SideRow, WeekendRun
from jaxnrp.model.validation import check_product
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.horizon import Horizon, Precision
from jaxnrp.ward.rows.pairs import Pair
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.rules.kinds import FollowingDay, StatedRule, Template, is_of_first_release
from jaxnrp.ward.shift_sets import one_day
from jaxnrp.ward.statement import Statement
from jaxnrp.ward.values import Entry, fault

LEAVE_LABEL = "Leave"
REQUEST_LABEL = "Requests"
FIXED_LABEL = "Fixed assignments"


@dataclass
class NurseRecord:
    """A nurse without her rules, and what later entries have added to her."""

    nurse: Nurse
    requests: list[tuple[Request, Collection[int | None]]] = field(default_factory=list)
    leave: dict[int, Leave] = field(default_factory=dict)
    later: dict[int, FollowingDay] = field(default_factory=dict)  # after the horizon

    def add_later(self, days: Collection[int], stated: FollowingDay) -> None:
        """Where entries overlap, all of them hold."""
        for day in days:
            known = self.later.get(day, stated)
            self.later[day] = FollowingDay(
                known.shifts & stated.shifts,
                known.is_leave or stated.is_leave,
                known.is_neutral or stated.is_neutral,
            )

    def following(self, first: int) -> tuple[FollowingDay, ...]:
        """The days that are known from `first` on, up to a gap or a contradiction."""
        days = takewhile(lambda day: day in self.later and self.later[day].shifts, count(first))
        return tuple(self.later[day] for day in days)

    def add_leave(self, days: Collection[int], minutes: int, neutral: bool) -> None:
        """Where entries overlap, their hours add up."""
        if minutes and any(self.leave[day].minutes for day in self.leave.keys() & days):
            advise(f"nurse {self.nurse.id!r}: leave with hours overlaps, so both are credited")
        for day in days:
            known = self.leave.get(day, Leave(day=day))
            self.leave[day] = Leave(
                day=day, minutes=known.minutes + minutes, neutral=known.neutral or neutral
            )

    def add_history(self, stated: History) -> None:
        """Each part of a history may come from an entry of its own, but only from one."""
        known = vars(self.nurse.history)
        if any(known[part] and value for part, value in vars(stated).items()):
            raise fault("nurse", f"the history of nurse {self.nurse.id!r} is given twice")
        merged = {part: value or known[part] for part, value in vars(stated).items()}
        self.nurse = replace(self.nurse, history=History(**merged))

    def complete(self, lists_all_leave: bool) -> Nurse:
        """Leave without hours that is not neutral is just a hard request, unless rules read it."""
        days = (self.leave[day] for day in sorted(self.leave))
        listed = tuple(leave for leave in days if lists_all_leave or leave.minutes or leave.neutral)
        daily = tuple(replace(request, day=day) for request, days in self.requests for day in days)
        return replace(self.nurse, leave=listed, requests=daily)


@dataclass(kw_only=True)
class Draft:
    """The entries of a ward, checked and under their usual names. A dict of None is an ordered set.

    `settings` are fields of the instance that are passed on as they are.
    """

    version: int
    settings: Entry
    skills: dict[str, None]
    contracts: dict[str, None]
    shifts: dict[str, Shift] = field(default_factory=dict)
    nurses: dict[str, NurseRecord] = field(default_factory=dict)
    groups: dict[str, None] = field(default_factory=dict)
    rules: list[StatedRule] = field(default_factory=list)
    cover: dict[tuple[Precision, int, str], Cover] = field(default_factory=dict)
    staffing: list[Staffing] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    sums: list[SideRow] = field(default_factory=list)
    terms: int = 0

    def add_nurse(
        self, id: object, contract: object, skills: object, fte: object, groups: object, days: int
    ) -> None:
        name = values.new_name("id", "nurse", id, self.nurses, limits.MAX_NURSES)
        check_product(len(self.nurses) + 1, days, len(self.shifts), len(self.skills))
        if contract is None and len(self.contracts) > 1:
            raise fault("contract", f"nurse {name!r} needs a contract: {', '.join(self.contracts)}")
        if skills is None and self.skills:
            raise fault("skills", f"nurse {name!r} needs skills: {', '.join(self.skills)} or none")
        chosen = next(iter(self.contracts)) if contract is None else contract
        listed = [] if skills is None else skills
        held = values.choose_all("skills", "skill", listed, {"none": None} | self.skills)
        named = (
            values.text("groups", group).strip() for group in values.items(groups, self.groups)
        )
        joined = [find(group, self.groups) or group for group in named if group]
        nurse = Nurse(
            id=name,
            contract=Contract(values.choose("contract", "contract", chosen, self.contracts)),
            skills=frozenset(self.skills.keys() & held),
            fte=values.fte(fte),
            groups=frozenset(joined),
        )
        self.groups |= dict.fromkeys(joined)
        self.nurses[name] = NurseRecord(nurse)

    def add_rules(
        self,
        templates: list[Template],
        contract: object,
        nurse: object,
        group: object,
        scaled: object,
        continues: object,
    ) -> None:
        if contract is not None and nurse is not None:
            raise fault("nurse", "a rule names contracts or nurses; for both, give it twice")
        chosen = list(self.contracts) if contract is None else contract
        fields: Entry = {
            "contracts": tuple(values.choose_all("contract", "contract", chosen, self.contracts)),
            "nurses": values.narrowing("nurse", nurse, self.nurses),
            "groups": values.narrowing("group", group, self.groups),
            "scaled": values.flag("scaled", scaled, False),
            "continues": None if continues is None else values.flag("continues", continues, True),
        }
        self.count_terms(len(fields["nurses"] or fields["contracts"]))
        self.rules += (StatedRule(template=template, **fields) for template in templates)

    def add_cover(
        self,
        shift: object,
        skill: object,
        days: dict[int, Precision],
        demand: Entry,
        horizon: Horizon,
    ) -> None:
        if skill is None and self.skills:
            raise fault("skill", f"cover needs a skill: {', '.join(self.skills)}")
        skill = self.choose_skill(skill)
        added = {}
        for name in values.choose_all("shift", "shift", shift, self.shifts):
            cell = join_cell(name, skill)
            for day, precision in days.items():
                if (precision, day, cell) in self.cover:
                    raise fault("on", f"the cover of {cell} on {horizon.spell(day)} is given twice")
                added[precision, day, cell] = Cover(day=day, shift=name, skill=skill, **demand)
        self.cover |= added

    def add_request(
        self, nurse: object, days: Collection[int | None], skill: object, request: Request
    ) -> None:
        names = self.choose_nurses("nurse", nurse)
        label = values.text("label", request.label)
        request = replace(request, label=label, skill=self.choose_skill(skill))
        if request.skill is not None and not any(request.shifts):
            advise(f"{label!r}: skill has no effect on a day off; name a shift, or leave it out")
        self.count_terms(len(names) * len(days))
        for name in names:
            self.nurses[name].requests.append((request, days))

    def choose_nurses(self, key: str, value: object) -> tuple[str, ...]:
        return tuple(values.choose_all(key, "nurse", value, self.nurses))

    def choose_skill(self, skill: object) -> str | None:
        return None if skill is None else values.choose("skill", "skill", skill, self.skills)

    def count_terms(self, added: int) -> None:
        """A short entry can stand for every nurse on every day, so a file's size bounds nothing."""
        if self.terms + added > limits.MAX_WARD_TERMS:
            raise InputError(
                "the rules of all contracts and the days of all leave, fixed assignments, "
                "requests, staffing and pairs are more than the limit of "
                f"{limits.MAX_WARD_TERMS:,}"
            )
        self.terms += added

    def outline(self, horizon: Horizon, *, lists_all_leave: bool = False) -> Instance:
        """The instance without its rules and side rows, which is enough to read a sheet with."""
        most_precise = {key[1:]: self.cover[key] for key in sorted(self.cover)}
        return Instance(
            **self.settings,
            days=horizon.days,
            start=horizon.start,
            first_weekday=horizon.first_weekday,
            holidays=horizon.holidays,
            shifts=tuple(self.shifts.values()),
            skills=tuple(self.skills),
            nurses=tuple(record.complete(lists_all_leave) for record in self.nurses.values()),
            cover=tuple(most_precise[key] for key in sorted(most_precise)),
        )

    def assemble(self, horizon: Horizon) -> tuple[Instance, Statement]:
        """The instance, without regard to a published roster, and its statement."""
        statement = self._statement(horizon)
        bare = self.outline(horizon, lists_all_leave=statement.reads_leave)
        nurses, side_rows = statement.nurses(bare), statement.side_rows(bare)
        return replace(bare, nurses=nurses, side_rows=side_rows, statement=statement), statement

    def _statement(self, horizon: Horizon) -> Statement:
        continues = self.version > 1 or not self._is_of_first_release(horizon)
        following = {name: record.following(horizon.days) for name, record in self.nurses.items()}

        def settled(rule: StatedRule) -> StatedRule:
            is_unsaid = isinstance(rule.template, WeekendRun) and rule.continues is None
            return replace(rule, continues=True) if is_unsaid and continues else rule

        return Statement(
            version=self.version,
            following={name: days for name, days in following.items() if days},
            contracts=tuple(self.contracts),
            rules=tuple(map(settled, self.rules)),
            staffing=tuple(self.staffing),
            pairs=tuple(self.pairs),
            sums=tuple(self.sums),
        )

    def _is_of_first_release(self, horizon: Horizon) -> bool:
        """Whether release 0.1.0 could read the ward.

        There, runs of weekends did not continue from the history, and its wards keep their costs.
        """
        records = self.nurses.values()
        return (
            not (self.staffing or self.pairs or self.sums or self.groups or horizon.holidays)
            and "week_start" not in self.settings
            and all(shift.start is None for shift in self.shifts.values())
            and all(r.nurse.fte == 1 and not r.nurse.history.minutes for r in records)
            and not any(day.minutes or day.neutral for r in records for day in r.leave.values())
            and all(map(is_of_first_release, self.rules))
        )


def parse_recent(
    name: str, recent: str | Sequence[str | None] | None, shift_ids: Collection[str]
) -> tuple[str | None, ...]:
    """The days of a history, of which no more are kept than any rule could read."""
    days = [] if recent is None else values.items(recent, shift_ids)
    if isinstance(recent, str) and days != [recent] and "" in values.parts(recent):
        advise(
            f"nurse {name!r}: recent = {recent!r} leaves a day blank, which is skipped; "
            'write "off" there for a day off'
        )
    return tuple(one_day("recent", day, shift_ids) for day in days[-limits.MAX_DAYS :])

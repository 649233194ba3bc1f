"""What a `Ward` has been told so far, and the instance that this makes."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Cover, Instance, Nurse, Shift
from jaxnrp.model.names import find
from jaxnrp.model.roster import join_cell
from jaxnrp.model.rules import Request, SideRow, WeekendRun
from jaxnrp.model.validation import check_product
from jaxnrp.ward import values
from jaxnrp.ward.advice import advise
from jaxnrp.ward.horizon import Horizon, Precision
from jaxnrp.ward.nurses import NurseRecord
from jaxnrp.ward.rows.pairs import Pair
from jaxnrp.ward.rows.staffing import Staffing
from jaxnrp.ward.rules.expansion import balance_names
from jaxnrp.ward.rules.kinds import StatedRule, Tally, Template, is_of_first_release
from jaxnrp.ward.statement import Statement
from jaxnrp.ward.values import Entry, fault

LEAVE_LABEL = "Leave"
REQUEST_LABEL = "Requests"
FIXED_LABEL = "Fixed assignments"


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
        self,
        id: object,
        contract: object,
        skills: object,
        fte: object,
        groups: object,
        days: int,
        *,
        start: int | None,
        end: int | None,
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
            start=start,
            end=end,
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
        is_contract = isinstance(templates[0], Tally) and templates[0].per_week is not None
        fields: Entry = {
            "contracts": tuple(values.choose_all("contract", "contract", chosen, self.contracts)),
            "nurses": values.narrowing("nurse", nurse, self.nurses),
            "groups": values.narrowing("group", group, self.groups),
            "scaled": values.flag("scaled", scaled, is_contract),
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
            record = self.nurses[name]
            record.requests.append((request, days))
            dated = [day for day in days if day is not None]
            if dated and not any(record.nurse.within(range(day, day + 1)) for day in dated):
                advise(
                    f"{label!r} of nurse {name!r} is passed over, as she is not in the ward then"
                )

    def add_balance(self, nurse: object, rule: object, amount: float) -> None:
        record = self.nurses[values.choose("nurse", "nurse", nurse, self.nurses)]
        own = record.nurse
        names = balance_names(own, self.rules)
        if (name := find(values.text("rule", rule), names)) is None:
            anyone = {n for r in self.nurses.values() for n in balance_names(r.nurse, self.rules)}
            name = values.choose("rule", "rule with a balance", rule, sorted(anyone))
            advise(f"the balance of nurse {own.id!r} is passed over, as {name!r} is not her rule")
        elif name in dict(own.balances):
            raise fault("rule", f"the balance of nurse {own.id!r} under {name!r} is given twice")
        else:
            record.nurse = replace(own, balances=(*own.balances, (name, amount)))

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
            nurses=tuple(
                record.complete(horizon.days, self.shifts, lists_all_leave=lists_all_leave)
                for record in self.nurses.values()
            ),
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
            and all(shift.start is None and not shift.booked for shift in self.shifts.values())
            and all(r.nurse.fte == 1 and not r.nurse.history.minutes for r in records)
            and all(r.nurse.start is None and r.nurse.end is None for r in records)
            and not any(day.minutes or day.neutral for r in records for day in r.leave.values())
            and all(map(is_of_first_release, self.rules))
        )

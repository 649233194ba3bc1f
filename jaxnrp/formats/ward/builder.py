"""`Ward`: a ward stated piece by piece. Each entry of a ward file is one call of its methods."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxnrp.formats.ward import values
from jaxnrp.formats.ward.horizon import Day, Days, Precision, make_horizon
from jaxnrp.formats.ward.rules import make_rule
from jaxnrp.formats.ward.shift_sets import one_day, shift_set
from jaxnrp.formats.ward.values import Hours, Names, Weight, fault
from jaxnrp.model import limits
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Contract, Cover, History, Instance, Nurse, Shift
from jaxnrp.model.roster import RosterLike, join_cell, split_cell
from jaxnrp.model.rules import HARD, SOME_SHIFT, Request, Rule
from jaxnrp.model.validation import check_product

ONLY_CONTRACT = "Standard"
LEAVE_LABEL, REQUEST_LABEL, FIXED_LABEL = "Leave", "Requests", "Fixed assignments"


class Ward:
    """A ward in the planner's words, which `build` turns into an `Instance`.

    Give the horizon as `start` with `days` or `end`, or without dates as `days` and
    `first_weekday`. Add the shifts first, and each nurse before anything that names them.
    A mistake raises `InputError` from the call that makes it.

    Wherever `on` is taken, it is a date, a weekday, a span such as "Mon-Fri" or a list of these;
    with `until`, it is the first day of a period. A ward without dates numbers its days from 0.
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
    ) -> None:
        self._name = values.text("name", name)
        self.horizon = make_horizon(start, days, end, first_weekday, date_order)
        self._under_label = values.text("under_label", under_label)
        self._over_label = values.text("over_label", over_label)
        self._skills: dict[str, None] = {}
        for skill in values.items(skills):
            new = values.new_name("skills", "skill", skill, self._skills, limits.MAX_SKILLS)
            self._skills[new] = None
        self._rules: dict[str, list[Rule]] = {}
        for contract in values.items(contracts) or [ONLY_CONTRACT]:
            new = values.new_name("contracts", "contract", contract, self._rules, limits.MAX_NURSES)
            self._rules[new] = []
        self._lengths: dict[str, int | None] = {}
        self._nurses: dict[str, Nurse] = {}
        self._requests: dict[str, list[tuple[Request, Collection[int | None]]]] = {}
        self._terms = 0
        self._histories: dict[str, History] = {}
        self._cover: dict[tuple[Precision, int, str], Cover] = {}

    def add_shift(self, id: str, *, hours: Hours | None = None) -> None:
        """Add a shift. Its length, 7.5 or "7:30", is needed only by rules on hours."""
        if self._nurses or any(self._rules.values()):
            raise fault("id", "shifts must be added before rules and nurses")
        name = values.new_name("id", "shift", id, self._lengths, limits.MAX_SHIFTS)
        if "/" in name or name == SOME_SHIFT:
            raise fault("id", f"shift {name!r}: '/' and a lone '*' are reserved in rosters")
        length = None if hours is None else values.minutes("hours", hours, 0, limits.MAX_AMOUNT)
        self._lengths[name] = length

    def add_rule(
        self,
        rule: str,
        *,
        weight: Weight,
        contract: Names | None = None,
        label: str | None = None,
        of: Names | None = None,
        min: int | Hours | None = None,
        max: int | Hours | None = None,
        per: int | Hours | None = None,
        amounts: Mapping[str, int] | None = None,
        open_start: bool | None = None,
        open_end: bool | None = None,
        steps: Sequence[Names] | None = None,
        weekday: str | None = None,
        any_later: bool | None = None,
        weekend: Names | None = None,
    ) -> None:
        """Add a rule to the named contracts, or to all, at `weight` a unit or as "hard".

        `rule` is one of "shifts", "hours", "total", "run", "pattern", "weekends", "weekend_run",
        "complete_weekends" and "same_shift_weekends". Each takes some of the other arguments.
        """
        options = {
            "of": of,
            "min": min,
            "max": max,
            "per": per,
            "amounts": amounts,
            "open_start": open_start,
            "open_end": open_end,
            "weekend": weekend,
            "steps": steps,
            "weekday": weekday,
            "any_later": any_later,
        }
        given = {key: value for key, value in options.items() if value is not None}
        made = make_rule(rule, label, weight, given, self._lengths)
        chosen = list(self._rules) if contract is None else contract
        names = values.choose_all("contract", "contract", chosen, self._rules)
        self._count_terms(len(names))
        for name in names:
            self._rules[name].append(made)

    def add_nurse(
        self, id: str, *, contract: str | None = None, skills: Names | None = None
    ) -> None:
        """Add a nurse. `contract` is needed if the ward has several, `skills` if it has any."""
        name = values.new_name("id", "nurse", id, self._nurses, limits.MAX_NURSES)
        sizes = self.horizon.days, len(self._lengths), len(self._skills)
        check_product(len(self._nurses) + 1, *sizes)
        if contract is None and len(self._rules) > 1:
            raise fault("contract", f"nurse {name!r} needs a contract: {', '.join(self._rules)}")
        if skills is None and self._skills:
            raise fault("skills", f"nurse {name!r} needs skills: {', '.join(self._skills)} or none")
        chosen = next(iter(self._rules)) if contract is None else contract
        terms = Contract(values.choose("contract", "contract", chosen, self._rules))
        held = (
            []
            if skills is None
            else values.choose_all("skills", "skill", skills, {"none": None} | self._skills)
        )
        self._nurses[name] = Nurse(name, terms, frozenset(self._skills.keys() & held))
        self._requests[name] = []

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

        Cover for a date replaces that for its weekday, which replaces that for every day.
        """
        if skill is None and self._skills:
            raise fault("skill", f"cover needs a skill: {', '.join(self._skills)}")
        skill, demand = self._skill(skill), _demand(min, target, max, under_weight, over_weight)
        added: dict[tuple[Precision, int, str], Cover] = {}
        for name in values.choose_all("shift", "shift", shift, self._lengths):
            cell = join_cell(name, skill)
            for day, precision in self.horizon.pick(on, until).items():
                if (precision, day, cell) in self._cover:
                    when = self.horizon.spell(day)
                    raise fault("on", f"the cover of {cell} on {when} is given twice")
                added[precision, day, cell] = Cover(day=day, shift=name, skill=skill, **demand)
        self._cover |= added

    def add_leave(
        self, nurse: Names, *, on: Days, until: Day | None = None, label: str = LEAVE_LABEL
    ) -> None:
        """Keep a nurse off work on these days, as a hard rule."""
        self.add_request(nurse, on=on, until=until, avoid="/work", weight="hard", label=label)

    def add_fixed(
        self,
        nurse: Names,
        *,
        on: Days,
        shift: Names,
        until: Day | None = None,
        skill: str | None = None,
        label: str = FIXED_LABEL,
    ) -> None:
        """Put a nurse on a shift on these days, as a hard rule."""
        shifts = shift_set("shift", shift, self._lengths)
        request = Request(label=label, weight=HARD, day=None, shifts=shifts, wanted=True)
        self._add(nurse, on, until, skill, request)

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
            shifts=shift_set(key, named, self._lengths),
            wanted=want is not None,
        )
        self._add(nurse, on, until, skill, request)

    def add_history(
        self,
        nurse: str,
        *,
        recent: str | Sequence[str | None] | None = None,
        shifts: int = 0,
        weekends: int = 0,
    ) -> None:
        """State what a nurse did before the horizon.

        `recent` lists a shift, "work" or "off" for each day up to the one before the first.
        `shifts` and `weekends` already count towards the rules of those names.
        """
        name = values.choose("nurse", "nurse", nurse, self._nurses)
        days = [] if recent is None else values.items(recent, self._lengths)
        if isinstance(recent, str) and days != [recent] and "" in values.parts(recent):
            # Not an error, since stored wards must go on opening.
            warnings.warn(
                f"nurse {name!r}: recent = {recent!r} leaves a day blank, which is skipped; "
                'write "off" there for a day off',
                stacklevel=2,
            )
        stated = History(
            tuple(one_day("recent", day, self._lengths) for day in days[-limits.MAX_DAYS :]),
            values.whole("shifts", shifts),
            values.whole("weekends", weekends),
        )
        known = vars(self._histories.get(name, History()))
        if any(known[part] and value for part, value in vars(stated).items()):
            raise fault("nurse", f"the history of nurse {name!r} is given twice")
        merged = {part: value or known[part] for part, value in vars(stated).items()}
        self._histories[name] = History(**merged)

    def add_last_roster(self, roster: RosterLike) -> None:
        """Take each nurse's recent days from a roster that ends the day before the horizon."""
        if not isinstance(roster, Mapping):
            raise fault("last_roster", "a roster must map each nurse id to a list of cells")
        for nurse, row in roster.items():
            if isinstance(row, str) or not isinstance(row, Collection):
                raise fault("last_roster", f"nurse {nurse!r} needs a list of cells, one a day")
            days = [split_cell(cell)[0] if isinstance(cell, str) else cell for cell in row]
            self.add_history(nurse, recent=days)

    def build(self) -> Instance:
        """The ward as it stands. More can be added afterwards, and built again."""
        contracts = {name: Contract(name, tuple(rules)) for name, rules in self._rules.items()}
        most_precise = {key[1:]: self._cover[key] for key in sorted(self._cover)}
        return Instance(
            name=self._name,
            days=self.horizon.days,
            start=self.horizon.start,
            first_weekday=self.horizon.first_weekday,
            shifts=tuple(Shift(*pair) for pair in self._lengths.items()),
            skills=tuple(self._skills),
            nurses=tuple(
                replace(
                    nurse,
                    contract=contracts[nurse.contract.id],
                    requests=tuple(
                        replace(r, day=day) for r, days in self._requests[name] for day in days
                    ),
                    history=self._histories.get(name, History()),
                )
                for name, nurse in self._nurses.items()
            ),
            cover=tuple(most_precise[key] for key in sorted(most_precise)),
            under_label=self._under_label,
            over_label=self._over_label,
        )

    def _skill(self, skill: str | None) -> str | None:
        return None if skill is None else values.choose("skill", "skill", skill, self._skills)

    def _add(
        self, nurse: Names, on: Days | None, until: Day | None, skill: str | None, request: Request
    ) -> None:
        names = values.choose_all("nurse", "nurse", nurse, self._nurses)
        days: Collection[int | None] = [None]
        if on is not None or until is not None:
            days = self.horizon.pick(on, until)
        label = values.text("label", request.label)
        request = replace(request, label=label, skill=self._skill(skill))
        self._count_terms(len(names) * len(days))
        for name in names:
            self._requests[name].append((request, days))

    def _count_terms(self, added: int) -> None:
        """A short entry can stand for every nurse on every day, so a file's size bounds nothing."""
        if self._terms + added > limits.MAX_WARD_TERMS:
            raise InputError(
                "the rules of all contracts and the days of all leave, fixed assignments and "
                f"requests are more than the limit of {limits.MAX_WARD_TERMS:,}"
            )
        self._terms += added


def _demand(
    minimum: object, target: object, maximum: object, under_weight: object, over_weight: object
) -> dict[str, Any]:
    if minimum is None and target is None and maximum is None:
        raise fault("min", "cover needs a min, a target or a max")
    if target is None and under_weight is not None:
        raise fault("under_weight", "under_weight prices a missed target, but there is no target")
    least = 0 if minimum is None else values.whole("min", minimum, 0, limits.MAX_NURSES)
    wanted = least if target is None else values.whole("target", target, 0, limits.MAX_NURSES)
    most = None if maximum is None else values.whole("max", maximum)
    if wanted < least:
        raise values.out_of_order("min", least, "target", wanted)
    if most is not None and most < wanted:
        raise values.out_of_order("min" if target is None else "target", wanted, "max", most)
    if wanted > least and under_weight is None:
        raise fault("target", "a target needs an under_weight, the cost of each nurse missing")
    weights = {"under_weight": under_weight, "over_weight": over_weight}
    return {"minimum": least, "target": wanted, "maximum": most} | {
        key: values.whole(key, value, 0, limits.MAX_WEIGHT)
        for key, value in weights.items()
        if value is not None
    }

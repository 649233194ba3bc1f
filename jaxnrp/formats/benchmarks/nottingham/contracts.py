"""A contract's elements, each with the function that translates it."""

from collections.abc import Callable
from dataclasses import replace

from jaxnrp.formats.benchmarks.nottingham import counts, patterns, runs, weekends
from jaxnrp.formats.benchmarks.nottingham.clauses import Clause, Rules
from jaxnrp.formats.benchmarks.nottingham.employees import Employee
from jaxnrp.formats.benchmarks.nottingham.period import WEIGHTLESS, SchedulingPeriod, flag, whole
from jaxnrp.model.limits import MAX_WEIGHT


def _both(name: str, translate: Callable[[Clause], Rules]) -> dict[str, Callable[[Clause], Rules]]:
    return {f"Min{name}": translate, f"Max{name}": translate}


ELEMENTS = {
    "MaxNumAssignments": counts.assignments,
    **_both("DaysOff", counts.days_off),
    **_both("ShiftTypes", counts.shift_types),
    **_both("ShiftTypeRatios", counts.shift_type_ratios),
    **_both("HoursWorked", counts.hours),
    "MaxHoursPerWeek": counts.hours_per_week,
    "MaxHoursPerFortnight": counts.hours_per_week,
    **_both("HoursWorkedBetweenDates", counts.hours_between_dates),
    **_both("ShiftsPerWeek", counts.shifts_per_week),
    **_both("ShiftsPerWeekStartMon", counts.shifts_per_week_from_monday),
    "MaxWorkingDaysPerWeek": counts.working_days_per_week,
    "MaxShiftTypesPerWeek": counts.shift_types_per_week,
    "MaxAssignmentsForDayOfWeek": counts.assignments_by_weekday,
    "MaxWeekendDays": counts.weekend_days,
    "MaxWorkingBankHolidays": counts.bank_holidays,
    "AlternativeSkillCategory": counts.alternative_skill,
    **_both("ConsecutiveWorkingDays", runs.working_days),
    "MaxConsecutiveFreeDays": runs.most_free_days,
    "MinConsecutiveFreeDays": runs.fewest_free_days,
    **_both("ConsecutiveShiftTypes", runs.shift_types),
    **_both("DaysBetweenShiftSeries", runs.days_between_series),
    "ValidNumConsecutiveShiftTypes": runs.valid_lengths,
    "ValidNumConsecutiveShiftGroups": runs.valid_lengths,
    "TwoFreeDaysAfterNightShifts": runs.free_days_after_nights,
    "MaxWorkingWeekends": weekends.working,
    "MaxWeekendsOff": weekends.off,
    "MaxWorkingWeekendsIncFriNight": weekends.working_with_friday_night,
    "MaxWorkingWeekendsInFourWeeks": weekends.working_in_four_weeks,
    **_both("ConsecutiveWorkingWeekends", weekends.consecutive_working),
    **_both("ConsecutiveFreeWeekends", weekends.consecutive_free),
    "CompleteWeekends": weekends.complete,
    "IdenticalShiftTypesDuringWeekend": weekends.identical_shifts,
    "NoNightShiftBeforeFreeWeekend": weekends.no_night_before_free,
    "ValidShiftTypeSuccessions": patterns.successions,
    "BadPatterns": patterns.bad_patterns,
    "GoodPatterns": patterns.good_patterns,
}
WEIGHTS = (*ELEMENTS, "MinTimeBetweenShifts", "MaxShiftsPerDay", "MinNumAssignments")


def rules_of(employee: Employee, period: SchedulingPeriod) -> Rules:
    """All that an employee's contract and requests for periods off come to."""
    contract = employee.contract
    least = contract.get("MinNumAssignments")
    is_set = least and least.text != "0" and flag(least, "on", default=True)
    if least and is_set and (whole(least, "weight") or period.weights["MinNumAssignments"]):
        least.passed_over = "MinNumAssignments is never priced, as the evaluator ignores it"
    contract.skip("Label", "MinNumAssignments", "WeekendDefinition", "StandardPerformance")
    if (per_day := contract.get("MaxShiftsPerDay")) is not None:
        per_day.integer(low=1)  # no roster of ours has two
        contract.skip("MaxShiftsPerDay")
    name = "MinTimeBetweenShifts"
    rest = Clause(
        node=contract, name=name, weight=period.weights[name], period=period, employee=employee
    )
    if rest.weight:
        yield from patterns.rest(rest)
    for name, translate in ELEMENTS.items():
        if (node := contract.get(name)) is None:
            continue
        clause = replace(rest, node=node, name=name, weight=period.weights[name])
        if (weight := node.get("weight")) and name != "MaxWorkingWeekendsIncFriNight":
            clause = replace(clause, weight=weight.integer(high=MAX_WEIGHT))
        is_on = flag(node, "on", default=True) and not node.says("false")
        if is_on and (clause.weight or name.endswith("Patterns")):  # each has a weight of its own
            yield from translate(clause)
        else:
            if is_on and weight is None and name not in period.stated_weights:
                node.passed_over = f"{name} {WEIGHTLESS}"
            node.children[:] = [child for child in node.children if child.was_read]
    for node in employee.periods_off:
        weight_of_request = node["weight"].integer(high=MAX_WEIGHT)
        clause = replace(rest, node=node, name="DaysOffRequestsBetweenDates")
        yield from counts.days_off_between_dates(replace(clause, weight=weight_of_request))

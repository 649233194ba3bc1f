"""A nurse's limits on totals, estimated by a toll on each amount."""

import numpy as np

from jaxnrp.model.instance import Instance, Nurse
from jaxnrp.model.roster import choices
from jaxnrp.model.rules import Total, WeekendTotal
from jaxnrp.model.units import breaches
from jaxnrp.proof.estimate import FINE, Estimate, PerPart, Schedule
from jaxnrp.proof.machines import amounts_by_choice, machines
from jaxnrp.proof.paths import Paths, Prices


class Tolls(Estimate):
    """A total x costs at least toll × (x − maximum), or with a negative toll toll × (x − minimum).

    The tilt is the toll on the largest amount, at most `dearest` in size. Weekends are no sum over
    days, so their totals take no toll. `most` bounds the size of all lines together.
    """

    def __init__(self, instance: Instance, nurse: Nurse, scale: int, dearest: int) -> None:
        self.instance, self.nurse, self.scale = instance, nurse, scale
        totals = (rule for rule in nurse.contract.rules if isinstance(rule, Total | WeekendTotal))
        self.rules = [rule for rule in totals if rule.weight != 0]
        self.pending = [True] * len(self.rules)
        self.amounts = np.zeros((len(self.rules), len(choices(instance))), object)
        self.tilt, self.lowest, self.highest, self.start = np.zeros((4, len(self.rules)), object)
        self.most = dearest * instance.days
        for part, rule in enumerate(self.rules):
            if isinstance(rule, Total):
                self.amounts[part] = amounts_by_choice(instance, rule)
                self.start[part], largest = instance.carried(nurse, rule), self.amounts[part].max()
                toll = dearest * (largest > 0)
                if rule.weight is not None:
                    toll = min(toll, scale * rule.weight * largest // rule.per)
                self.lowest[part] = -toll * (rule.minimum > 0)
                self.highest[part] = toll * (rule.maximum is not None)
                reach = (self.start[part] + (rule.maximum or rule.minimum)) // max(largest, 1)
                self.most += (toll + 1) * (instance.days + reach + 1)
        self.largest = self.amounts.max(axis=1, initial=1)

    def lines(self) -> tuple[int, Prices]:
        constants, slopes = self._lines()
        return sum(constants), slopes.sum(axis=0)

    def errors(self, schedule: Schedule) -> list[int]:
        cells, (constants, slopes) = choices(self.instance), self._lines()
        row, errors = [cells[choice] for choice in schedule], -constants
        errors -= slopes[:, schedule].sum(axis=1)
        for part in np.flatnonzero(self.pending):
            rule = self.rules[part]
            units = sum(breach.units for breach in breaches(self.instance, self.nurse, rule, row))
            if rule.weight is not None:
                errors[part] += units * rule.weight * self.scale
            elif units:
                # More than any line could make up, and most where no toll can help.
                errors[part] += (self.most + 1) * (4 if isinstance(rule, WeekendTotal) else 1)
        return errors.tolist()

    def gradient(self, schedule: Schedule) -> PerPart:
        totals = self.start + self.amounts[:, schedule].sum(axis=1)
        return FINE * (totals - self._limits(totals)) // self.largest

    def settle(self, part: int, paths: Paths) -> None:
        self.pending[part] = False
        self.tilt[part] = self.lowest[part] = self.highest[part] = 0
        rule = self.rules[part]
        for machine in machines(self.instance, self.nurse, rule):
            paths.charge(machine, rule.weight and rule.weight * self.scale)

    def _limits(self, totals: PerPart) -> PerPart:
        """The limit through which each line passes; without a toll, the nearest valid total."""
        limits = np.zeros(len(self.rules), object)
        for part, (rule, tilt) in enumerate(zip(self.rules, self.tilt, strict=True)):
            limits[part] = rule.minimum if tilt < 0 else max(totals[part], rule.minimum)
            if rule.maximum is not None and (tilt > 0 or limits[part] > rule.maximum):
                limits[part] = rule.maximum
        return limits

    def _lines(self) -> tuple[PerPart, Prices]:
        """Rounded down, in Python's integers."""
        constants = self.tilt * (self.start - self._limits(self.start)) // self.largest
        return constants, self.tilt[:, None] * self.amounts // self.largest[:, None]

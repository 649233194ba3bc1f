"""The days that a grid is read for."""

import datetime
from dataclasses import dataclass

from jaxnrp.model.instance import Instance


@dataclass(frozen=True, kw_only=True)
class Period:
    """`days` days from day 0. A grid's columns may lie before or after them.

    With `looks_back`, the grid ends with these days and may begin any time before.
    """

    start: datetime.date | None
    days: int
    first_weekday: int
    looks_back: bool = False

    @classmethod
    def of(cls, instance: Instance) -> "Period":
        return cls(start=instance.start, days=instance.days, first_weekday=instance.first_weekday)

    @classmethod
    def before(cls, instance: Instance) -> "Period":
        """The eve of the horizon, as day 0."""
        eve = None if instance.start is None else instance.start - datetime.timedelta(days=1)
        return cls(start=eve, days=1, first_weekday=instance.weekday(-1), looks_back=True)

    @property
    def near(self) -> range:
        """The days that a sheet of this period is expected to have: looking back, the last week."""
        return range(-6, 1) if self.looks_back else range(self.days)

    def date(self, day: int) -> datetime.date:
        assert self.start is not None, "only a period with dates is asked for one"
        return self.start + datetime.timedelta(days=day)

    def day(self, date: datetime.date) -> int:
        return (date - self.date(0)).days

    def weekday(self, day: int) -> int:
        return (self.first_weekday + day) % 7

    def __contains__(self, day: int | None) -> bool:
        return day is not None and 0 <= day < self.days

    def __str__(self) -> str:
        if self.start is None:
            return "before day 0" if self.looks_back else f"from 0 to {self.days - 1}"
        last = self.date(self.days - 1)
        return f"up to {last}" if self.looks_back else f"from {self.start} to {last}"

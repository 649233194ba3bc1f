"""`jaxnrp.Ward`: the builder, which here takes files too, and notes its calls as a ward's keys."""

import datetime
import inspect
from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import replace
from functools import wraps
from os import PathLike
from typing import Any

from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.rosters.files import read_partial_roster
from jaxnrp.model.fields import plain
from jaxnrp.model.instance import Instance, Source
from jaxnrp.model.roster import RosterLike
from jaxnrp.ward import builder, values
from jaxnrp.ward.horizon import Day
from jaxnrp.ward.values import Entry, Weight

# The method for each list, in the order in which a file's lists are read.
SECTIONS = {
    "shifts": "add_shift",
    "nurses": "add_nurse",
    "rules": "add_rule",
    "cover": "add_cover",
    "staffing": "add_staffing",
    "pairs": "add_pair",
    "sums": "add_sum",
    "leave": "add_leave",
    "fixed": "add_fixed",
    "requests": "add_request",
    "history": "add_history",
    "balances": "add_balance",
}


class Ward(builder.Ward):
    __doc__ = builder.Ward.__doc__

    _keys: Entry

    def build(self) -> Instance:
        """The ward as it stands. More can be added afterwards, and built again."""
        return (
            super()
            .build()
            .with_source(
                Source({key: copy(value) for key, value in self._keys.items()}, "ward.toml")
            )
        )

    def add_published(
        self,
        roster: RosterLike | FilePath,
        *,
        weight: Weight = 1,
        frozen_until: Day | None = None,
        codes: Mapping[str, str] | None = None,
    ) -> None:
        """Re-plan `roster`, or the roster in that file, at `weight` for each cell that changes.

        Days up to and including `frozen_until` are kept, whatever they break. `codes` explains
        signs in the file, beside those of the ward.
        """
        if isinstance(roster, str | PathLike):
            so_far = builder.outline(self)
            own = () if codes is None else values.codes(codes)
            roster = read_partial_roster(replace(so_far, codes=so_far.codes + own), roster)
        elif codes is not None:
            raise values.fault("codes", "codes are for a roster in a file")
        super().add_published(roster, weight=weight, frozen_until=frozen_until)


def _noting(method: Callable[..., None], section: str | None) -> Callable[..., None]:
    """`method`, which also notes its arguments as an entry of `section`, or as the settings."""
    names = list(inspect.signature(method).parameters)[1:]

    @wraps(method)
    def noting(ward: Ward, *arguments: object, **keys: object) -> None:
        method(ward, *arguments, **keys)
        entry = _as_in_file(dict(zip(names, arguments, strict=False)) | keys)
        if section is None:
            ward._keys = {"version": 1} | entry
        else:
            ward._keys.setdefault(section, []).append(entry)

    return noting


def _as_in_file(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    if isinstance(value, Mapping):
        return {str(key): _as_in_file(own) for key, own in value.items() if own is not None}
    if isinstance(value, Collection):
        return [_as_in_file(member) for member in value]
    return "/off" if value is None else str(value)


for _section, _name in [(None, "__init__"), *SECTIONS.items()]:
    setattr(Ward, _name, _noting(getattr(Ward, _name), _section))

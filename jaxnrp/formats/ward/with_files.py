"""`jaxnrp.Ward`: the builder, which here also takes a file where it takes a roster."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.rosters.files import read_partial_roster
from jaxnrp.model.roster import RosterLike
from jaxnrp.ward import builder, values
from jaxnrp.ward.horizon import Day
from jaxnrp.ward.values import Weight


class Ward(builder.Ward):
    __doc__ = builder.Ward.__doc__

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

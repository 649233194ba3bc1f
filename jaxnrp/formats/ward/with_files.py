"""`jaxnrp.Ward`: the builder, which here also takes a file where it takes a roster."""

from os import PathLike

from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.rosters.files import read_roster
from jaxnrp.model.roster import RosterLike
from jaxnrp.ward import builder
from jaxnrp.ward.horizon import Day
from jaxnrp.ward.values import Weight


class Ward(builder.Ward):
    __doc__ = builder.Ward.__doc__

    def add_published(
        self, roster: RosterLike | FilePath, *, weight: Weight = 1, frozen_until: Day | None = None
    ) -> None:
        """Re-plan `roster`, or the roster in that file, at `weight` for each cell that changes.

        Days up to and including `frozen_until` are kept, whatever they break.
        """
        if isinstance(roster, str | PathLike):
            roster = read_roster(self._draft.assemble(self.horizon)[0], roster)
        super().add_published(roster, weight=weight, frozen_until=frozen_until)

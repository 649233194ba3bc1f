"""A caller's own separator and selector, and all that stands between them and the master."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from jaxnrp.cuts.group_lp import GroupLP
from jaxnrp.cuts.lp import LP, duals_shape
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance
from jaxnrp.pricing.given_cuts import checked_cut
from jaxnrp.proof.cut import Cut, Multipliers
from jaxnrp.runtime.clock import Clock, Stopped

Separator = Callable[[LP], Iterable[Cut] | None]
Selector = Callable[[LP, list[Cut], int], Iterable[Cut] | None]


@dataclass(eq=False)
class Hooks:
    """Calls them one at a time. What one raises ends the run, and is kept in `error`.

    A rank-1 cut holds whatever its multipliers are, since the master works out its coefficients and
    right side. So a cut need only be well formed, and on rows that the group has.
    """

    instance: Instance
    clock: Clock
    separator: Separator | None
    selector: Selector | None
    error: BaseException | None = None
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        for name, function in (("separator", self.separator), ("selector", self.selector)):
            if not (function is None or callable(function)):
                raise InputError(f"the {name} must be a function, not {function!r:.80}")

    def separate(self, group: GroupLP) -> list[Cut]:
        return self._call(self.separator, group) if self.separator else []

    def select(self, group: GroupLP, cuts: list[Cut], limit: int) -> list[Cut]:
        if not (self.selector and cuts):
            return cuts
        if group.problem.copies.max() > 1:
            cuts = [group.problem.for_each_copy(cut) if cut.nurses else cut for cut in cuts]
        return self._call(self.selector, group, cuts, limit)

    def _call(self, function: Callable[..., object], group: GroupLP, *more: object) -> list[Cut]:
        with self._lock:
            # `clock.check` could give the core to a thread that then waits for this lock.
            if self.clock.is_over():
                raise Stopped
            try:
                return self._admitted(function(LP(self.instance, (group,)), *more), group)
            except BaseException as error:
                self.error = error
                self.clock.halt()
                raise Stopped from error

    def _admitted(self, answer: object, group: GroupLP) -> list[Cut]:
        """Each cut once, without the rows that the group lacks. What remains is a cut too."""
        if not isinstance(answer, Iterable | None):
            raise InputError(f"a separator or selector returns a list of cuts, not {answer!r:.80}")
        sizes = {"cells": math.prod(duals_shape(self.instance)), "nurses": group.problem.shape[0]}
        cells, nurses = set(group.problem.cells.tolist()), set(group.problem.nurses.tolist())
        admitted: dict[Cut, None] = {}
        for given in () if answer is None else answer:
            cut = checked_cut(given, **sizes)
            rows = _on(cut.minimum, cells), _on(cut.target, cells), _on(cut.nurses, nurses)
            admitted[own := Cut(cut.denominator, *rows)] = None
            if 0 < own.size < cut.size:
                warnings.warn("a cut is taken without its cells that have no row", stacklevel=1)
        return list(admitted)


def _on(pairs: Multipliers, rows: set[int]) -> Multipliers:
    return tuple(pair for pair in pairs if pair[0] in rows)

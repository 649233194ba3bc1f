"""The check of a cut that comes from a caller."""

from typing import Any

from jaxnrp.model.errors import InputError
from jaxnrp.model.validation import check_range
from jaxnrp.proof.cut import MAX_DENOMINATOR, Cut, Multipliers


def checked_cut(cut: Any, *, cells: int, nurses: int) -> Cut:
    """A copy in sorted tuples of plain ints. Whatever passes holds for every roster."""
    if not isinstance(cut, Cut):
        raise InputError(f"expected a jaxnrp.Cut, not {cut!r:.80}")
    denominator = check_range("a cut's denominator", cut.denominator, 2, MAX_DENOMINATOR)

    def checked(given: Any, size: int) -> Multipliers:
        try:
            listed = [(index, numerator) for index, numerator in given]
        except (TypeError, ValueError):
            raise InputError(f"a cut takes (index, numerator) pairs, not {given!r:.80}") from None
        pairs = {
            check_range("an index in a cut", index, 0, size - 1): check_range(
                "a cut's numerator", numerator, 1, denominator - 1
            )
            for index, numerator in listed
        }
        if len(pairs) < len(listed):
            raise InputError("a cut names one row twice")
        return tuple(sorted(pairs.items()))

    return Cut(
        denominator,
        minimum=checked(cut.minimum, cells),
        target=checked(cut.target, cells),
        nurses=checked(cut.nurses, nurses),
    )

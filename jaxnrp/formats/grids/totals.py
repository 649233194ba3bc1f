"""Totals that are headed 1, 2, 3, 4, as those of the weeks are, and so look like days."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from jaxnrp.formats.grids.blocks import Block
from jaxnrp.formats.grids.codes import COUNT, is_zero
from jaxnrp.formats.grids.headings import Heading
from jaxnrp.formats.grids.titles import named_month
from jaxnrp.formats.reading.tables import Cell, Row

_MOST_TOTALS = 12  # one for each month
_WEEKS = 4  # in a month


def numbered_totals(block: Block, nurses: Sequence[Row]) -> Iterator[tuple[list[Heading], bool]]:
    """Each run of headings that may be totals, and whether it surely is.

    Such a run is short, counts from 1, and has nothing but numbers under it. It is sure to be
    totals if it stands apart, and the days hold no numbers.
    """
    headings = block.headings
    starts = sorted({0, *(i for i, heading in enumerate(headings) if heading.number == 1)})
    for first, end in pairwise([*starts, len(headings)]) if len(starts) > 1 else ():
        run = headings[first:end]
        under = _texts(run, nurses)
        is_bare = not any(h.words or h.dates or (h.weekday and h.weekday.text) for h in run)
        if run[0].number != 1 or len(run) > _MOST_TOTALS or not is_bare:
            continue
        if not any(under) or not all(map(COUNT.fullmatch, filter(None, under))):
            continue
        longer = (headings[a:b] for a, b in pairwise([*starts, len(headings)]) if b - a > len(run))
        days = [h for days in longer for h in days] or headings[:first] + headings[end:]
        codes = {text for text in _texts(days, nurses) if text and not is_zero(text)}
        has_numbers = any(map(COUNT.fullmatch, codes))
        is_unlike = all(under) and len(run) >= _WEEKS and not codes.issuperset(under)
        if _stands_apart(block, first or end, run[0]):
            yield run, not has_numbers
        elif is_unlike or (codes and not has_numbers and all(under) and len(run) > 1):
            yield run, False


def _texts(headings: list[Heading], nurses: Sequence[Row]) -> list[str]:
    return [Cell(row, heading.cell.column).text for row in nurses for heading in headings]


def _stands_apart(block: Block, border: int, first: Heading) -> bool:
    """Whether another column comes before heading `border`, or a title tops `first`."""
    left, right = block.headings[border - 1 : border + 1]
    above = [Cell(row, first.cell.column).text for row in block.titles[-1:]]
    has_title = any(text and named_month(text) is None for text in above)
    is_spanned = above == [Cell(row, first.cell.column - 1).text for row in block.titles[-1:]]
    return right.cell.column - left.cell.column > 1 or (has_title and not is_spanned)

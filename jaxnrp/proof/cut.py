"""The one cut type that all families share."""

from dataclasses import dataclass

MAX_DENOMINATOR = 100

Multipliers = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Cut:
    """A Chvátal–Gomory rank-1 cut, given by multipliers `numerator / denominator` in (0, 1).

    Each field holds sorted (index, numerator) pairs for one kind of master row:

        minimum    staffed(cell) >= minimum(cell)
        target     staffed(cell) + shortfall(cell) >= target(cell)
        nurses     the weights of a nurse's schedules sum to 1

    A cell's index is its position in a C-ordered [day, shift, skill] array. With s the numerators
    that a schedule touches, its nurse's included, and b the numerators times the right-hand sides,

        Σ ⌈s / denominator⌉ λ + Σ_{cells in target} shortfall >= ⌈b / denominator⌉.
    """

    denominator: int
    minimum: Multipliers = ()
    target: Multipliers = ()
    nurses: Multipliers = ()

    @property
    def size(self) -> int:
        return len(self.minimum) + len(self.target)

    @property
    def is_sparse(self) -> bool:
        """Whether most schedules touch the cut at most once."""
        return self.size <= 6

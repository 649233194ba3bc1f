"""The tuning of the branch-and-price tree."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TreeTuning:
    """Costs and gains are in cost steps, and work is counted as in `runtime.work`."""

    candidates: int = 3000  # the most fractional ones, whose mobility is worked out at each node
    least_distance: float = 0.01  # of a variable from its bound, in a mobility
    least_reduced_cost: float = 0.015  # the same for its reduced cost
    noise: float = 0.1  # the share by which candidates' scores are shuffled
    plunge: float = 2.0  # how far a plunge may climb above the lowest open node
    work_before_cuts: float = 6.0  # for which the bound must stand still
    worthwhile_lift: float = 0.3  # at the root; for less, cuts only slow the tree down
    tally_rows: int = 64  # the most numbers of shifts, of single nurses, that it may branch on
    nodes_with_columns: int = 5000  # open ones; later nodes save memory and price theirs again

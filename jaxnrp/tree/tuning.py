"""The tuning of the branch-and-price tree."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TreeTuning:
    """Costs and gains are in cost steps, and work is counted as in `runtime.work`."""

    nimble_height: int = 250  # rows; a higher LP's tree leaves more time to the heuristics
    candidates: int = 3000  # the most fractional ones, whose mobility is worked out at each node
    least_distance: float = 0.01  # of a variable from its bound, in a mobility
    least_reduced_cost: float = 0.015  # the same for its reduced cost
    noise: float = 0.1  # the share by which candidates' scores are shuffled
    plunge: float = 2.0  # how far a plunge may climb above the lowest open node
    work_before_cuts: float = 6.0  # the tree's first turn without them; each further one doubles
    worthwhile_lift: float = 0.3  # at the root; for less, cuts only slow the tree down
    turn: float = 0.5  # of the tree or of the root's cuts, as a share of all their work so far
    nodes_with_columns: int = 5000  # open ones; later nodes save memory and price theirs again

"""The options and the tuning of the cut loop and of separation."""

from dataclasses import dataclass

from jaxnrp.cuts.hooks import Hooks


@dataclass(frozen=True, kw_only=True)
class CutTuning:
    bound_patience: int = 30  # rounds at the root, which together must gain the next
    bound_least_gain: float = 0.01  # in cost steps
    rounds_per_node: int = 2
    node_effort: float = 0.3  # of the randomised separators, against 1 at the root
    last_effort: float = 6.0  # before the root gives up
    idle_rounds: int = 2  # without a dual, until a slack cut retires; a tight one gets 4 times this
    max_overflows: int = 5  # rounds that may be rolled back
    candidates: int = 200  # from each separator, each round
    max_cells: int = 40  # in one cut
    parity_trials: int = 50  # eliminations over GF(2), at an effort of 1
    local_search_trials: int = 6  # restarts of the search for rank-1 cuts, at an effort of 1
    pool_size: int = 1000  # retired cuts that may come back
    cuts_per_cell: int = 2  # in one round; a cut comes last if a third of its cells have more


@dataclass(frozen=True, kw_only=True)
class SeparationOptions:
    """A family of cuts, the caller's hooks, and the fields of `Settings` that concern them."""

    family: str
    paper: bool
    hooks: Hooks
    round_limit: int | None  # at the root
    cuts_per_round: int | None
    time_limit: float | None
    subset_size: int | None
    denominator: int | None
    skip_integral_subsets: bool
    skip_same_day_subsets: bool
    skip_twin_rows: bool
    cut_removal: bool
    in_tree: bool
    tuning: CutTuning

    @property
    def has_cuts(self) -> bool:
        return self.round_limit != 0 and (self.family != "none" or bool(self.hooks.separator))

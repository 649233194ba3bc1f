"""The tuning of the cut loop and of separation."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CutTuning:
    """Gains are in cost steps. A loop ends once so many rounds together gain less than that."""

    bound_patience: int = 30  # rounds, under `bound`
    bound_least_gain: float = 0.01
    solve_patience: int = 3  # rounds at the root, under `solve`
    solve_least_gain: float = 0.1
    stalled_rate: float = 0.05  # the share of their past gains that stalled cuts still promise
    rounds_per_node: int = 2
    node_effort: float = 0.3  # of the randomised separators, against 1 at the root
    last_effort: float = 6.0  # before the root gives up
    idle_rounds: int = 2  # without a dual, until a slack cut retires; a tight one gets 4 times this
    max_overflows: int = 5  # rounds that may be rolled back
    candidates: int = 200  # from each separator, each round
    max_cells: int = 40  # in one cut
    parity_trials: int = 50  # eliminations over GF(2), at an effort of 1
    parity_noise: float = 0.35  # the spread of the log-normal factor that reorders the pivots
    parity_scattered_share: float = 0.3  # of the trials, on any days instead of consecutive ones
    parity_words: int = 24  # sets of rows that one trial improves by steepest descent
    parity_steps: int = 6  # of that descent
    local_search_trials: int = 6  # restarts of the search for rank-1 cuts, at an effort of 1
    local_search_walkers: int = 96  # starts side by side in one trial
    local_search_sweeps: int = 4  # times that each slot of a walker is refilled
    local_search_least_size: int = 4  # rows; smaller cuts come from slots left empty
    local_search_noise: float = 0.15  # added to gains, so that walkers that meet part again
    mip_first_share: float = 0.1  # of the time limit, for the whole MIPs before the windows
    mip_window_nodes: int = 200  # for the MIP on one window of days
    pool_size: int = 1000  # retired cuts that may come back
    cuts_per_cell: int = 2  # in one round; a cut is passed over if a third of its cells have more


DEFAULT_TUNING = CutTuning()

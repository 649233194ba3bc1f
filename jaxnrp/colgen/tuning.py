"""The tuning of column generation."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class BundleTuning:
    """Gains and losses are shares of the gain that the model predicted."""

    least_height: int = 420  # of an LP with weights on one scale; the simplex is quicker below
    most_height: int = 2500  # beyond this a round takes many seconds
    coarse_weight: float = 50.0  # in cost steps: a typical weight that counts as two scales
    rounds: int = 300
    first_step: float = 0.5  # in typical weights, for each nurse that a row is missed by
    step_growth: float = 2.0
    good_gain: float = 0.3  # from which the step grows
    bad_loss: float = 2.0  # from which it shrinks
    master_tolerance: float = 0.2
    tolerance: float = 0.02  # in cost steps: the predicted gain at which it ends
    runaway: float = 1000.0  # in heaviest weights: the dual at which it gives up
    handed_over: int = 6  # columns for each row, to the simplex
    last_width: float = 0.02  # of the simplex's first box, in typical weights


@dataclass(frozen=True, kw_only=True)
class FrankWolfeTuning:
    """A round is some sweeps and a bound. Tolerances are shares of that bound."""

    penalty: float = 0.5  # ρ, in the geometric mean of the cost step and the heaviest weight
    dual_step: float = 1.0
    sweeps: int = 10
    rounds: int = 200
    patience: int = 3  # rounds that together must gain the tolerance
    tolerance: float = 0.01  # before the bundle method
    last_tolerance: float = 0.0003  # where even that method is slow
    sweeps_kept: int = 30  # the last, whose schedules become columns


@dataclass(frozen=True, kw_only=True)
class ColumnGenerationTuning:
    """Widths of the box around the duals are in typical weights, unless said otherwise."""

    ascent_steps: int = 60  # of Adam, before the first LP
    ascent_steps_kept: int = 20  # the last, whose schedules become columns
    worthwhile_quotient: float = 0.5  # the size up to which `solve` begins without symmetries
    root_width: float = 0.3  # of the root's first box
    node_width: float = 0.1  # of the first box after a branching or a round of cuts
    cut_width: float = 4.0  # a cut's box, in those of the other rows
    suspect_width: float = 30.0  # in heaviest weights; artificials then suggest an infeasible LP
    columns_per_row: int = 5  # beyond these, half of the columns are removed
    frank_wolfe: FrankWolfeTuning = field(default_factory=FrankWolfeTuning)
    bundle: BundleTuning = field(default_factory=BundleTuning)


@dataclass(frozen=True, kw_only=True)
class FirstBoundTuning:
    """Work is counted as in `runtime.work`."""

    dearest_scan: float = 0.5  # work; beyond it the resource grid is left out
    dearest_step: float = 0.035  # the same for a step of the ascent; dearer still, there is none
    ascent_work: float = 0.6
    least_steps: int = 45
    most_steps: int = 112
    halving_work: float = 0.4  # the ascent ends unless it halves the gap in so much work
    first_rate: float = 0.85  # in typical weights, or half of the heaviest
    count_rate: float = 0.5  # that of the counts' duals, in the rows'
    last_rate: float = 0.015  # in cost steps

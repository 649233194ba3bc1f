"""The tuning of each primal heuristic. Work is counted as in `runtime.work`."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class LocalSearchTuning:
    """A heat is the temperature at the start of a cycle, in typical weights."""

    changes: int = 2  # other choices that the lead of a pair may take on a day
    buckets: int = 16  # labels for each pair and day; rounded up to a power of two
    least_foresight: float = 0.1  # a label sees from this share to all of its counts' cost
    same_skill: float = 0.7  # the share of steps that pair nurses within a skill

    repair_penalty: float = 10.0  # on hard misses while repairing, in heaviest weights
    least_penalty: float = 0.7  # at the start of a cycle, in typical weights
    most_penalty: float = 1000.0  # in heaviest weights
    penalty_growth: float = 0.07  # for each step that misses the limit
    penalty_decay: float = 0.02  # for each step that misses no hard limit
    penalty_smoothing: float = 0.003  # for each step that misses only other limits
    capped_share: float = 0.6  # of a cycle, in which penalties may cap weights

    first_heat: float = 0.12
    least_heat: float = 0.07
    most_heat: float = 0.6
    heat_growth: float = 1.1  # after a cycle that found a better roster
    heat_factor: float = 1.6  # after one that did not
    last_temperature: float = 0.15  # in lightest weights
    last_heat: float = 0.03  # and at most this
    first_cycle: float = 0.12  # work
    longest_cycle: float = 4.0  # work
    cycle_growth: float = 2.2  # in steps
    least_steps: int = 30  # of a cycle
    repair_steps: int = 200
    polish_steps: int = 30
    ample_steps: float = 0.2  # for each nurse and day; caps the steps above on a tiny ward

    first_roster_work: float = 2.0  # at most, before JAX is imported
    head_start: float = 1.1  # the same, once there is a roster; twice that if the gap is small
    before_first_bound: float = 0.45  # work, before the bound is raised on the host
    least_seconds_for_jax: float = 2.0  # with less time left, the head start takes it all
    compile_after: float = 1.3  # work in NumPy
    outclassed: float = 0.07  # no compiling once others have bettered its cost by this share
    lead: float = 3.0  # work, before the other heuristics begin beside an unfinished root
    patience: float = 2.0  # fruitless work that halves the priority, in the work before it
    patience_when_behind: float = 1.0  # the same in work, once another heuristic leads
    least_priority: float = 0.03


@dataclass(frozen=True, kw_only=True)
class ConstructionTuning:
    sweeps: int = 25  # over all nurses
    first_penalty: float = 3.0  # on a broken hard row, in heaviest weights
    penalty_growth: float = 1.6  # for each sweep that leaves the row broken
    max_penalty: float = 1e4  # in first penalties


@dataclass(frozen=True, kw_only=True)
class DivingTuning:
    allowance: float = 0.35  # by which a step may raise the LP, in cost steps
    size_per_work: float = 10_000.0  # rows × nurses that a unit of work settles, at an effort of 1
    sure: float = 0.98  # the LP weight from which a choice counts as made
    shared_weight: float = 0.3  # of a nurse's columns must agree with all of a step's decisions
    retreats: int = 4  # for each unit of effort, once the cutoff itself is in the way
    first_stride: float = 0.2  # the LP weight that the first step takes away, for each nurse
    stride_growth: float = 1.25
    iterations: int = 25  # of column generation after each step
    tolerance: float = 0.2  # of that column generation, in cost steps


@dataclass(frozen=True, kw_only=True)
class LnsTuning:
    first_size: float = 200.0  # nurse-days
    growth: float = 1.12
    effort: float = 2.0  # of its dives
    ascent_steps: int = 15
    ascent_step_size: float = 0.3


@dataclass(frozen=True, kw_only=True)
class AugmentedLagrangianTuning:
    """Growth is the share by which the penalty ρ rises after a sweep that has not settled."""

    concavity: float = 0.45
    least_step: float = 0.28
    dual_step: float = 0.7
    first_penalty: float = 0.5  # of the first run, in cost steps
    last_penalty: float = 20.0  # at which a run gives up, in heaviest weights
    damped_from: float = 0.3  # ρ, in heaviest weights
    first_growth: float = 0.04
    slowing: float = 2.0  # of the growth, from run to run
    calm_growth: float = 0.007  # until then, runs follow one another with no LNS between
    least_growth: float = 0.002
    node_growth: float = 0.008  # of every run from a node of the tree
    settled: float = 0.0003  # the share of the roster that may move in a sweep
    relenting: float = 0.02  # the share by which ρ falls after a sweep that has settled
    patience: float = 0.2  # the growth, summed over fruitless sweeps, that ends a settled run
    reheating: float = 0.2  # runs begin midway from the first ρ to this share of the last settling


@dataclass(frozen=True, kw_only=True)
class PortfolioTuning:
    """A roster is given up once it has stood still for its patience times the work that made it."""

    trial_work: float = 2.0  # for which the local search gives way to its first starts
    compile_work: float = 3.0  # of the augmented Lagrangian's kernel; a cheaper dive comes first
    dive_effort: float = 8.0
    patience_after_dive: float = 6.0
    patience_after_augmented_lagrangian: float = 0.3
    node_share: float = 0.5  # of the work, at most, for starts from the tree's nodes
    leaders_share: float = 4.0  # times the work, for the kind of start with the better roster
    most_workers: int = 4  # portfolios side by side, on one group
    last_priority: float = 0.15  # below this the heuristics end, once the tree has given up


@dataclass(frozen=True, kw_only=True)
class HeuristicsTuning:
    local_search: LocalSearchTuning = field(default_factory=LocalSearchTuning)
    construction: ConstructionTuning = field(default_factory=ConstructionTuning)
    diving: DivingTuning = field(default_factory=DivingTuning)
    lns: LnsTuning = field(default_factory=LnsTuning)
    augmented_lagrangian: AugmentedLagrangianTuning = field(
        default_factory=AugmentedLagrangianTuning
    )
    portfolio: PortfolioTuning = field(default_factory=PortfolioTuning)

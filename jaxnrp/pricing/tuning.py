"""The tuning of pricing. None of it changes what is proven, only how soon."""

from dataclasses import dataclass

from jaxnrp.model.validation import check_range

MAX_COLUMNS = 32
MAX_CAPACITY = 2**20


@dataclass(frozen=True, kw_only=True)
class PricingTuning:
    """How many schedules a nurse's pricing returns, and how it spends its effort."""

    # Schedules for each nurse and round.
    columns: int = 8
    # Labels for each nurse and day at first. Their number grows on overflow.
    first_capacity: int = 32
    # Narrow counts join a nurse's automaton while her scan is estimated at no more arcs than this.
    folded_arcs: int = 8_000_000
    # On an accelerator, the most nurses × capacity between two chances to stop a run.
    batched_labels_per_pass: int = 2**16

    def __post_init__(self) -> None:
        check_range("columns", self.columns, 1, MAX_COLUMNS)
        check_range("first_capacity", self.first_capacity, 1, MAX_CAPACITY)
        check_range("folded_arcs", self.folded_arcs, 1, 2**26)

"""The solver's settings, checked on construction."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from jaxnrp.model.errors import InputError
from jaxnrp.model.validation import check_range
from jaxnrp.pricing.options import check_layout
from jaxnrp.pricing.tuning import MAX_CAPACITY
from jaxnrp.solver.tuning import changes_from_default

CUT_FAMILIES = ("none", "src", "cg", "zero-half", "auto")

# The default of `max_labels` keeps the value that programs and stored runs know.
AS_MANY_AS_FIT = 131_072


def check_seconds(what: str, value: object) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or not value > 0:  # type: ignore[operator]
        raise InputError(f"{what} must be a positive number of seconds, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `bound` and `solve` can be told beyond their own arguments. None means automatic."""

    # Pricing
    completion_bounds: bool = True
    dominance: bool = True
    max_labels: int = AS_MANY_AS_FIT
    label_memory: int = 2**30  # bytes
    layout: str = "auto"
    # Column generation
    dual_ascent: bool = True
    stabilisation: bool = True
    column_removal: bool = True
    # Cuts
    cuts_per_round: int | None = None
    separation_time_limit: float | None = None
    subset_size: int | None = None
    denominator: int | None = None
    skip_integral_subsets: bool = True
    skip_same_day_subsets: bool = True
    skip_twin_rows: bool = True
    cut_removal: bool = True
    # Tree
    tree_cuts: bool = True
    # Heuristics
    local_search: bool = True
    # Changes to the components' tuning, such as {"diving.allowance": 0.5}; kept as sorted pairs.
    tuning: Mapping[str, float] | Iterable[tuple[str, float]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "tuning", changes_from_default(self.tuning))
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.type is bool and not isinstance(value, bool):
                raise InputError(f"{setting.name} must be true or false, not {value!r}")
        check_layout(self.layout)
        check_range("max_labels", self.max_labels, 16, MAX_CAPACITY)
        check_range("label_memory", self.label_memory, 2**16, 2**60)
        for name, low, high in (
            ("cuts_per_round", 1, 1000),
            ("subset_size", 2, 7),
            ("denominator", 2, 50),
        ):
            if (value := getattr(self, name)) is not None:
                check_range(name, value, low, high)
        if self.separation_time_limit is not None:
            check_seconds("separation_time_limit", self.separation_time_limit)


SETTING_NAMES = tuple(setting.name for setting in fields(Settings) if setting.name != "tuning")

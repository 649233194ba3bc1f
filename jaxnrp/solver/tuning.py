"""The tuning of all components, and its parameters by name, such as `tree.candidates`."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from jaxnrp.colgen.tuning import ColumnGenerationTuning
from jaxnrp.cuts.options import CutTuning
from jaxnrp.heuristics.tuning import AugmentedLagrangianTuning, LocalSearchTuning
from jaxnrp.model.errors import InputError, some, unknown
from jaxnrp.pricing.tuning import PricingTuning
from jaxnrp.solver.retired import RETIRED
from jaxnrp.tree.tuning import TreeTuning

_Component = TypeVar("_Component")

_LARGEST = 1e12


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """No parameter can make a bound or a roster wrong, only later."""

    pricing: PricingTuning = field(default_factory=PricingTuning)
    colgen: ColumnGenerationTuning = field(default_factory=ColumnGenerationTuning)
    separation: CutTuning = field(default_factory=CutTuning)
    tree: TreeTuning = field(default_factory=TreeTuning)
    local_search: LocalSearchTuning = field(default_factory=LocalSearchTuning)
    augmented_lagrangian: AugmentedLagrangianTuning = field(
        default_factory=AugmentedLagrangianTuning
    )


def parameters() -> dict[str, float]:
    """Each parameter's default, under its own name after that of the class that holds it."""
    return dict(_parameters(Tuning(), ""))


def changes_from_default(changes: Any) -> tuple[tuple[str, float], ...]:
    """Checked and in one order, so that equal tunings compare and hash as equal.

    Retired names are kept too, since they are in the names of stored runs.
    """
    try:
        given = {name: plain(value) for name, value in dict(changes).items()}
    except (TypeError, ValueError):
        raise InputError(f"tuning must map names to numbers, not {changes!r}") from None
    defaults = parameters() | RETIRED
    for name, value in given.items():
        if name not in defaults:
            raise InputError(unknown("tuning parameter", name, parameters()))
        _check_value(name, value, defaults[name])
    if retired := [name for name in given if name in RETIRED]:
        warnings.warn(f"this tuning no longer has an effect: {some(retired)}", stacklevel=4)
    tuned(given)  # a component may have checks of its own
    typed = ((name, type(defaults[name])(value)) for name, value in given.items())
    return tuple(sorted((name, value) for name, value in typed if value != defaults[name]))


def plain(value: Any) -> Any:
    """A NumPy number as Python's own, and anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def tuned(changes: Mapping[str, float]) -> Tuning:
    return _with_changes(Tuning(), "", changes)


def _parameters(component: Any, name: str) -> Iterator[tuple[str, float]]:
    for member in fields(component):
        value = getattr(component, member.name)
        if is_dataclass(value):
            yield from _parameters(value, member.name)
        else:
            yield f"{name}.{member.name}", value


def _with_changes(component: _Component, name: str, changes: Mapping[str, float]) -> _Component:
    values = {
        member: _with_changes(value, member, changes)
        if is_dataclass(value)
        else changes.get(f"{name}.{member}", value)
        for member, value in vars(component).items()
    }
    return replace(component, **values)  # type: ignore[type-var]


def _check_value(name: str, value: Any, default: float) -> None:
    is_whole = isinstance(default, int)
    is_number = isinstance(value, int if is_whole else int | float) and not isinstance(value, bool)
    if not (is_number and 0 < value <= _LARGEST):
        kind = "whole number" if is_whole else "number"
        raise InputError(
            f"{name} must be a {kind} above 0 and up to {_LARGEST:,.0f}, not {value!r}"
        )

"""Checks the package's array annotations while the tests run. Mypy checks the others."""

from collections import Counter
from dataclasses import is_dataclass, make_dataclass
from functools import cache, reduce, wraps
from operator import or_
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import jaxtyping
from beartype import beartype
from beartype.vale import Is
from jaxtyping import AbstractArray, install_import_hook, jaxtyped

PACKAGES = ("colgen", "cuts", "heuristics", "master", "pricing", "proof", "tree")
CALLS = 2  # of each function in each test; checking all makes a small solve five times as slow
# These take any input, and answer a wrong shape with an error of their own.
PUBLIC = {
    ("jaxnrp.pricing.pricer", "Pricer.price"),
    ("jaxnrp.pricing.batch", "price"),
    ("jaxnrp.pricing.lagrangian", "lagrangian"),
}

calls = Counter()


def install():
    """Call this before any of `PACKAGES` is imported."""
    jaxtyping.jaxtyped = lambda typechecker: checked  # the hook's decorator, which it finds by name
    install_import_hook([f"jaxnrp.{name}" for name in PACKAGES], None)


def checked(function):
    """A function, or a dataclass, whose arrays are checked on its first `CALLS` in each test."""
    if isinstance(function, type):
        if is_dataclass(function):
            function.__init__ = checked(function.__init__)
        return function
    name = (function.__module__, function.__qualname__)
    if calls[name] >= CALLS or name in PUBLIC:
        return function
    strict = cache(lambda: jaxtyped(function, typechecker=_typechecker))

    @wraps(function)
    def call(*arguments, **keywords):
        calls[name] += 1
        is_due = calls[name] <= CALLS and _array_hints(function.__annotations__)
        return (strict() if is_due else function)(*arguments, **keywords)

    return call


def _typechecker(function):
    """Beartype, for the arguments and results that are arrays or named tuples of them."""
    function.__annotations__ = _array_hints(function.__annotations__)
    return beartype(function)


def _array_hints(annotations):
    hints = {name: _array_hint(hint) for name, hint in annotations.items()}
    return {name: hint for name, hint in hints.items() if hint is not Any}


def _array_hint(hint):
    """`hint` with `Any` for every part that says nothing of arrays."""
    if isinstance(hint, type) and issubclass(hint, AbstractArray):
        return hint
    if isinstance(hint, type) and hasattr(hint, "_fields"):
        return Annotated[hint, Is[_has_its_shapes]] if _twin(hint) else Any
    origin = get_origin(hint)
    own = get_args(hint) if origin in (tuple, list, Union, UnionType) else ()
    pairs = [(part, _array_hint(part)) for part in own]
    if all(new is Any for _, new in pairs):
        return Any
    if origin in (Union, UnionType):  # here `Any` would allow everything
        return reduce(or_, (old if new is Any else new for old, new in pairs))
    return origin[tuple(... if old is ... else new for old, new in pairs)]


def _has_its_shapes(record):
    """Named tuples are checked in use: JAX also builds them to hold axis numbers and the like."""
    _twin(type(record))(*record)
    return True


@cache
def _twin(kind):
    """A checked dataclass with the fields of a named tuple, or None if that holds no arrays."""
    hints = get_type_hints(kind)
    if not _array_hints(hints):
        return None
    return jaxtyped(make_dataclass(kind.__name__, hints.items()), typechecker=_typechecker)

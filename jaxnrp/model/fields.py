"""The fields of the model's classes, held to their annotations.

An instance may be made by hand. What only differs in form, such as a list for a tuple, a
subclass or one of NumPy's numbers, is converted; anything else is refused.
"""

import datetime
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from itertools import cycle
from numbers import Integral, Real
from operator import is_
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from jaxnrp.model.errors import InputError

# By `id` and converter, so that what nurses share stays shared. The original is kept alive.
_Seen = dict[tuple[int, object], tuple[object, Any]]
_Converter = Callable[[Any, _Seen], Any]


class _MismatchError(Exception):
    """A value that is not of its annotated type."""


def plain(value: Any) -> Any:
    """Python's own number, text or date for one of NumPy's. Anything else is returned as it is."""
    if getattr(value, "shape", None) != () or not hasattr(value, "dtype"):
        return value
    return (value.astype("datetime64[D]") if value.dtype.kind == "M" else value).item()


def conformed_fields(owner: Any, seen: _Seen) -> dict[str, Any]:
    """Those fields of a dataclass or named tuple that need another form, in that form."""
    changed = {}
    for name, usual, convert, annotation in _fields(type(owner)):  # type: ignore[arg-type]
        if type(value := getattr(owner, name)) in usual:
            continue
        try:
            converted = convert(value, seen)
        except _MismatchError as error:
            wanted = annotation.__name__ if isinstance(annotation, type) else annotation
            raise InputError(
                f"{type(owner).__name__}.{name} must be of type {wanted!s:.80}, "
                f"but has {error.args[0]!r:.60}"
            ) from None
        if converted is not value:
            changed[name] = converted
    return changed


def copy_as(kind: Any, record: object) -> Any:
    """A new `kind` with the fields of `record`, and nothing that it has cached or overridden."""
    return kind(**_values(kind, record))


def _values(kind: Any, record: object) -> dict[str, Any]:
    return {name: getattr(record, name) for name, *_ in _fields(kind)}


@cache
def _fields(kind: Any) -> list[tuple[str, set[type], _Converter, Any]]:
    """Each field's name, the types that need no further look, its converter and its annotation."""
    hints = get_type_hints(kind)
    # A field that takes no part in equality only tells where the instance came from.
    names = [f.name for f in fields(kind) if f.compare] if is_dataclass(kind) else kind._fields
    return [(name, _scalars(hints[name]), _converter(hints[name]), hints[name]) for name in names]


def _options(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _scalars(annotation: Any) -> set[type]:
    options = {str if get_origin(option) is Literal else option for option in _options(annotation)}
    options |= {int} if float in options else set()
    return options & {NoneType, bool, int, float, str, datetime.date}


@cache
def _converter(annotation: Any) -> _Converter:
    scalars = _scalars(annotation)
    options = _options(annotation)
    containers = [_container(o) for o in options if get_origin(o) in (tuple, frozenset)]
    records = tuple(o for o in options if is_dataclass(o) or hasattr(o, "_fields"))

    def convert(value: Any, seen: _Seen) -> Any:
        if type(value) in scalars:
            return value
        if (key := (id(value), convert)) in seen:
            return seen[key][1]
        if containers:
            converted = containers[0](value, seen)
        elif own := next((kind for kind in type(value).__mro__ if kind in records), None):
            record = value if type(value) is own else copy_as(own, value)
            changed = conformed_fields(record, seen)
            converted = own(**_values(own, record) | changed) if changed else record
        else:
            converted = _scalar(plain(value), scalars)
        seen[key] = value, converted
        return converted

    return convert


def _container(annotation: Any) -> _Converter:
    kind, arguments = get_origin(annotation), get_args(annotation)
    is_uniform = kind is frozenset or arguments[-1] is ...
    converters = [_converter(argument) for argument in arguments if argument is not ...]
    usual = set.intersection(*(_scalars(a) for a in arguments if a is not ...))

    def convert(value: Any, seen: _Seen) -> Any:
        is_kind = type(value) is kind
        if not is_kind and (isinstance(value, str | Mapping) or not isinstance(value, Collection)):
            raise _MismatchError(value)
        given = value if is_kind else list(value)
        if not is_uniform and len(given) != len(converters):
            raise _MismatchError(value)
        if is_kind and usual.issuperset(map(type, given)):
            return value
        members = [each(member, seen) for each, member in zip(cycle(converters), given)]
        return value if is_kind and all(map(is_, members, given)) else kind(members)

    return convert


def _scalar(value: Any, allowed: set[type]) -> Any:
    if bool in allowed and isinstance(value, Integral) and value in (0, 1):
        return bool(value)
    for kind, family in ((int, Integral), (float, Real), (str, str)):
        if kind in allowed and isinstance(value, family) and not isinstance(value, bool):
            return str.__str__(value) if isinstance(value, str) else kind(value)  # type: ignore[call-overload]
    if datetime.date in allowed and isinstance(value, datetime.date):
        return datetime.date.fromordinal(value.toordinal())
    raise _MismatchError(value)

"""Reading a plan. Every instance is read and every budget checked before any run starts."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from jaxnrp.experiments import selection
from jaxnrp.experiments.functions import Function, find_function
from jaxnrp.experiments.jobs import KEYWORDS, Job, Limits, Method
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.formats.reading.toml_text import KeyPath, TomlFile
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.model.instance import Instance
from jaxnrp.model.validation import check_range
from jaxnrp.solver.retired import RETIRED
from jaxnrp.solver.settings import CUT_FAMILIES, SETTING_NAMES, Settings
from jaxnrp.solver.tuning import parameters

VERSION = 1

_KEYS = (
    *("version", "command", "instances", "seeds", "settings", "budgets"),
    *("best_known", "only_open", "plots"),
)
_BUDGET_KEYS = (
    *("name", "time_limit", "grace", "megabytes", "threads"),
    *("paper_separation_time_limit", "screening_time_limit"),
)
_COMPONENTS = tuple(dict.fromkeys(name.partition(".")[0] for name in parameters() | RETIRED))
_COLUMN_OF = {"cuts": "cut_family", "gap": "gap_limit"}  # since results have these names
_MAX_SECONDS = 10**8
_MAX_RUNS = 1_000_000
_MAX_GRID = 10_000
_REQUIRED: Any = object()

_Value = TypeVar("_Value")
_Check = Callable[[str, Any], _Value]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A plan file under one of its budgets. `screening` is None unless it has `only_open`."""

    name: str
    budget: str
    command: str
    instances: dict[str, Instance]
    methods: dict[str, Method]
    seeds: list[int]
    limits: Limits
    screening: Limits | None
    best_known: dict[str, int]
    plots: list[str]

    def values(self, method: Method) -> dict[str, Any]:
        """A method's settings as columns, with the tuning that any of the plan's changes."""
        own = method.arguments(lambda function: function.name)
        own |= {name: getattr(method.settings, name) for name in SETTING_NAMES}
        tuning = self._changed_tuning | dict(method.settings.tuning)
        return {_COLUMN_OF.get(key, key): value for key, value in own.items()} | tuning

    @cached_property
    def _changed_tuning(self) -> dict[str, float]:
        """With its defaults."""
        changed = {name for own in self.methods.values() for name in dict(own.settings.tuning)}
        return {name: value for name, value in (parameters() | RETIRED).items() if name in changed}

    def jobs(self, names: Collection[str]) -> list[tuple[str, Job]]:
        """The runs of the instances `names`, each with the name of its settings."""
        return [
            (setting, self._job(name, method, self.limits, seed))
            for name in names
            for seed in self.seeds
            for setting, method in self.methods.items()
        ]

    def root_jobs(self, limits: Limits) -> list[tuple[str, Job]]:
        """The root bound of each instance, for screening."""
        root = Method(command="bound", cuts="none")
        return [("root", self._job(name, root, limits, 0)) for name in self.instances]

    def _job(self, name: str, method: Method, limits: Limits, seed: int) -> Job:
        instance = self.instances[name]
        return Job(name=name, instance=instance, method=method, limits=limits, seed=seed)


@dataclass(frozen=True, kw_only=True)
class _Budget:
    """One of a plan's `[[budgets]]`."""

    limits: Limits
    screening: Limits
    paper_separation: float | None

    def applied_to(self, method: Method) -> Method:
        """The method with the budget's time for separation, if it is the paper's and has none."""
        if not method.paper or method.settings.separation_time_limit is not None:
            return method
        settings = replace(method.settings, separation_time_limit=self.paper_separation)
        return replace(method, settings=settings)


class _Table:
    """A table of the file, whose errors carry the line of the key at fault."""

    def __init__(self, file: TomlFile, values: dict[str, Any], *path: str | int) -> None:
        self.values = values
        self._file = file
        self._path: KeyPath = path

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Gives an `InputError` the line of the value below `keys`."""
        try:
            yield
        except InputError as error:
            line = self._file.line(*self._path, *keys)
            raise InputError(str(error), self._file.path, line) from None

    def with_values(self, values: dict[str, Any]) -> "_Table":
        return _Table(self._file, values, *self._path)

    def allow(self, known: Collection[str]) -> None:
        for key in self.values:
            with self.at(key):
                _one_of(known)("key", key)

    def get(self, key: str, check: _Check[_Value], default: Any = _REQUIRED) -> _Value:
        with self.at(key):
            if key in self.values:
                return check(key, self.values[key])
            if default is _REQUIRED:
                raise InputError(f"the key {key!r} is missing")
        return default

    def each(self, key: str, check: _Check[_Value], default: Any = _REQUIRED) -> list[_Value]:
        members = []
        for position, member in enumerate(self.get(key, _list, default)):
            with self.at(key, position):
                members.append(check(f"each of {key}", member))
        return members

    def named_tables(self, key: str) -> dict[str, "_Table"]:
        tables = {}
        for position, values in enumerate(self.each(key, _of_type(dict, f"a [[{key}]] table"))):
            table = _Table(self._file, values, key, position)
            name = table.get("name", _text)
            with table.at("name"):
                if name in tables:
                    raise InputError(f"two {key} are named {name!r}")
            tables[name] = table
        return tables


def read_plan(path: FilePath, *, budget: str | None = None, data: FilePath | None = None) -> Plan:
    """The plan under `budget`, by default its first. Names are searched for below `data`."""
    file = TomlFile(path)
    folder = Path(path).parent
    top = _Table(file, file.data)
    top.get("version", _version)
    top.allow(_KEYS)
    command = top.get("command", _one_of(KEYWORDS), "bound")
    methods = _methods(top, command, folder)
    budgets = {name: _budget(table) for name, table in top.named_tables("budgets").items()}
    budget = next(iter(budgets)) if budget is None else budget
    with top.at("budgets"):
        chosen = budgets[_one_of(budgets)("budget", budget)]
    seeds = list(dict.fromkeys(top.each("seeds", _whole(0, 2**63 - 1), [0])))
    only_open = top.get("only_open", _flag, False)

    def names_of(what: str, entry: object) -> list[str]:
        return selection.expand(_text(what, entry), folder, data)

    instances: dict[str, Instance] = {}
    for position, names in enumerate(top.each("instances", names_of)):
        with top.at("instances", position):
            instances |= {n: selection.load(n, folder, data) for n in names if n not in instances}
    if len(instances) * len(methods) * len(seeds) > _MAX_RUNS:
        raise InputError(f"has more than the limit of {_MAX_RUNS:,} runs", path)

    def plotted(what: str, entry: object) -> list[str]:
        return [_one_of(instances)("instance to plot", name) for name in names_of(what, entry)]

    return Plan(
        name=Path(path).stem,
        budget=budget,
        command=command,
        instances=instances,
        methods={name: chosen.applied_to(method) for name, method in methods.items()},
        seeds=seeds,
        limits=chosen.limits,
        screening=chosen.screening if only_open else None,
        best_known=_best_known(top, folder, instances, for_all=only_open),
        plots=[n for names in top.each("plots", plotted, []) for n in names] or list(instances),
    )


def _methods(top: _Table, command: str, folder: Path) -> dict[str, Method]:
    """Those of each of the `[[settings]]`. One with lists stands for all their combinations."""
    function = cache(lambda name: find_function(name, folder))
    methods = {}
    for name, table in top.named_tables("settings").items():
        table.allow(("name", *KEYWORDS[command], *SETTING_NAMES, *_COMPONENTS))
        given = _flattened(table)
        axes = {key: values for key, values in given.items() if _is_axis(key, values)}
        with table.at("name"):
            if not 0 < math.prod(map(len, axes.values())) <= _MAX_GRID:
                raise InputError(f"the lists of {name!r} must make 1 to {_MAX_GRID:,} combinations")
            for values in product(*axes.values()):
                chosen = dict(zip(axes, values, strict=True))
                label = ", ".join(f"{key}={_spelt(value)}" for key, value in chosen.items())
                if (label := f"{name} ({label})" if axes else name) in methods:
                    raise InputError(f"two settings are named {label!r}")
                methods[label] = table.with_values(given | chosen)
    return {label: _method(table, command, function) for label, table in methods.items()}


def _flattened(table: _Table) -> dict[str, Any]:
    """TOML reads `tree.candidates = 500` as a table `tree`."""
    flat: dict[str, Any] = {}
    for key, value in table.values.items():
        with table.at(key):
            if key in _COMPONENTS and not isinstance(value, dict) and key not in SETTING_NAMES:
                raise InputError(f"{key} takes parameters, as in {key}.NAME = 2")
        is_tuning = key in _COMPONENTS and isinstance(value, dict)
        flat |= {f"{key}.{own}": v for own, v in value.items()} if is_tuning else {key: value}
    return flat


def _is_axis(key: str, value: Any) -> bool:
    """One value of `without` is itself a list."""
    if not isinstance(value, list):
        return False
    return key != "without" or any(isinstance(member, list) for member in value)


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(str, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _method(table: _Table, command: str, find: Callable[[str], Function]) -> Method:
    def function(what: str, name: object) -> Function | None:
        return None if name == "none" else find(_text(what, name))

    settings = Settings()
    for key, given in table.values.items():
        value: Any = table.get(key, _seconds) if key.endswith("time_limit") else given
        with table.at(*key.split(".", 1)):
            if "." in key:
                settings = replace(settings, tuning={**dict(settings.tuning), key: value})
            elif key in SETTING_NAMES:
                settings = replace(settings, **{key: value})
    method = Method(
        command=command,
        cuts=table.get("cuts", _one_of(CUT_FAMILIES), "auto"),
        paper=table.get("paper", _flag, False),
        gap=table.get("gap", _fraction, 0.0),
        node_limit=table.get("node_limit", _whole(0, 2**62), None),
        certify=table.get("certify", _flag, False),
        round_limit=table.get("round_limit", _whole(0, 2**62), None),
        separator=table.get("separator", function, None),
        selector=table.get("selector", function, None),
        settings=settings,
    )
    with table.at("paper"):
        if method.paper and method.cuts == "auto":
            raise InputError('paper needs one family: cuts = "src", "cg" or "zero-half"')
    return method


def _budget(table: _Table) -> _Budget:
    table.allow(_BUDGET_KEYS)
    table.get("name", _word)

    def limits(time_limit: float) -> Limits:
        return Limits(
            time_limit=time_limit,
            grace=table.get("grace", _seconds, max(60.0, time_limit / 10)),
            megabytes=table.get("megabytes", _whole(1, 2**30), 4096),
            threads=table.get("threads", _whole(1, 4096), 1),
        )

    time_limit = table.get("time_limit", _seconds)
    screening = table.get("screening_time_limit", _seconds, time_limit)
    separation = table.get("paper_separation_time_limit", _seconds, None)
    return _Budget(
        limits=limits(time_limit), screening=limits(screening), paper_separation=separation
    )


def _best_known(
    top: _Table, folder: Path, instances: dict[str, Instance], *, for_all: bool
) -> dict[str, int]:
    def costs_in(what: str, name: object) -> dict[str, int]:
        return selection.read_best_known(folder / _text(what, name))

    listed = top.get("best_known", costs_in, {})
    costs = {}
    for name, instance in instances.items():
        if (cost := listed.get(name, listed.get(instance.name))) is not None:
            costs[name] = cost
        elif for_all:
            with top.at("only_open"):
                raise InputError(f"only_open needs a best_known table with a cost for {name!r}")
    return costs


def _version(what: str, value: Any) -> None:
    if _whole(1, 2**62)(what, value) > VERSION:
        cause = f"has version {value}, but this jaxnrp reads up to {VERSION}; upgrade jaxnrp"
        raise InputError(cause)


def _checked(holds: Callable[[Any], object], expected: str) -> _Check[Any]:
    def check(what: str, value: object) -> object:
        if not holds(value):
            raise InputError(f"{what} must be {expected}, not {value!r:.60}")
        return value

    return check


def _of_type(kind: type, expected: str) -> _Check[Any]:
    return _checked(lambda value: type(value) is kind, expected)


def _number(holds: Callable[[float], bool], expected: str) -> _Check[float]:
    check = _checked(lambda value: type(value) in (int, float) and holds(value), expected)
    return lambda what, value: float(check(what, value))


def _whole(low: int, high: int) -> _Check[int]:
    return lambda what, value: check_range(what, value, low, high)


def _one_of(choices: Collection[str]) -> _Check[str]:
    def check(what: str, value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(unknown(what, value, choices))
        return value

    return check


_flag = _of_type(bool, "true or false")
_list = _checked(lambda v: isinstance(v, list) and v, "a list of one or more, in [ ] or [[ ]]")
_text = _checked(lambda v: isinstance(v, str) and v.strip() and v.isprintable(), "a line of text")
_word = _checked(lambda v: re.fullmatch(r"[\w.-]{1,40}", v), "up to 40 letters, digits or . _ -")
_seconds = _number(lambda v: 0 < v <= _MAX_SECONDS, f"above 0 and at most {_MAX_SECONDS:,} seconds")
_fraction = _number(lambda v: 0 <= v <= 1, "a fraction from 0 to 1")

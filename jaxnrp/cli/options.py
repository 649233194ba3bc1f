"""Options that commands share. A field added to a group appears in every command that takes it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import jaxnrp
from jaxnrp.model.errors import InputError, unknown
from jaxnrp.runtime.ledger import Ledger, PartRecord, summed

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance
    from jaxnrp.solver.results import BoundResult, SolveResult
    from jaxnrp.solver.settings import Settings

_SHORTEST_RUN = 0.001  # seconds; the solver wants a positive limit even when none is left
_WORDS = {"true": True, "on": True, "false": False, "off": False, "auto": None, "none": None}

InstanceArgument = Annotated[
    str | None, Argument(metavar="INSTANCE", help="A file, a name to find below --data, or demo.")
]
RosterArgument = Annotated[
    list[str] | None, Argument(metavar="ROSTER", help="A file, or those of an INRC-II solution.")
]
JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
QuietFlag = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
DataOption = Annotated[
    str | None, Option(metavar="DIR", help="Where to find names; by default JAXNRP_DATA.")
]
ReportOption = Annotated[str | None, Option(metavar="F.html", help="Write a report to look at.")]
FormatOption = Annotated[
    str | None,
    Option(metavar="NAME", help="The roster format, such as inrc2-json, if not the extension's."),
]


@dataclass(kw_only=True)
class Source:
    """Where the instance comes from, beside the INSTANCE argument."""

    data: DataOption = None
    scenario: Annotated[
        str | None, Option(metavar="F", help="An INRC-II scenario, in place of INSTANCE.")
    ] = None
    history: Annotated[str | None, Option(metavar="F", help="Its history.")] = None
    week: Annotated[list[str] | None, Option(metavar="F...", help="Its weeks, in order.")] = None
    # `app` applies this to the whole command, so that it holds for rosters too.
    encoding: Annotated[
        str | None,
        Option(metavar="NAME", help="The code page of files that are not Unicode, such as cp1254."),
    ] = None

    def read(self, instance: str | None) -> "Instance":
        return jaxnrp.read(
            instance, data=self.data, scenario=self.scenario, history=self.history, weeks=self.week
        )

    def named(self, instance: str | None) -> list[str]:
        """All that the command line names as the instance."""
        return [
            name for name in (instance, self.scenario, self.history, *(self.week or [])) if name
        ]

    def read_before(self, *arguments: str | None) -> tuple["Instance", list[str]]:
        """The instance and the arguments after INSTANCE, which INRC-II's options stand in for."""
        rest = [argument for argument in arguments if argument is not None]
        is_named = rest and not (self.scenario or self.history or self.week)
        return self.read(rest.pop(0) if is_named else None), rest


@dataclass(kw_only=True)
class RunOptions:
    """What `bound`, `solve` and `profile` all take."""

    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Wall clock for the whole run.")
    ] = None
    seed: Annotated[int, Option(metavar="N", help="Seed of all random choices.")] = 0
    threads: Annotated[int | None, Option(metavar="N", help="Cores to use; by default all.")] = None
    device: Annotated[
        str | None, Option(metavar="NAME", help="Where to price: cpu, gpu or gpu:N.")
    ] = None
    quiet: QuietFlag = False
    cuts: Annotated[str, Option(metavar="FAMILY", help="none, src, cg, zero-half or auto.")] = (
        "auto"
    )
    cuts_per_round: Annotated[int | None, Option(metavar="N", help="Most cuts a round.")] = None
    separation_time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Time for each round of separation.")
    ] = None
    subset_size: Annotated[int | None, Option(metavar="N", help="Rows in a subset-row cut.")] = None
    denominator: Annotated[int | None, Option(metavar="N", help="Of a cut's multipliers.")] = None
    without: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Leave out a heuristic or a dual method; may be repeated."),
    ] = None
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Any solver setting, such as dominance=off."),
    ] = None
    began: float = field(default_factory=time.monotonic, init=False)
    ledger: Ledger = field(default_factory=Ledger, init=False)  # of the command's own time

    def __post_init__(self) -> None:
        from jaxnrp.solver.settings import CUT_FAMILIES, check_seconds

        if self.time_limit is not None:
            check_seconds("--time-limit", self.time_limit)
        if self.cuts not in CUT_FAMILIES:
            raise InputError(unknown("cut family", self.cuts, CUT_FAMILIES))
        self.settings = self._settings()

    def keywords(self, kept_back: float = 0.0) -> dict[str, Any]:
        """For the solver. Call this last: reading and importing count against the time limit.

        So do the seconds `kept_back` for writing the result.
        """
        from jaxnrp.runtime.jax_setup import enable_cache, share_gpu_memory, use_device

        share_gpu_memory()
        enable_cache()
        if self.device is not None:
            use_device(self.device)
        left = self.time_limit
        if left is not None:
            left = max(left - (time.monotonic() - self.began) - kept_back, _SHORTEST_RUN)
        return {
            "time_limit": left,
            "seed": self.seed,
            "threads": self.threads,
            "cuts": self.cuts,
            "settings": self.settings,
            "progress": not self.quiet,
        }

    def parts(self, result: "BoundResult | SolveResult") -> dict[str, PartRecord]:
        return summed([self.ledger.records(), result.parts])

    def _settings(self) -> "Settings":
        from jaxnrp.solver.retired import RETIRED
        from jaxnrp.solver.settings import SETTING_NAMES, Settings
        from jaxnrp.solver.tuning import parameters

        names = [*SETTING_NAMES, *parameters()]
        values = {name: v for name in names if (v := getattr(self, name, None)) is not None}
        for change in self.changes or []:
            key, equals, text = (part.strip() for part in change.partition("="))
            name = key.replace("-", "_")
            if name not in names and name not in RETIRED:
                raise InputError(unknown("setting", key, names))
            if not equals:
                raise InputError(f"--set needs a value, as in {name}=VALUE")
            if name in values:
                raise InputError(f"the setting {name} is given twice")
            values[name] = _value(text)
        tuning = {name: values.pop(name) for name in list(values) if name not in SETTING_NAMES}
        return Settings(**values, tuning=tuning)


def _value(text: str) -> Any:
    """`Settings` itself checks that the type is right."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def spread_weeks(arguments: Sequence[str]) -> list[str]:
    """Turn `--week A B` into `--week A --week B`. Content tells a week from a roster after it."""
    spread: list[str] = []
    for argument in arguments:
        if spread[-2:-1] == ["--week"] and not argument.startswith("-"):
            from jaxnrp.formats.benchmarks.inrc2.instance import is_week_file

            if is_week_file(argument):
                spread.append("--week")
        spread.append(argument)
    return spread

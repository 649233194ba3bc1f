"""Running NurseScheduler (Legrain and Omer) with the fastest exact settings that we know."""

import math
import re
import tempfile
from pathlib import Path

from measure import Run, run

from jaxnrp.formats.benchmarks.lookup import find_files

PRECISION = 0.051  # it prints one decimal
# Its LP for this instance stops above the value that data/README.md explains.
KNOWN_ROOT_LP = {"medium_hidden02": 212.625}
_NO_ROSTER = 9999
_NEEDS_FORWARD_PRICING = ("long01",)


def run_peer(
    binary: Path,
    paramfiles: Path,
    name: str,
    data: Path,
    *,
    threads: int,
    kill_after: float,
    time_limit: float | None = None,
) -> Run:
    """Solve the root LP, or with a `time_limit` the whole problem."""
    template = paramfiles / ("root.txt" if time_limit is None else "optimality.txt")
    settings = {
        "divideIntoConnectedPositions": 1,
        "rcsppBidirectional": int(name not in _NEEDS_FORWARD_PRICING),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "settings.txt").write_text(override(template.read_text(), settings))
        command = [binary, *_instance_arguments(name, data, folder), "--param", "settings.txt"]
        command += ["--sp-type", "ROSTER", "--rcspp-type", "DEFAULT", "--n-threads", threads]
        command += ["--timeout", math.ceil(time_limit or kill_after)]
        done = run(command, kill_after, folder)
    return done._replace(answer=parse_answer(done.output))


def override(text: str, settings: dict[str, int]) -> str:
    """A parameter file with `settings` in place of its own."""
    kept = [line for line in text.splitlines() if line.partition("=")[0].strip() not in settings]
    return "\n".join([*kept, *(f"{key}={value}" for key, value in settings.items())]) + "\n"


def parse_answer(output: str) -> dict[str, float | None]:
    """The figures of the last line of statistics, which sums those of the independent groups."""
    _, ended, summary = output.rpartition("# Solution status")
    found = re.search(r"# Final statistics = \S+\t(\S+)\t(\S+)\t(\S+)", summary)
    if not ended or found is None:
        return {}
    cost, root_lp, lower_bound = map(float, found.groups())
    has_roster = cost < _NO_ROSTER and not re.search(r"# Objective value =\s+-\s", summary)
    return {"root_lp": root_lp, "lower_bound": lower_bound, "cost": cost if has_roster else None}


def _instance_arguments(name: str, data: Path, folder: Path) -> list[object]:
    """The options that name the instance in its text form, the only one that the peer reads."""
    first, *others = (path.with_suffix(".txt") for path in find_files(name, data))
    if others:
        weeks = [word for week in others[1:] for word in ("--week", week)]
        return ["--sce", first, "--his", others[0], *weeks]
    # It crashes on two shifts with one description, as D and DH have in medium_hidden01 to 05.
    text = first.read_text().replace("\nDH, Day shift,", "\nDH, Head nurse day shift,")
    (folder / first.name).write_text(text)
    return ["--dir", f"{folder}/", "--instance", first.name]

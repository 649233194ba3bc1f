"""Choosing instances by name, pattern or named set, and their best known costs."""

import glob
import os
import re
from fnmatch import fnmatchcase
from pathlib import Path

from jaxnrp.formats.benchmarks.lookup import instance_names
from jaxnrp.formats.instances import is_path, read
from jaxnrp.formats.reading.tables import read_table
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance

_FOUR_WEEKS = (
    *("n030w4_1_6-2-9-1", "n030w4_1_6-7-5-3"),
    *("n035w4_0_1-7-1-8", "n035w4_2_8-8-7-5"),
    *("n040w4_0_2-0-6-1", "n040w4_2_6-1-0-6"),
    *("n050w4_0_0-4-8-7", "n050w4_0_7-2-7-2"),
    *("n060w4_1_6-1-1-5", "n060w4_1_9-6-3-8"),
    *("n070w4_0_3-6-5-1", "n070w4_0_4-9-6-7"),
    *("n080w4_2_4-3-3-3", "n080w4_2_6-0-4-8"),
    *("n100w4_0_1-1-0-8", "n100w4_2_0-6-4-6"),
    *("n110w4_0_1-4-2-8", "n110w4_0_1-9-3-5"),
    *("n120w4_1_4-6-2-6", "n120w4_1_5-6-9-8"),
)
_EIGHT_WEEKS = (
    *("n030w8_1_2-7-0-9-3-6-0-6", "n030w8_1_6-7-5-3-5-6-2-9"),
    *("n035w8_0_6-2-9-8-7-7-9-8", "n035w8_1_0-8-1-6-1-7-2-0"),
    *("n040w8_0_0-6-8-9-2-6-6-4", "n040w8_2_5-0-4-8-7-1-7-2"),
    *("n050w8_1_1-7-8-5-7-4-1-8", "n050w8_1_9-7-5-3-8-8-3-1"),
    *("n060w8_0_6-2-9-9-0-8-1-3", "n060w8_2_1-0-3-4-0-3-9-1"),
    *("n070w8_0_3-3-9-2-3-7-5-2", "n070w8_0_9-3-0-7-2-1-1-0"),
    *("n080w8_1_4-4-9-9-3-6-0-5", "n080w8_2_0-4-0-9-1-9-6-2"),
    *("n100w8_0_0-1-7-8-9-1-5-4", "n100w8_1_2-4-7-9-3-9-2-8"),
    *("n110w8_0_2-1-1-7-2-6-4-7", "n110w8_0_3-2-4-9-4-1-3-7"),
    *("n120w8_0_0-9-9-4-5-1-0-3", "n120w8_1_7-2-6-4-5-2-0-2"),
)
SETS = {
    "inrc1": tuple(
        f"{track}{kind}{number:02}"
        for track, count in (("sprint", 10), ("medium", 5), ("long", 5))
        for kind in ("", "_late", "_hidden")
        for number in range(1, count + 1)
    ),
    "paper-inrc2": _FOUR_WEEKS[:14],
    "inrc2-w4": _FOUR_WEEKS,
    "inrc2-w8": _EIGHT_WEEKS,
}


def expand(entry: str, folder: Path, data: FilePath | None) -> list[str]:
    """The instances that one entry of a plan in `folder` stands for."""
    if entry in SETS:
        return list(SETS[entry])
    if not re.search(r"[*?\[]", entry) or os.path.isfile(folder / entry):
        return [entry]
    if is_path(entry):
        matches = glob.glob(entry, root_dir=folder)  # noqa: PTH207  (Path.glob takes no "/a/*")
    else:
        # An INRC-II instance is a choice among files, so only a set can tell its name.
        names = {*instance_names(data), *SETS["paper-inrc2"]}
        matches = [name for name in names if fnmatchcase(name, entry)]
    if not matches:
        raise InputError(f"no instance matches {entry!r}")
    return sorted(matches)


def load(name: str, folder: Path, data: FilePath | None) -> Instance:
    return read(folder / name if is_path(name) else name, data=data)


def read_best_known(path: Path) -> dict[str, int]:
    """The columns `instance` and `best_known` of a table."""
    needed = {"instance", "best_known"}
    (_, header), rows = read_table(path).split_header(needed.issubset, "instance and best_known")
    costs: dict[str, int] = {}
    for line, row in rows:
        cells = dict(zip(header, row, strict=False))
        name = cells.get("instance", "")
        cost = cells.get("best_known", "")
        if not re.fullmatch(r"[0-9]{1,18}", cost):
            raise InputError(f"best_known must be a whole number, not {cost!r}", path, line)
        if name in costs:
            raise InputError(f"the instance {name!r} is listed twice", path, line)
        costs[name] = int(cost)
    return costs

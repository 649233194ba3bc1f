"""Our own samples of each benchmark format, and a roster for each."""

from pathlib import Path

import jaxnrp

SAMPLES = Path(__file__).parents[2] / "data" / "samples"
PARTS = ("scenario", "history", "first-week", "second-week")
FILES = sorted(path.relative_to(SAMPLES).as_posix() for path in SAMPLES.glob("*/*.*"))
BENCHMARK_FILES = [name for name in FILES if name.startswith(("inrc", "curtois"))]
MAIN_FILE = {
    "inrc1": "inrc1/clinic.txt",
    "inrc2": "inrc2/scenario.txt",
    "curtois": "curtois/hospice.txt",
}


def rows(cells, **schedules):
    return {name.lstrip("_"): [cells.get(c) for c in text] for name, text in schedules.items()}


PLAIN = {letter: letter for letter in "DEN"}
ROSTERS = {
    "inrc1": rows(PLAIN, _0="NNE.EE.", _1="EE.E.N.", _2="......E"),
    "inrc2": rows(
        {"D": "Day/Care", "N": "Night/Lead"},
        RN_1="N......DDDDD..",
        RN_2="..DDDD........",
        Aide_é="DD..........DD",
    ),
    "curtois": rows(PLAIN, A="DDD....", B="..DDD..", C="DD...NN"),
}


def text_of(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def read_sample(name, changed=None):
    """The sample that `name` is or is part of, with the file `changed` in its place."""
    path = SAMPLES / name
    if not name.startswith("inrc2"):
        return jaxnrp.read(changed or path)
    parts = [(changed or path) if part == path.stem else path.with_stem(part) for part in PARTS]
    return jaxnrp.read(scenario=parts[0], history=parts[1], weeks=parts[2:])


def read_as(name, content, folder):
    """Read a sample whose file `name` has other content."""
    path = folder / Path(name).name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sample(name, path)


def edited(name, old, new):
    assert old in text_of(name)
    return text_of(name).replace(old, new, 1)

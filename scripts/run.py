"""Run jaxnrp from a checkout, setting up .venv first if need be. Needs only Python 3.11.

python3 scripts/run.py solve demo     any jaxnrp command line
python3 scripts/run.py test           the quick tests; further arguments go to pytest
python3 scripts/run.py test -m ""     the slow ones too
python3 scripts/run.py test-newest    as test, under the newest Python here, and so the newest JAX
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
# JAX has wheels for final releases of CPython.
SHOW_VERSION = """
import sys
if sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final":
    print(*sys.version_info[:3])
"""


def set_up(extras: str, environment: Path = ENVIRONMENT, base: str = sys.executable) -> str:
    """The environment's Python. Installs once for each pyproject.toml and place of the checkout."""
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    state = (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    digest = hashlib.sha256(state).hexdigest()[:16]
    stamp = environment / f"installed-{extras}-{digest}"
    if not stamp.exists():
        print(f"Installing jaxnrp[{extras}] into {environment} ...", file=sys.stderr, flush=True)
        steps = [[python, "-m", "pip", "install", "--quiet", "--editable", f".[{extras}]"]]
        if not any(python.parent.glob("pip*")):  # a first attempt may have ended before that
            steps.insert(0, [base, "-m", "venv", environment])
        if any(subprocess.call(step, cwd=ROOT, stdout=sys.stderr) for step in steps):
            sys.exit("The installation failed.")
        stamp.touch()
    return str(python)


def output_of(*command: str | Path) -> str:
    """Nothing, if the program is missing or fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def newest_python() -> tuple[tuple[int, ...], str]:
    """The version and the path of the newest on PATH, or among those of pyenv and uv."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders += pyenv.glob("versions/*/bin")
    if of_uv := output_of("uv", "python", "dir"):
        folders += [*Path(of_uv).glob("*/bin"), *Path(of_uv).glob("*")]
    found = [(tuple(sys.version_info[:3]), sys.executable)]
    for path in {path.resolve() for folder in folders for path in folder.glob("python*")}:
        if re.fullmatch(r"python(3\.\d\d|\.exe)", path.name):
            version = output_of(path, "-c", SHOW_VERSION)
            found.append((tuple(map(int, version.split())), str(path)))
    return max(found)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("jaxnrp needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        python = set_up("dev")
    elif arguments[:1] == ["test-newest"]:
        (major, minor, _), base = newest_python()
        if (major, minor) == sys.version_info[:2]:
            print(f"Found no Python newer than {major}.{minor}, so no newer JAX was tested.")
            return
        print(f"Testing under Python {major}.{minor}, {base}", flush=True)
        python = set_up("dev", ENVIRONMENT / f"python{major}.{minor}", base)
    else:
        python = set_up("dask,plot,xlsx" if arguments[:1] == ["experiment"] else "xlsx")
    command = [python, "-m", "jaxnrp", *arguments]
    if arguments[:1] in (["test"], ["test-newest"]):
        os.chdir(ROOT)
        command = [python, "-m", "pytest", "--numprocesses=2", "-m", "not slow", *arguments[1:]]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)  # so that signals reach the solver itself


if __name__ == "__main__":
    main(sys.argv[1:])

"""Run jaxnrp from a checkout, setting up .venv first if need be. Needs only Python 3.11.

python3 scripts/run.py solve demo    any jaxnrp command line
python3 scripts/run.py test          the quick tests; further arguments go to pytest
python3 scripts/run.py test -m ""    the slow ones too
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: str) -> None:
    """Install once for each state of pyproject.toml and each place of the checkout."""
    state = (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    digest = hashlib.sha256(state).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{extras}-{digest}"
    if stamp.exists():
        return
    print(f"Installing jaxnrp[{extras}] into {ENVIRONMENT} ...", file=sys.stderr, flush=True)
    if not any(PYTHON.parent.glob("pip*")):  # a first attempt may have ended before pip was there
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extras}]"]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed.")
    stamp.touch()


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("jaxnrp needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("dev")
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", "--numprocesses=2", "-m", "not slow"]
        command += arguments[1:]
    else:
        set_up("dask,plot,xlsx" if arguments[:1] == ["experiment"] else "xlsx")
        command = [str(PYTHON), "-m", "jaxnrp", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)  # so that signals reach the solver itself


if __name__ == "__main__":
    main(sys.argv[1:])

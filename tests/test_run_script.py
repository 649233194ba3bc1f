import runpy
import sys
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts/run.py"))

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses shell scripts")


def program(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    return str(path.resolve())


def test_the_newest_python_is_found_on_the_path_or_through_pyenv_or_uv(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "pyenv"))
    program(tmp_path / "bin/python3.99", "exit 1")  # as a shim does whose version is not active
    SCRIPT["main"](["test-newest"])
    assert "no newer JAX was tested" in capsys.readouterr().out

    program(tmp_path / "bin/uv", f"echo {tmp_path}/uv")
    for minor, folder in enumerate(["bin", "pyenv/versions/any/bin", "uv/cpython/bin"], 50):
        path = program(tmp_path / folder / f"python3.{minor}", f"echo 3 {minor} 1")
        assert SCRIPT["newest_python"]() == ((3, minor, 1), path)

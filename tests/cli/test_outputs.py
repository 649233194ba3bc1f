"""Once a roster is found, no failure of a pipe, a disk, memory or another output loses it."""

import errno
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import jaxnrp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and devices")

WARD = 'version = 1\ndays = 28\nshifts = [{ id = "D" }]\nnurses = [{ id = "A" }]\n'
COVER = 'cover = [{ shift = "D", target = 1, under_weight = 2 }]\n'
IDLE = {"A": [None] * 28}
# The program, with a solver that reports one roster and then comes to a bad end.
FAILING = """
import os, signal, time, jaxnrp, jaxnrp.cli.solve
def solve(instance, *, on_roster, **_):
    on_roster({{"A": [None] * 28}}, 56)
    {}
jaxnrp.solve = solve
jaxnrp.cli.solve._HUNG_SECONDS = {}
jaxnrp.cli.main()
"""


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Runs a line of bash beside a small ward, where `jaxnrp` is the program."""
    monkeypatch.chdir(tmp_path)
    Path("ward.toml").write_text(WARD + COVER)
    Path("temporary").mkdir()
    variables = {**os.environ, "TMPDIR": str(tmp_path / "temporary"), "PYTHON": sys.executable}
    variables["PYTHONPATH"] = str(Path(jaxnrp.__file__).parents[1])

    def run(line, **streams):
        line = 'jaxnrp() { "$PYTHON" -B -m jaxnrp "$@"; }; ' + line
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        return subprocess.run(["bash", "-c", line], env=variables, text=True, timeout=120, **pipes)

    return run


def cost_of(path):
    ward = jaxnrp.read("ward.toml")
    return jaxnrp.evaluate(ward, jaxnrp.read_roster(ward, path)).cost


def rescued(complaints):
    return re.search("the roster is kept in (.*)", complaints)[1]


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize("streams", ["2>&1", "2>/dev/full >/dev/null", ">&- 2>&-"])
def test_every_file_is_written_though_nothing_can_be_printed(shell, closed_pipe, streams):
    line = f"jaxnrp solve ward.toml --out r.csv --certificate p.json {streams}"
    assert shell(line, stdout=closed_pipe).returncode == 0
    assert cost_of("r.csv") == 0
    assert Path("p.json").exists()


def test_a_roster_that_reaches_nobody_is_kept_in_a_file(shell):
    ended = shell("jaxnrp solve ward.toml --quiet >/dev/full")
    assert (ended.returncode, cost_of(rescued(ended.stderr))) == (2, 0)
    assert "the output cannot be written: No space left" in ended.stderr


def test_a_roster_too_large_for_the_disk_is_shown_and_kept(shell):
    ended = shell("ulimit -f 2; jaxnrp solve ward.toml --quiet --out r.xlsx --report r.html")
    assert (ended.returncode, cost_of(rescued(ended.stderr))) == (2, 0)
    assert re.findall(r"error: (\S+): cannot be written", ended.stderr) == ["r.xlsx", "r.html"]
    assert "Traceback" not in ended.stderr
    assert "D D D D D D D" in ended.stdout


@pytest.mark.parametrize("error", [OSError(errno.EIO, "I/O error"), MemoryError(), KeyError(1)])
def test_each_output_is_tried_whatever_becomes_of_the_others(cli, error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setitem(vars(jaxnrp), "write_report", fail)
    Path("ward.toml").write_text(WARD + COVER)
    line = "solve ward.toml -q --json --out r.csv --report r.html --certificate p.json"
    outcome = cli(*line.split())
    assert (outcome.code, outcome.json["cost"], cost_of("r.csv")) == (2, 0, 0)
    assert re.fullmatch("error: r.html: cannot be written: .+\n", outcome.err)
    assert cli("verify", "ward.toml", "p.json").code == 0


@pytest.mark.parametrize(
    ("end", "reason"),
    [
        ("raise MemoryError", "the memory ran out"),
        ("import missing_library", "ModuleNotFoundError"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "signal 9"),
        ("os._exit(1)", "exit code 1"),
        ("time.sleep(600)", "past its time limit"),
    ],
)
def test_the_last_roster_outlives_the_solver(shell, end, reason):
    Path("failing.py").write_text(FAILING.format(end, 1 if "sleep" in end else 100))
    ended = shell('"$PYTHON" failing.py solve ward.toml --time-limit 1 --out r.csv --json')
    found = json.loads(ended.stdout)
    assert (ended.returncode, ended.stderr, cost_of("r.csv")) == (3, "", 56)
    assert (found["status"], found["failed"], found["roster"]) == ("feasible", True, IDLE)
    assert reason in found["reason"]

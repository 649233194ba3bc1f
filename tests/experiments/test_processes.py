import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from jaxnrp.experiments.plan import read_plan
from jaxnrp.experiments.sweep import run_plan
from jaxnrp.experiments.workers import open_workers
from tests.experiments import work
from tests.experiments.conftest import is_gone, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")

# Has no `if __name__ == "__main__"`, as a user's script need not.
SCRIPT = """
import sys
from functools import partial
from pathlib import Path
from tests.experiments import test_processes, work
plan, notes = map(Path, sys.argv[1:])
sys.exit(test_processes.run(plan, partial(work.hang_once_on_seed_2, notes), 1).interrupted)
"""


def run(plan, function, count=2):
    with open_workers(count, None, 1) as workers:
        return run_plan(read_plan(plan), plan.parent / "out", workers, function)


def test_a_crash_or_too_much_memory_fails_that_run_alone(write_plan, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # Python tolerates a Path here
    plan = write_plan(top="seeds = [1, 2, 3, 4, 5, 0]", budget="megabytes = 150")
    *failed, last = run(plan, work.misbehave).rows
    assert [(row["status"], row["failure"], row["reason"]) for row in failed] == [
        ("failed", "crash", "exit code 1: RuntimeError: no luck"),
        ("failed", "crash", "ended by signal 9 (Killed)"),
        ("failed", "crash", "exit code 0"),
        ("failed", "memory", "used more than 150 MB"),
        ("failed", "memory", "used more than 150 MB"),
    ]
    stored = json.loads((tmp_path / "out" / "runs" / last["file"]).read_text())
    assert (stored["root_lp"], len(stored["trace"])) == (19.5, 3)
    assert stored["job"]["settings"]["dominance"] is True
    assert stored["versions"]["jax"] and stored["hardware"]["cores"] == os.cpu_count()
    assert stored["log"] == "chatter on standard output false\n"


def test_a_hanging_run_is_killed_and_the_next_one_starts(write_plan):
    plan = write_plan(top="seeds = [0, 1]", time_limit=0.3, budget="grace = 0.3")
    assert [row["failure"] for row in run(plan, work.hang, 1).rows] == ["hang", "hang"]


def test_a_run_lets_a_kernel_reach_the_cache_unless_that_takes_too_long(write_plan, tmp_path):
    rows = run(write_plan(top="seeds = [1, 3600]"), work.leave_compiling).rows
    stored = [json.loads((tmp_path / "out" / "runs" / row["file"]).read_text()) for row in rows]
    assert [(run["root_lp"], run["log"]) for run in stored] == [(19.5, "cached\n"), (19.5, "")]


@pytest.mark.parametrize("stop", ["kill -9 of the parent", "Ctrl-C to the group"])
def test_a_stopped_experiment_loses_and_repeats_no_finished_run(write_plan, tmp_path, stop):
    plan, notes = write_plan(top="seeds = [1, 2, 3]"), tmp_path / "notes"
    notes.mkdir()
    command = [sys.executable, "-c", SCRIPT, plan, notes]
    parent = subprocess.Popen(command, cwd=Path(__file__).parents[2], start_new_session=True)
    try:
        wait_for(lambda: len(work.notes(notes)) == 2 and any(tmp_path.glob("out/runs/*.json")))
        if stop.startswith("Ctrl-C"):
            os.killpg(parent.pid, signal.SIGINT)
            assert parent.wait() == 1
            assert len((tmp_path / "out/plan-short/results.csv").read_bytes().splitlines()) == 2
    finally:
        parent.kill()
        parent.wait()
    wait_for(lambda: is_gone(work.notes(notes)[1][2]))
    result = run(plan, partial(work.hang_once_on_seed_2, notes))
    assert (result.executed, result.reused, result.failed) == (2, 1, 0)
    assert [seed for seed, _, _ in work.notes(notes)] == [1, 2, 2, 3]

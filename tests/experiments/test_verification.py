import time

import pytest

import jaxnrp
from jaxnrp.cli.app import run as run_command
from jaxnrp.experiments import process
from jaxnrp.experiments.plan import read_plan
from jaxnrp.experiments.process import Outcome
from jaxnrp.experiments.store import Store, read_record
from jaxnrp.experiments.sweep import run_plan
from jaxnrp.experiments.workers import open_workers
from tests.experiments import work

SOLVE = 'command = "solve"'


def certified(write_plan, tmp_path, seeds):
    plan = read_plan(write_plan(top=f"{SOLVE}\nseeds = {seeds}", first="certify = true"))
    with open_workers(1, None, 1) as workers:
        return run_plan(plan, tmp_path / "out", workers, work.certify_a_bound)


def test_an_optimum_is_stored_with_a_proof_that_anyone_can_check(write_plan, tmp_path, capsys):
    result = jaxnrp.experiment(write_plan(top=SOLVE, first="certify = true"), out=tmp_path / "out")
    [row] = result.rows
    assert row["status"] == row["verdict"] == "optimal"
    assert row["verify_seconds"] > 0 and row["certificate_megabytes"] > 0
    summary = (result.folder / "summary.md").read_text()
    assert "| Optimal | Verified optimal |" in summary and "| first | 1 | 0 | 1 | 1 |" in summary
    run = tmp_path / "out" / "runs" / row["file"]
    files = [tmp_path / "two.toml", run.with_suffix(".certificate.json"), "--roster", run]
    assert run_command(["verify", *map(str, files), "--json"]) == 0
    assert '"optimal": true' in capsys.readouterr().out


def test_a_rejected_certificate_fails_its_run(write_plan, tmp_path):
    result = certified(write_plan, tmp_path, [0, 5])
    found = [(row["status"], row["failure"], row["verdict"]) for row in result.rows]
    assert found == [("no_roster", None, "bound"), ("failed", "rejected", "rejected")]
    assert result.failed == 1
    assert "claims 5" in result.rows[1]["reason"]


def test_a_check_that_fails_loses_neither_the_run_nor_its_proof(write_plan, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "run_checker", time.sleep)  # which refuses these arguments
    [row] = certified(write_plan, tmp_path, [0]).rows
    assert (row["status"], row["lower_bound"], row["verdict"]) == ("no_roster", 0, "unchecked")
    run = tmp_path / "out" / "runs" / row["file"]
    assert "TypeError" in read_record(run).verification.reason
    assert run.with_suffix(".certificate.json").exists()


def test_a_run_is_stored_though_its_certificate_cannot_be(write_plan, tmp_path):
    plan = read_plan(write_plan(top='command = "solve"'))
    ((_, job),) = plan.jobs(plan.instances)
    store = Store(tmp_path / "runs")
    store.path(job).with_suffix(".certificate.json").mkdir()
    with pytest.warns(UserWarning, match="stored without it"):
        store.save(job, Outcome(result=work.certify_a_bound(job)))
    assert store.load(job).status == "no_roster"

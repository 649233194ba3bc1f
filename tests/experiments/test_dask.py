import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import jaxnrp
from jaxnrp.cli.app import run as run_command
from jaxnrp.experiments.plan import read_plan
from jaxnrp.experiments.sweep import run_plan
from jaxnrp.experiments.workers import open_workers
from tests.experiments import work
from tests.experiments.conftest import is_gone, wait_for

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")

# Dask finds its own address by routing towards a public one, which a test has no business with.
WORKER = """
import asyncio, sys, distributed
sys.path.insert(0, sys.argv[2])
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
async def main():
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "."}
    async with distributed.Worker(sys.argv[1], nthreads=1, dashboard=False, **places) as worker:
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")


@pytest.fixture
def cluster(tmp_path_factory, kernel_cache):
    """A client, and a function that starts a worker process in a folder of its own."""
    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    processes = []

    def start_worker():
        command = [sys.executable, "-c", WORKER, local.scheduler_address, Path(__file__).parents[2]]
        processes.append(subprocess.Popen(command, cwd=tmp_path_factory.mktemp("worker")))
        return processes[-1]

    with (
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **places
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client, start_worker
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_bounds(cluster, write_plan, tmp_path, capfd):
    ward = jaxnrp.read(tmp_path / "three.toml")
    dear = replace(ward, cover=tuple(replace(c, under_weight=99, target=3) for c in ward.cover))
    jaxnrp.write_ward(dear, tmp_path / "dear.toml")
    path, notes = write_plan(instances='["dear.toml", "three.toml"]'), tmp_path / "notes"
    options = ["--out", str(tmp_path / "local"), "--workers", "1", "--json"]
    assert run_command(["experiment", str(path), *options]) == 0
    local = json.loads(capfd.readouterr().out)["rows"]
    assert local[0]["root_lp"] > local[1]["root_lp"]
    proof = (tmp_path / "local" / "runs" / local[0]["file"]).with_suffix(".certificate.json")
    verdict = jaxnrp.verify(dear, jaxnrp.read_certificate(dear, proof))
    assert (verdict.valid, verdict.lower_bound) == (True, local[0]["lower_bound"])

    client, start_worker = cluster
    processes = {process.pid: process for process in (start_worker(), start_worker())}
    client.wait_for_workers(2, timeout=300)
    plan, function = read_plan(path), partial(work.solve_after_one_hang, notes)
    notes.mkdir()
    for name in plan.instances:  # workers must need no file of ours
        (tmp_path / name).unlink()

    def lose_a_worker():
        [(_, worker, child)] = wait_for(lambda: work.notes(notes))
        processes[worker].kill()
        wait_for(lambda: is_gone(child))

    with ThreadPoolExecutor() as pool, open_workers(None, client.scheduler.address, 1) as workers:
        loss = pool.submit(lose_a_worker)
        remote = run_plan(plan, tmp_path / "remote", workers, function)
        loss.result()
    assert {worker for _, worker, _ in work.notes(notes)} == set(processes)
    for key in ("status", "root_lp", "lower_bound", "file"):
        assert [row[key] for row in remote.rows] == [row[key] for row in local]


def test_a_plans_own_function_travels_to_the_worker(cluster, write_plan, tmp_path):
    client, start_worker = cluster
    start_worker()
    (tmp_path / "mine.py").write_text("def choose(*_): return 42")
    plan = read_plan(write_plan(first='selector = "mine:choose"'))
    (tmp_path / "mine.py").unlink()
    with open_workers(None, client, 1) as workers:
        assert run_plan(plan, tmp_path, workers, work.ask_the_selector).rows[0]["cuts"] == 42


def test_stopping_ends_the_runs_on_the_cluster(cluster, write_plan, tmp_path):
    (client, start_worker), notes = cluster, tmp_path / "notes"
    notes.mkdir()
    start_worker(), start_worker()
    client.wait_for_workers(2, timeout=300)
    plan = read_plan(write_plan(top="seeds = [1, 2]", time_limit=3600))
    with open_workers(None, client, 1) as workers:
        jobs = [job for _, job in plan.jobs(plan.instances)]
        ended = workers(partial(work.hang_once_on_seed_2, notes), jobs)
        assert next(ended)[0].seed == 1
        wait_for(lambda: len(work.notes(notes)) == 2)
        ended.close()
    wait_for(lambda: is_gone(work.notes(notes)[1][2]))
    assert client.status == "running"


def test_a_worker_with_another_version_is_refused(cluster, write_plan, tmp_path, monkeypatch):
    client, start_worker = cluster
    start_worker()
    theirs = jaxnrp.__version__
    monkeypatch.setattr(jaxnrp, "__version__", "99.0")
    with pytest.raises(jaxnrp.InputError, match=f"99.0 here, but {theirs} on the Dask worker"):
        jaxnrp.experiment(write_plan(), scheduler=client, out=tmp_path)
    assert list((tmp_path / "runs").iterdir()) == []


def test_an_absent_scheduler_is_an_input_error(write_plan, tmp_path):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(jaxnrp.InputError, match="cannot reach a Dask scheduler"):
            jaxnrp.experiment(write_plan(), scheduler=address, out=tmp_path)

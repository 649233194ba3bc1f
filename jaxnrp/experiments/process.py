"""Running one job in a process of its own, within its limits of time and memory."""

import os
import pickle
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import IO, Any, Literal

import psutil

import jaxnrp
from jaxnrp.experiments.jobs import Job, Limits, Result, Work
from jaxnrp.experiments.verification import TIME_LIMITS, Verification, run_checker
from jaxnrp.runtime.processes import describe_exit

Failure = Literal["crash", "hang", "memory", "lost", "rejected"]

_POLL_SECONDS = 0.05
_LOG_BYTES = 4000
_PACKAGES = ("jax", "jaxlib", "highspy", "numpy", "optax", "scipy")


@dataclass(kw_only=True)
class Outcome:
    """What came of a job: a `result`, or a `failure` and its `reason`.

    `log` is the end of what the run printed.
    """

    result: Result | None = None
    verification: Verification | None = None
    failure: Failure | None = None
    reason: str | None = None
    log: str = ""
    wall_seconds: float | None = None
    peak_megabytes: int | None = None
    versions: dict[str, str] = field(default_factory=dict)
    hardware: dict[str, Any] = field(default_factory=dict)

    def fail(self, failure: Failure, reason: str) -> None:
        self.failure = failure
        self.reason = reason


def supervise(work: Work, job: Job, is_cancelled: Callable[[], bool]) -> Outcome:
    """Whatever `work(job)` does, return what came of it and leave no process behind.

    Under `certify` the checker gets a second process, so that its failure cannot lose the result.
    """
    result, outcome = _call_in_a_process(partial(work, job), job.limits, is_cancelled)
    outcome.result = result
    if job.method.certify and result is not None and result.certificate is not None:
        call = partial(run_checker, result.certificate, result.roster, job)
        limits = replace(job.limits, time_limit=TIME_LIMITS * job.limits.time_limit)
        verification, check = _call_in_a_process(call, limits, is_cancelled)
        outcome.verification = verification or Verification(
            verdict="unchecked", reason=check.reason
        )
    return outcome


def _call_in_a_process(
    call: Callable[[], Any], limits: Limits, is_cancelled: Callable[[], bool]
) -> tuple[Any, Outcome]:
    """The value of `call`, or None if it failed, and all else that is known of its process."""
    value = None
    outcome = Outcome(versions=_versions(), hardware=_hardware())
    with tempfile.TemporaryFile() as answer, tempfile.TemporaryFile() as log:
        child = _spawn(answer, log)
        assert child.stdin is not None
        try:
            with suppress(OSError):  # if it has died already, its exit code will tell
                child.stdin.write(pickle.dumps(call))
                child.stdin.flush()
            _watch(child, limits, outcome, is_cancelled)
        finally:
            child.kill()
            child.wait()
            with suppress(OSError):
                child.stdin.close()
        log.seek(max(log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
        outcome.log = log.read().decode(errors="replace")
        if outcome.failure:
            return None, outcome
        if child.returncode == 0 and answer.seek(0, os.SEEK_END):
            answer.seek(0)
            value = pickle.load(answer)
        else:
            last_words = outcome.log.strip().splitlines()[-1:] if child.returncode >= 0 else []
            outcome.fail("crash", ": ".join([describe_exit(child.returncode), *last_words]))
    return value, outcome


def _spawn(answer: IO[bytes], log: IO[bytes]) -> "subprocess.Popen[bytes]":
    search_path = os.pathsep.join(entry for entry in sys.path if isinstance(entry, str))
    variables = {"PYTHONPATH": search_path, "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "jaxnrp.experiments.child"],
        stdin=subprocess.PIPE,
        stdout=answer,
        stderr=log,
        env=os.environ | variables,
    )


def _watch(
    child: "subprocess.Popen[bytes]",
    limits: Limits,
    outcome: Outcome,
    is_cancelled: Callable[[], bool],
) -> None:
    """Wait until the child ends or passes a limit, and note its time and memory in `outcome`.

    Resident memory is polled, since JAX reserves far more address space than it ever touches.
    """
    began = time.monotonic()
    peak = 0
    while child.poll() is None and not outcome.failure:
        if is_cancelled():
            raise CancelledError
        peak = max(peak, _megabytes(child.pid))
        if peak > limits.megabytes:
            outcome.fail("memory", f"used more than {limits.megabytes} MB")
        elif time.monotonic() - began > limits.time_limit + limits.grace:
            outcome.fail("hang", f"ran {limits.grace:g} s past its time limit")
        else:
            time.sleep(_POLL_SECONDS)
    outcome.wall_seconds = time.monotonic() - began
    outcome.peak_megabytes = peak


def _megabytes(pid: int) -> int:
    """With its descendants: on Windows, a virtual environment's Python is only a launcher."""
    resident = 0
    with suppress(psutil.Error):
        first = psutil.Process(pid)
        for process in (first, *first.children(recursive=True)):
            resident += process.memory_info().rss
    return resident >> 20


@cache
def _versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return {"jaxnrp": jaxnrp.__version__, "python": platform.python_version(), **packages}


@cache
def _hardware() -> dict[str, Any]:
    model = None
    with suppress(OSError):
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "cpu": model[1] if model else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "megabytes": psutil.virtual_memory().total >> 20,
        "system": f"{platform.system()} {platform.machine()}",
    }

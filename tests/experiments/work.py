"""Stand-ins for the solver, which start in a fraction of its time."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

from jaxnrp.experiments import jobs
from jaxnrp.experiments.process import Outcome
from jaxnrp.proof.certificate import Certificate
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.solver.results import BoundResult, Progress, Seconds, SolveResult

LIFT = {"none": 0.0, "src": 1.5, "cg": 2.0, "zero-half": 2.5, "auto": 4.0}


def step(seconds, bound, cuts=0, cost=None, converged=True):
    rest = {"phase": "cuts", "iterations": 1, "columns": 1, "nodes": 0, "cuts": cuts, "cost": cost}
    lp, rounded = bound if converged else None, int(-(-bound // 1))
    return Progress(seconds=seconds, bound=bound, lower_bound=rounded, cut_lp=lp, **rest)


def pretend(job):
    """A root LP of ten a nurse, lifted by an amount that tells the cut family."""
    root, lift = 10.0 * len(job.instance.nurses) - 0.5, LIFT[job.method.cuts]
    trace = (step(1.0, 0.0, converged=False), step(2.0, root), step(3.0, root + lift, 7))
    return BoundResult(
        status="converged",
        root_lp=root,
        cut_lp=root + lift,
        lower_bound=trace[-1].lower_bound,
        cuts=7,
        seconds=Seconds(total=3.0, compile=0.5, pricing=1.0, master=1.0, separation=0.5),
        trace=trace,
    )


def certify_a_bound(job):
    """A `solve` without a roster. It claims the seed, of which its certificate proves only 0."""
    certificate = Certificate(
        instance=job.instance.name,
        fingerprint=fingerprint(job.instance),
        lower_bound=job.seed,
        groups=(),
    )
    return SolveResult(
        status="no_roster",
        cost=None,
        lower_bound=job.seed,
        gap=None,
        nodes=0,
        cuts=0,
        seconds=pretend(job).seconds,
        certificate=certificate,
    )


def in_this_process(work, asked):
    """Workers for the tests that are not about processes."""
    for job in asked:
        yield job, Outcome(result=work(job))


def misbehave(job):
    """The seed chooses how."""
    if job.seed == 1:
        raise RuntimeError("no luck")
    if job.seed == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    if job.seed == 3:
        os._exit(0)
    if job.seed == 4:
        ballast = b"x" * (job.limits.megabytes << 20)
        time.sleep(len(ballast))
    if job.seed == 5:  # as a launcher does, which leaves the work to a process of its own
        program = f"import os; ballast = b'x' * {job.limits.megabytes << 20}; os.read(0, 1)"
        subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE).wait()
    assert sys.stdin.read() == ""  # on Windows, imports hang while a thread waits for input there
    print("chatter on standard output", os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"], flush=True)
    return pretend(job)


def hang(job):
    ctypes.PyDLL(None).sleep(600)  # keeps the GIL, as stuck native code may


def leave_compiling(job):
    """As a solver whose time ran out with a thread in the compiler, which takes `seed` seconds."""

    def compile_a_kernel():
        time.sleep(job.seed)
        print("cached", flush=True)

    def solve(job):
        threading.Thread(target=compile_a_kernel).start()
        return pretend(job)

    jobs._call_solver, jobs._LONGEST_COMPILE = solve, 0.1 if job.seed > 1 else 300
    return jobs.run_solver(job)


def note(folder, job):
    """Leave a file named by seed, parent and process, and tell if it is the seed's first."""
    is_first = not any(Path(folder).glob(f"{job.seed}-*"))
    Path(folder, f"{job.seed}-{os.getppid()}-{os.getpid()}").touch()
    return is_first


def notes(folder):
    return sorted(tuple(map(int, path.name.split("-"))) for path in Path(folder).iterdir())


def hang_once_on_seed_2(folder, job):
    if note(folder, job) and job.seed == 2:
        hang(job)
    return pretend(job)


def solve_after_one_hang(folder, job):
    if job.name == "dear.toml" and note(folder, job):
        hang(job)
    return jobs.run_solver(job)


def ask_the_selector(job):
    """As many cuts as the job's selector says."""
    return replace(pretend(job), cuts=job.method.selector.load()(None, [], 0))

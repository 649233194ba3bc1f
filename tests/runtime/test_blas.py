import subprocess
import sys
from contextlib import ExitStack
from threading import Thread

import numpy  # noqa: F401  (it loads a BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from jaxnrp.runtime.blas import hold_loaded_blas, one_blas_thread

LOADED_LATER = """
import numpy, threadpoolctl
from jaxnrp.runtime.blas import hold_loaded_blas, one_blas_thread

def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

with one_blas_thread():
    import scipy.linalg
    loaded = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    hold_loaded_blas()
    assert threads() == {1}
assert threads() == {max(loaded.values())}
"""


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_runs_that_overlap_hold_blas_until_the_last_ends():
    with threadpool_limits(3, "blas"), ExitStack() as first:
        starter = Thread(target=first.enter_context, args=[one_blas_thread()])
        starter.start()
        starter.join()
        with one_blas_thread():
            first.close()
            assert blas_threads() == {1}
        assert blas_threads() == {3}
        hold_loaded_blas()  # as a task may that outlives its run
        assert blas_threads() == {3}


def test_a_blas_that_is_loaded_during_a_run_is_held_and_restored():
    subprocess.run([sys.executable, "-c", LOADED_LATER], check=True)

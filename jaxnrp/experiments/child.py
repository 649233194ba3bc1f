"""The process of one run: a pickled call on standard input, its pickled value on standard output.

Unlike a `multiprocessing` child, it never imports the user's script, and Dask's workers may start
one. loky's pools allow both, but a run must be measured and killed by itself, with its own log,
and end with its parent; there, one killed worker breaks the whole pool.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
from pathlib import Path

from jaxnrp.runtime.processes import die_with_parent


def _watch_parent() -> None:
    """End this process when its parent ends, which closes our standard input.

    The pipe is moved first. On Windows, NumPy and SciPy ask about standard input as they load,
    and would wait for ever behind a thread that is reading it.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait_for_the_end() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    die_with_parent()


def _main() -> None:
    # These reach the whole process group, and a run cut short must not pass for a finished one.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        call = pickle.load(sys.stdin.buffer)
        _watch_parent()
        pickle.dump(call(), answer)


if __name__ == "__main__":
    # A normal exit would wait for solver threads that are still inside HiGHS or XLA.
    try:
        _main()
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)

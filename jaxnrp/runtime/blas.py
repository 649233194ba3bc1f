"""Holds BLAS to one thread while any run is active in the process.

The solver's matrices are small, and idle BLAS threads would spin on its cores.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

_lock = threading.Lock()
_runs = 0
_held: dict[str, tuple[Any, int]] = {}  # by file: each library, and the threads that it had


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The block of one run. The last to end, in whichever thread, gives the threads back."""
    global _runs
    with _lock:
        _runs += 1
    try:
        hold_loaded_blas()
        yield
    finally:
        with _lock:
            _runs -= 1
            while _held and not _runs:
                _set_threads(*_held.popitem()[1])


def hold_loaded_blas() -> None:
    """Call this, in any thread, after importing SciPy, which brings a BLAS of its own."""
    with _lock:
        for library in ThreadpoolController().select(user_api="blas").lib_controllers:
            if _runs and library.filepath not in _held:
                _held[library.filepath] = library, library.num_threads
                _set_threads(library, 1)


def _set_threads(library: Any, threads: int) -> None:
    # threadpoolctl heeds only the thread that set a limit first, unless that is forgotten.
    OpenBLASController.clear_controlling_thread(force=True)
    library.set_num_threads(threads)
    OpenBLASController.clear_controlling_thread()

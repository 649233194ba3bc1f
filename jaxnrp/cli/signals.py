"""Ctrl-C, SIGTERM and SIGHUP as a `KeyboardInterrupt` that cannot get lost."""

import _thread
import signal
import sys
import time
import traceback
from types import FrameType

_RETRY_SECONDS = 0.02


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    # A terminal that is closed hangs up, unless `nohup` has that ignored.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _interrupt)
    sys.unraisablehook = _retry_if_swallowed


def are_installed() -> bool:
    """Whether this process is the `jaxnrp` program, and not one that only calls it."""
    return signal.getsignal(signal.SIGTERM) is _interrupt


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Raise now, or a moment later if inside an import, which could keep its lock for ever."""
    files = (caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
    if not any(file.startswith("<frozen importlib") for file in files):
        raise KeyboardInterrupt
    _retry()


def _retry_if_swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
    """Interrupt again if Python dropped it, as in a finaliser or JAX's collector callback."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        _retry()
    else:
        sys.__unraisablehook__(unraisable)


def _retry() -> None:
    def later() -> None:
        time.sleep(_RETRY_SECONDS)
        _thread.interrupt_main(signal.SIGTERM)  # a fork ignores SIGINT

    # Not a threading.Timer, which takes locks that the interrupted code may hold.
    _thread.start_new_thread(later, ())

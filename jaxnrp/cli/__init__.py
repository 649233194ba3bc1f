"""Arguments and printing. Commands import what they need when they run, to keep --help quick."""

import gc
import io
import os
import sys
import threading
import traceback
from typing import NoReturn

from jaxnrp.cli import signals
from jaxnrp.cli.exits import INTERRUPTED, SOLVER_FAILED
from jaxnrp.runtime.streams import forgiving


def main() -> NoReturn:
    """The `jaxnrp` program: `app.run`, and all that touches the process as a whole."""
    signals.install()
    gc.set_threshold(50_000)  # at the usual 700, a tenth of the imports' time goes on collecting
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        from jaxnrp.cli.app import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    except Exception:  # Python's own exit code would be 1, which means "no"
        traceback.print_exc(file=forgiving(sys.stderr))
        code = SOLVER_FAILED
    streams = [forgiving(stream) for stream in (sys.stdout, sys.stderr)]
    for stream in streams:
        stream.flush()
    is_quiet = threading.active_count() == 1 and "jax" not in sys.modules
    if is_quiet and code != INTERRUPTED and not any(stream.error for stream in streams):
        sys.exit(code)
    # A normal exit would wait for any thread inside HiGHS or XLA, then take JAX down slowly.
    # It would also fail once more on output that could not be written.
    os._exit(code)

"""Failures of the solver itself, as opposed to faults in its input."""

import traceback
from pathlib import Path

from jaxnrp.model.errors import InputError


class SolverFailure(RuntimeError):
    """The solver cannot go on. Whatever was proven or found before still holds."""


class OutOfMemory(SolverFailure):
    """A kernel's buffers do not fit on its device."""


def describe_failure(error: BaseException) -> str:
    """One line for the user. An error that nobody expected also tells where it arose."""
    if isinstance(error, MemoryError):
        return "the memory ran out; give jaxnrp more, or a smaller ward"
    if isinstance(error, SolverFailure | InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    place = "/".join(Path(frame.f_code.co_filename).parts[-2:])
    return " ".join(f"{type(error).__name__}: {error} ({place}:{line})".split())

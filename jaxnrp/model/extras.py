"""Optional dependencies."""

import sys
from importlib import import_module
from types import ModuleType

from jaxnrp.model.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(f"this needs {package}; run: {install_line(extra)}") from error


def install_line(extra: str) -> str:
    # This Python, as the `pip` on the path may be another's. Since jaxnrp is installed there,
    # pip adds the extra to that copy, wherever it came from.
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'{python} -m pip install "jaxnrp[{extra}]"'

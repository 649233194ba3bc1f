"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from jaxnrp.model.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module.partition('.')[0]}; in the jaxnrp checkout, "
            f'run: pip install ".[{extra}]"'
        ) from error

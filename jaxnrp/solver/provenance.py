"""What a result says about the run that made it."""

from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

import jaxnrp
from jaxnrp.runtime.cores import usable_cores
from jaxnrp.runtime.meter import Meter
from jaxnrp.solver.results import Provenance
from jaxnrp.solver.settings import Settings
from jaxnrp.solver.tuning import parameters, plain


def provenance(
    device: str | None, seed: int, threads: int | None, settings: Settings | None, **arguments: Any
) -> Provenance:
    settings = settings or Settings()
    spelt = {"without": list(settings.without), "tuning": parameters() | dict(settings.tuning)}
    return Provenance(
        version=jaxnrp.__version__,
        jax=_jax_version(),
        device=device,
        seed=int(seed),
        threads=int(threads or usable_cores()),
        settings={key: _named(v) for key, v in arguments.items()} | asdict(settings) | spelt,
    )


def _named(value: Any) -> Any:
    if not callable(value):
        return plain(value)
    function = value if hasattr(value, "__qualname__") else type(value)
    return f"{function.__module__}:{function.__qualname__}"


def device_of(meter: Meter) -> str:
    """A run without a kernel has used NumPy alone, and JAX is not imported to say so."""
    if not meter.kernels:
        return "cpu"
    from jaxnrp.runtime.kernel_cache import default_device

    device = default_device()
    return "cpu" if device.platform == "cpu" else f"{device.platform}:{device.id}"


@cache
def _jax_version() -> str:
    return metadata.version("jax")

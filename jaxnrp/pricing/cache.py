"""The persistent compilation cache, for programs that own their process."""

import os
import warnings
from pathlib import Path

import jax
from platformdirs import user_cache_path


def enable_cache() -> None:
    """Keep compiled kernels in `JAXNRP_CACHE`, or the user's cache folder; "off" keeps none.

    This changes JAX's global settings, so the library itself never calls it.
    """
    named = os.environ.get("JAXNRP_CACHE")
    if named == "off":
        return
    jax.config.update("jax_compilation_cache_dir", str(Path(named or user_cache_path("jaxnrp"))))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # JAX compiles afresh when it cannot read or write an entry, which needs no warning.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")

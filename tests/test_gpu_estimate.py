import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "gpu_estimate.py"


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("jax_cuda13_plugin"), reason="needs the extra gpu-estimate")
def test_pricing_compiles_for_an_h100_with_no_wait_for_the_host():
    command = [sys.executable, SCRIPT, "demo", "--only", "price_by_bounds"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    figures = output.splitlines()[-1].replace(",", "").split("|")[2:-1]
    launches, waits, temporary_bytes, milliseconds = map(float, figures)
    assert 2 * 28 < launches < 2500 and waits == 0  # a scan and a path, day by day
    assert temporary_bytes > 0 and milliseconds > 0

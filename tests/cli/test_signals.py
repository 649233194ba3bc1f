import subprocess
import sys

import pytest

PROGRAM = """
import signal, time
from jaxnrp.cli import signals

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

signals.install()
try:
    {}
    for _ in range(1000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("interrupted")
"""
MODULE = "import signal; signal.raise_signal(signal.SIGTERM); print('imported')"


@pytest.mark.parametrize(
    ("statement", "printed"),
    [("Finalised()", ["interrupted"]), ("import signalling", ["imported", "interrupted"])],
)
def test_a_signal_at_a_bad_moment_arrives_just_after_it(statement, printed, tmp_path):
    (tmp_path / "signalling.py").write_text(MODULE)
    command = [sys.executable, "-c", PROGRAM.format(statement)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (printed, "")

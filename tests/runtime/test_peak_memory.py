import threading

import numpy as np

from jaxnrp.runtime.peak_memory import HostPeak


def test_memory_that_was_given_back_counts_in_its_own_block_only():
    size = 2**26
    with HostPeak() as before:
        pass
    with HostPeak() as peak:
        array = np.ones(size, np.int8)
        for _ in range(1000):
            if peak.bytes < before.bytes + 0.9 * size:
                threading.Event().wait(0.01)
        del array
    with HostPeak() as after:
        pass
    assert peak.bytes > max(before.bytes, after.bytes) + size / 2

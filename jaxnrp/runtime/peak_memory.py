"""The most memory that this process holds during a block."""

import threading
from typing import Self

import psutil

_POLL_SECONDS = 0.01


class HostPeak:
    """Samples the resident set. The system's own peak would be that of the whole process's life."""

    def __init__(self) -> None:
        self.bytes = 0
        self._has_ended = threading.Event()
        self._thread = threading.Thread(target=self._sample, name="jaxnrp")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        self._thread.join()

    def _sample(self) -> None:
        process = psutil.Process()
        self.bytes = process.memory_info().rss
        while not self._has_ended.wait(_POLL_SECONDS):
            self.bytes = max(self.bytes, process.memory_info().rss)

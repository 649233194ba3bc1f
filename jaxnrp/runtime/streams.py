"""Printing that cannot end a run."""

from typing import Any, TextIO


class ForgivingStream:
    """A text stream that keeps its first `error`, such as a closed pipe, and then drops all."""

    def __init__(self, stream: TextIO | None) -> None:
        self.error: OSError | None = None
        self._stream = stream  # None where the process began without it

    def write(self, text: str) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _try(self, method: str, *arguments: str) -> None:
        if self._stream is not None and self.error is None:
            try:
                getattr(self._stream, method)(*arguments)
            except OSError as error:
                self.error = error


def forgiving(stream: TextIO | None) -> Any:
    return stream if isinstance(stream, ForgivingStream) else ForgivingStream(stream)

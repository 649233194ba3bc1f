"""Writing files so that an existing one is never left half written."""

import csv
import io
import os
import shutil
import stat
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from jaxnrp.formats.reading.tables import escape_cell
from jaxnrp.formats.reading.text import FilePath
from jaxnrp.model.errors import InputError, some


def check_writable(path: FilePath) -> None:
    """Raise the `InputError` that `write_atomic` would, without touching `path`."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError("cannot be written: it is a folder", path)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot be written: it is read-only", path)
        if not _is_stream(target):
            # On Windows, `tempfile` tries name after name in a folder that refuses them all.
            draft = _draft_of(target)
            draft.touch(exist_ok=False)
            draft.unlink()
    except FileNotFoundError as error:
        raise InputError(f"cannot be written: there is no folder {target.parent}", path) from error
    except (OSError, RuntimeError, ValueError) as error:
        raise _unwritable(path, error) from error


def is_held(path: FilePath) -> bool:
    """Whether another program keeps others from writing the file, which `os.access` cannot see."""
    try:
        if os.path.isfile(path):
            Path(path).open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def write_atomic(path: FilePath, data: str | bytes) -> None:
    """Replace the file in one step. Text is written as UTF-8, its line ends unchanged."""
    write_together([(path, data)])


def write_together(files: Iterable[tuple[FilePath, str | bytes]]) -> None:
    """Like `write_atomic`, but no file is replaced until all are on the disk.

    What cannot replace its file, as on Windows while Excel holds that, is kept beside it.
    """
    drafts: list[tuple[FilePath, Path]] = []
    beside: list[tuple[FilePath, Path]] = []
    try:
        for path, data in files:
            check_writable(path)
            content = data.encode() if isinstance(data, str) else data
            if _is_stream(Path(path)):
                Path(path).write_bytes(content)
                continue
            draft = _draft_of(Path(path))
            drafts.append((path, draft))
            _write_draft(draft, content, Path(path))
        for path, draft in drafts:
            try:
                draft.replace(Path(path).resolve())
            except PermissionError:
                beside.append((path, draft.rename(_free_name(Path(path).resolve()))))
    except (OSError, UnicodeError) as error:
        raise _unwritable(path, error) from error
    finally:
        for _, draft in drafts:
            with suppress(OSError):
                draft.unlink()
    if beside:
        names = some(str(other) for _, other in beside)
        cause = f"cannot be replaced, and may be open in another program; wrote {names} instead"
        raise InputError(cause, beside[0][0])


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A table in which no text becomes a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(escape_cell, row) for row in rows)
    # Without the byte-order mark, Excel garbles accents.
    return "\ufeff" + text.getvalue()


def _draft_of(target: Path) -> Path:
    """Not a tempfile, whose private permissions the output would inherit."""
    return target.resolve().with_name(f".{os.urandom(8).hex()}.part")


def _free_name(target: Path) -> Path:
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def _write_draft(draft: Path, content: bytes, target: Path) -> None:
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)


def _is_stream(path: Path) -> bool:
    """Pipes and devices must be written to, not replaced."""
    return path.exists() and not stat.S_ISREG(path.stat().st_mode)


def _unwritable(path: FilePath, error: Exception) -> InputError:
    return InputError(f"cannot be written: {getattr(error, 'strerror', None) or error}", path)

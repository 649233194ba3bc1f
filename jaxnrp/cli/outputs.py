"""The files that a command writes: checked before the work, and accounted for after it."""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import jaxnrp
from jaxnrp.cli.printing import complain
from jaxnrp.formats.output import check_writable, is_held
from jaxnrp.model.errors import InputError
from jaxnrp.runtime.failure import describe_failure

if TYPE_CHECKING:
    from jaxnrp.model.instance import Instance
    from jaxnrp.model.roster import Roster


def roster_outputs(instance: "Instance", out: str, format: str | None) -> list[Path]:
    """The files that `--out` writes, or its folder if that is yet to be made."""
    from jaxnrp.formats.rosters.files import check_output

    files = check_output(instance, out, format=format)
    return files if os.path.isdir(files[0].parent) else [files[0].parent]


def check_outputs(outputs: Iterable[str | Path | None], inputs: Sequence[str | Path]) -> None:
    """Each output must be writable, and neither an input nor another output."""
    seen = set()
    for path in (output for output in outputs if output is not None):
        check_writable(path)
        if is_held(path):
            warnings.warn(f"{path} is open in another program; close it there", stacklevel=2)
        if (real := os.path.realpath(path)) in seen:
            raise InputError("two outputs name the same file", path)
        seen.add(real)
        if os.path.isfile(path) and any(map(Path(path).samefile, _files(inputs))):
            raise InputError("is an input of this command; write to another file", path)


def _files(inputs: Sequence[str | Path]) -> list[str | Path]:
    """The inputs that are files, with the tables of a ward among them."""
    from jaxnrp.formats.ward.reader import tables_of

    files = [file for file in inputs if os.path.isfile(file)]
    wards = (file for file in files if Path(file).suffix.lower() == ".toml")
    return [*files, *(table for ward in wards for table in tables_of(ward))]


def warn_unwritten(outputs: Iterable[str | Path | None], lacking: str) -> None:
    for path in filter(None, outputs):
        older = "; the file of that name is an older one" if os.path.isfile(path) else ""
        warnings.warn(f"{path} was not written, as there is no {lacking}{older}", stacklevel=2)


class Outputs:
    """Tries each output of a command, whatever became of the others, and names each failure."""

    def __init__(self) -> None:
        self.failed = False

    def write(self, path: str | None, write: Callable[[str], object]) -> bool:
        """Whether there is a `path`, and it was written."""
        if path is None:
            return False
        try:
            write(path)
        except Exception as error:
            named = isinstance(error, InputError) and error.file is not None
            start = "" if named else f"{path}: cannot be written: "
            complain(f"error: {start}{describe_failure(error)}")
            self.failed = True
            return False
        return True

    def show(self, show: Callable[[], object]) -> bool:
        """Whether all that `show` prints got through."""
        shown = self.write("standard output", lambda _: show())
        sys.stdout.flush()
        return shown and not getattr(sys.stdout, "error", None)


def rescue(instance: "Instance", roster: "Roster") -> None:
    """Write a roster that did not get where it should to the first folder that takes it."""
    name = f"jaxnrp-roster-{os.urandom(4).hex()}.json"
    for folder in (tempfile.gettempdir, Path.cwd, Path.home):
        with suppress(InputError, OSError, RuntimeError):
            (path,) = jaxnrp.write_roster(instance, roster, Path(folder(), name))
            path.chmod(0o600)  # others can read a temporary folder
            complain(f"warning: the roster is kept in {path}")
            return

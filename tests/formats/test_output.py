import errno
import os

import pytest

from jaxnrp import InputError
from jaxnrp.formats.output import check_writable, write_atomic, write_together


def test_writes_through_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o640)
    link.symlink_to(target)
    write_atomic(link, "é\n")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"\xc3\xa9\n", 0o640)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(fault, raised, tmp_path, monkeypatch):
    def fail(_):
        raise fault

    write_atomic(tmp_path / "out", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomic(tmp_path / "out", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_files_that_belong_together_are_replaced_together(tmp_path):
    write_atomic(tmp_path / "first", "old")
    with pytest.raises(InputError, match="second: cannot be written"):
        write_together([(tmp_path / "first", "new"), (tmp_path / "second", "\ud800")])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("first", "old")]


@pytest.mark.parametrize("name", [".", "none/out", "file/out", "x" * 300, "a\0b"])
def test_unwritable_paths(name, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        check_writable(tmp_path / name)

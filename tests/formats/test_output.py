import errno
import os
from pathlib import Path

import pytest

from jaxnrp import InputError
from jaxnrp.formats.output import check_writable, is_held, write_atomic, write_together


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


def test_a_file_that_another_program_holds_is_written_beside_it(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    for name in ("r.csv", "r-2.csv"):
        write_atomic(tmp_path / name, "old")
    assert not is_held(tmp_path / "r.csv")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        assert is_held(tmp_path / "r.csv")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match=r"r\.csv: cannot be replaced.*wrote .*r-3\.csv instead"):
        write_atomic(tmp_path / "r.csv", "new")
    texts = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert texts == {"r.csv": "old", "r-2.csv": "old", "r-3.csv": "new"}


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    tried = []

    def refuse(path, *_, **__):
        tried.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Access is denied"):
        patch.setattr(os, "open", refuse)
        check_writable(tmp_path / "r.csv")
    assert len(tried) == 1

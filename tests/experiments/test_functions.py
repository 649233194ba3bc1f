"""A plan's own separators and selectors."""

import pytest

import jaxnrp
from jaxnrp.experiments.functions import find_function
from jaxnrp.experiments.plan import read_plan
from jaxnrp.experiments.store import read_record
from jaxnrp.experiments.sweep import run_plan
from jaxnrp.experiments.workers import open_workers
from tests.experiments.work import ask_the_selector

MINE = """
def choose(lp, cuts, limit):
    from lab.deep import answer
    return answer.NUMBER
"""


@pytest.fixture
def sweep(write_plan, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxnrp.experiments.sweep._can_plot", lambda: False)
    (tmp_path / "lab" / "deep").mkdir(parents=True)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "lab/deep/answer.py").write_text("from ..numbers import NUMBER")
    (tmp_path / "lab/numbers.py").write_text("NUMBER = 1")

    def run(name="mine:choose"):
        plan = read_plan(write_plan(first=f'selector = "{name}"'))
        with open_workers(1, None, 1) as workers:
            return run_plan(plan, tmp_path / "out", workers, ask_the_selector)

    return run


def test_a_run_is_repeated_once_any_of_its_source_has_changed(sweep, tmp_path):
    assert sweep().rows[0]["cuts"] == 1
    (tmp_path / "unrelated.py").write_text("NUMBER = 3")
    assert sweep().executed == 0
    (tmp_path / "lab/numbers.py").write_text("NUMBER = 2")
    [row] = sweep().rows
    assert (row["cuts"], row["selector"]) == (2, "mine:choose")


def test_an_exception_fails_the_run_and_its_log_has_the_traceback(sweep, tmp_path):
    (tmp_path / "mine.py").write_text("def choose(*_):\n    return 1 / 0")
    [row] = sweep().rows
    assert (row["failure"], "ZeroDivisionError" in row["reason"]) == ("crash", True)
    log = read_record(tmp_path / "out" / "runs" / row["file"]).log
    assert 'mine.py", line 2, in choose' in log
    (tmp_path / "mine.py").write_text("\ndef choose(")
    with pytest.raises(jaxnrp.InputError, match=r"mine\.py:2: is not valid Python"):
        sweep()


def test_an_installed_function_must_stay_as_it_was_read(sweep, tmp_path, monkeypatch):
    (site := tmp_path / "site").mkdir()
    (site / "installed_one.py").write_text("def choose(*_): return 5")
    monkeypatch.syspath_prepend(site)
    assert sweep("installed_one:choose").rows[0]["cuts"] == 5
    function = find_function("installed_one:choose", tmp_path)
    (site / "installed_one.py").write_text("def choose(*_): return 66")
    assert sweep("installed_one:choose").rows[0]["cuts"] == 66
    with pytest.raises(jaxnrp.InputError, match="differs from what the plan was read with"):
        function.load()

import time

import psutil
import pytest

import jaxnrp

PLAN = """version = 1
instances = {instances}
{top}
[[settings]]
name = "first"
{first}
{more}
[[budgets]]
name = "short"
time_limit = {time_limit}
{budget}
"""


@pytest.fixture
def write_plan(tmp_path):
    """Writes a plan beside two wards, of 2 and 3 nurses. Arguments are the parts of `PLAN`."""
    for name, nurses in (("two", 2), ("three", 3)):
        jaxnrp.write_ward(jaxnrp.generate(nurses=nurses, days=7), tmp_path / f"{name}.toml")

    def write(**parts):
        blank = dict.fromkeys(("top", "more", "budget"), "")
        usual = {"instances": '["two.toml"]', "first": 'cuts = "none"', "time_limit": 300}
        path = tmp_path / "plan.toml"
        path.write_text(PLAN.format(**blank | usual | parts), encoding="utf-8")
        return path

    return write


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

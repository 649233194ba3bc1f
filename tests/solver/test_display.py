import io

from rich.console import Console

from jaxnrp.solver.display import ProgressDisplay
from jaxnrp.solver.results import Progress


def shown(states, **console):
    output = io.StringIO()
    with ProgressDisplay(Console(file=output, width=80, **console)) as display:
        for seconds, cost in states:
            counts = {"iterations": 1, "columns": 2, "cuts": 3, "nodes": 4}
            bounds = {"bound": 89.25, "lower_bound": 90, "cut_lp": None}
            display.update(Progress(seconds=seconds, phase="root", cost=cost, **bounds, **counts))
    return output.getvalue()


def test_plain_lines_are_throttled_and_mark_better_rosters():
    states = [(0, None), (1, None), (6, None), (6.1, 120), (6.2, 100), (7, 100), (8, 100), (9, 100)]
    text = shown(states, force_terminal=False)
    lines = text.splitlines()[1:]
    assert [line[:9].split() for line in lines] == [
        ["0.0"],
        ["6.0"],
        ["*", "6.1"],
        ["*", "7.0"],
        ["9.0"],
    ]
    assert lines[-1].split() == ["9.0", "root", "1", "89.25", "100", "10.00%", "2", "3", "4"]
    assert max(map(len, lines)) <= 80
    assert "\x1b" not in text


def test_a_terminal_keeps_better_rosters_and_gets_its_cursor_back(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    text = shown([(0, None), (10, 120), (20, 120)], force_terminal=True, force_interactive=True)
    assert "*    10.0" in text
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
    assert "20.0" in text.splitlines()[-1]


def test_a_closed_pipe_only_loses_the_progress(monkeypatch):
    class Closed(io.StringIO):
        attempts = 0

        def write(self, _):
            self.attempts += 1
            raise BrokenPipeError

    monkeypatch.setattr("sys.stderr", pipe := Closed())
    with ProgressDisplay():
        pass
    assert pipe.attempts == 1

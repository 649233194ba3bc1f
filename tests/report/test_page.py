import datetime
import re
import warnings
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import openpyxl
import pytest

import jaxnrp
from jaxnrp.model.examples.generator import plant
from jaxnrp.report.grid import signs
from jaxnrp.report.progress import HEIGHT, WIDTH, make_chart
from jaxnrp.solver.results import Progress, Seconds, SolveResult

START = datetime.date(2027, 3, 3)


def page(instance, result, folder):
    """The report as a tree."""
    jaxnrp.write_report(instance, result, folder / "report.html")
    tree, parser = TreeBuilder(), HTMLParser()

    def start(tag, attributes):
        tree.start(tag, dict(attributes))
        if tag in ("meta", "col", "wbr"):
            tree.end(tag)

    parser.handle_starttag, parser.handle_endtag, parser.handle_data = start, tree.end, tree.data
    parser.feed((folder / "report.html").read_text("utf-8"))
    return tree.close()


def rows(tree, kind):
    return tree.findall(f".//table[@class='grid {kind}']/tr")


def text(element):
    return "".join(element.itertext()).strip()


def result(steps=(), **fields):
    rest = {"phase": "search", "iterations": 1, "cut_lp": None, "columns": 0, "cuts": 0, "nodes": 0}
    trace = [Progress(seconds=s, bound=b, lower_bound=b, cost=c, **rest) for s, b, c in steps]
    seconds = Seconds(total=4, compile=0, pricing=0, master=0, separation=0)
    empty = SolveResult(
        status="no_roster", cost=None, lower_bound=None, gap=None, nodes=0, cuts=0, seconds=seconds
    )
    return replace(empty, trace=tuple(trace), **fields)


@pytest.mark.parametrize(("nurses", "days"), [(1, 1), (5, 28), (8, 60)])
def test_the_grid_holds_every_shift_and_all_the_cost(tmp_path, nurses, days):
    instance, roster = plant(nurses=nurses, days=days, seed=1, start=START)
    tree = page(instance, roster, tmp_path)
    shown = {name: [] for name in roster}
    for name, *cells in rows(tree, "roster"):
        shown[name.text] += [(c.text or "").strip() for c in cells if "total" not in c.get("class")]
    assert shown == {name: [(cell or "")[:1] for cell in row] for name, row in roster.items()}
    marked = sum(int(cost.text) for cost in tree.iterfind(".//td/sup"))
    assert marked == jaxnrp.evaluate(instance, roster).cost


def test_penalties_stand_where_they_arise(tmp_path):
    ward = jaxnrp.Ward("Test", start=START, days=4)
    ward.add_shift("Day")
    ward.add_rule("run", max=1, weight=7)
    ward.add_nurse("RN 01")
    ward.add_leave("RN 01", on="Wed, Sat")
    ward.add_cover("Day", on="Fri", target=2, under_weight=5)
    tree = page(ward.build(), {"RN 01": ["Day", "Day", None, None]}, tmp_path)
    duties, cover = (rows(tree, kind)[0][1:5] for kind in ("roster", "cover"))
    assert [cell.get("class").split()[-1:] for cell in duties] == [
        ["hard"],
        ["soft"],
        [],
        ["leave"],
    ]
    assert [cell.findtext("sup") for cell in duties] == ["!", "7", None, None]
    assert [text(cell) for cell in cover] == ["1", "1", "0/210", ""]
    assert "Breaks hard rules" in text(tree)


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    name = '"><script>é&amp;{{ 1 }}'
    ward = jaxnrp.Ward(name, days=1, skills=[name], contracts=[name])
    ward.add_shift(name)
    ward.add_rule("shifts", max=0, weight=1, label=name)
    ward.add_nurse(name, skills=[name])
    solved = result(status="feasible", roster={name: [f"{name}/{name}"]}, reason=name)
    tree = page(ward.build(), solved, tmp_path)
    assert tree.find(".//script") is None
    assert tree.findtext(".//h1") == rows(tree, "roster")[0][0].text == name
    assert not re.search(r"src=|href=|@import|url\([^#]", (tmp_path / "report.html").read_text())


def test_without_a_roster_the_page_gives_the_reason(tmp_path):
    failed = result(status="infeasible", reason="nobody can work Monday")
    tree = page(jaxnrp.read("demo"), failed, tmp_path)
    assert "No roster exists" in text(tree)
    assert "nobody can work Monday" in text(tree)


def test_the_chart_is_a_staircase_of_the_trace():
    steps = [(0, 50, None), (1, 50, None), (2, 70, 90), (3, 80, 80)]
    chart = make_chart(result(steps, cost=80, lower_bound=80))
    y = {value: position for position, value in chart.value_ticks}
    assert (y[50], y[100]) == (HEIGHT, 0)
    assert chart.bound == f"M0.0 {y[50]}H240.0V{y[70]}H360.0V{y[80]}H{WIDTH}.0V{y[80]}"
    assert chart.cost == f"M240.0 {y[90]}H360.0V{y[80]}H{WIDTH}.0V{y[80]}"


@pytest.mark.parametrize("cost", [None, 0, 10**9])
def test_a_flat_trace_is_drawn(tmp_path, cost):
    flat = result([(0, 0, cost)], cost=cost, lower_bound=0)
    assert page(jaxnrp.read("demo"), flat, tmp_path).find(".//svg[@class='chart']") is not None


def test_signs_are_short_and_distinct():
    assert [*signs(["Early", "Evening"]).values()] == ["Ea", "Ev"]
    assert [*signs(["Long day", "Long night"]).values()] == ["L01", "L02"]


def table(tree, name):
    return [
        [" ".join(text(cell).split()) for cell in row]
        for row in tree.findall(f".//table[@id='{name}']/tr")
    ]


@pytest.fixture
def ward():
    """From a Wednesday to the next Monday."""
    ward = jaxnrp.Ward("Test", start=START, days=6)
    ward.add_shift("Day", start="7:00", end="19:00")
    ward.add_shift("Night", start="19:00", end="7:00")
    ward.add_nurse("A", groups="Senior")
    ward.add_nurse("B")
    ward.add_history("B", recent=["Night"])
    return ward


ROSTER = {"A": ["Day", "Day", None, None, None, "Night"], "B": ["Night"] * 3 + [None] * 3}


def test_staffing_and_broken_pairs_have_lines(tmp_path, ward):
    ward.add_staffing("Day", group="Senior", on="Thu-Fri", min=1, weight="hard")
    ward.add_staffing(between=["5:00", "6:00"], on="Wed", max=0, weight=4)
    ward.add_pair("with", "A", "B", weight=3)
    tree = page(ward.build(), ROSTER, tmp_path)
    lines = {text(name): [text(cell) for cell in cells[:6]] for name, *cells in rows(tree, "cover")}
    assert lines["Day (Senior)"] == ["", "1/1", "0/1!", "", "", ""]
    assert lines["5:00–6:00"][0] == "1/≤04"
    assert lines["A with B on Day"] == ["3", "3", "", "", "", ""]
    assert table(tree, "unfilled") == [["Fri 2027-03-05", "Day (Senior)", "1 too few"]]


def test_hours_by_week_and_balances(tmp_path, ward):
    ward.add_cover("Night", target=1, under_weight=0)
    ward.add_rule("fair", of="Night", weight=1)
    ward.add_rule("hours", each="week", max=40, weight=1)
    ward.add_leave("A", on="Sat-Sun", hours=2.5)
    ward.add_request("B", on="Fri-Sat", want="off", weight=1)
    ward.add_balance("B", "Fair share", 1)
    instance = ward.build()
    tree = page(instance, ROSTER, tmp_path)
    assert table(tree, "workload-1") == [
        ["A", "Standard", "29", "12"],
        ["B", "Standard", "48", "0"],
    ]
    assert table(tree, "balances") == [
        ["A", "41", "1", "0", "", "0", "2.4", "1", "-1.4"],
        ["B", "36", "3", "0", "1 of 2", "+1", "2.6", "3", "+0.4"],
    ]
    jaxnrp.write_roster(instance, ROSTER, tmp_path / "r.xlsx")
    *_, last = openpyxl.load_workbook(tmp_path / "r.xlsx")["Balances"].values
    assert last == ("B", 36, 3, 0, "1 of 2", 1, 2.6, 3, 0.4)
    with warnings.catch_warnings(action="error"):
        assert jaxnrp.read_roster(instance, tmp_path / "r.xlsx") == ROSTER


def test_what_frozen_days_break_is_listed(tmp_path, ward):
    ward.add_rule("run", max=2, weight="hard")
    ward.add_published(ROSTER, frozen_until="2027-03-05")
    [(rule, _, cost)] = table(page(ward.build(), ROSTER, tmp_path), "penalties")
    assert (rule, cost) == ("Days in a row", "let pass")


def test_changes_show_the_old_shift_beside_the_new(tmp_path, ward):
    ward.add_published(ROSTER | {"A": ["Day", "Night", "Day", None, None, None]}, weight=5)
    tree = page(ward.build(), ROSTER, tmp_path)
    changed = [cell for cell in rows(tree, "roster")[0] if "changed" in cell.get("class", "")]
    assert [text(cell) for cell in changed] == ["(N)D", "(D)–", "(off)N"]
    assert table(tree, "changes")[1] == ["A", "Fri 2027-03-05", "Day", "off"]


def test_a_line_of_staffing_is_named_by_its_label_on_the_page_and_the_sheet(tmp_path):
    ward = jaxnrp.Ward("Ward 7", start=START, days=2)
    ward.add_shift("D")
    ward.add_shift("N")
    ward.add_nurse("A")
    ward.add_staffing(shift="D", min=1, weight=5, label="Keyholder")
    ward.add_staffing(shift="D", max=1, weight=5, label="Desks")
    ward.add_staffing(shift="N", max=1, weight=5, label="Desks")
    instance, roster = ward.build(), {"A": ["D", "D"]}
    names = [text(heading) for heading in page(instance, roster, tmp_path).iter("th")]
    assert {"Keyholder", "Desks: D", "Desks: N"} <= set(names)
    [path] = jaxnrp.write_roster(instance, roster, tmp_path / "r.xlsx")
    lines = [cell.value for cell in openpyxl.load_workbook(path).active["A"]][-3:]
    assert lines == ["Keyholder", "Desks: D on duty", "Desks: N on duty"]

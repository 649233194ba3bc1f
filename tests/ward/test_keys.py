"""The meaning of each key, on small cases whose costs are worked out from docs/wards.md."""

import datetime
import warnings

import pytest

import jaxnrp
from jaxnrp import InputError, Ward
from jaxnrp.proof.fingerprint import fingerprint

MONDAY = datetime.date(2027, 3, 1)
TIMES = {"E": ("7:00", "15:00"), "L": ("14:00", "22:00"), "N": ("21:30", "7:30")}


def cells(row):
    return [None if letter == "." else letter for letter in row.replace(" ", "")]


def day(number):
    return MONDAY + datetime.timedelta(days=number)


@pytest.fixture
def cost(tmp_path):
    """The cost of rows such as "EE. N" under entries of weight 1, before and after a round trip."""

    def price(*rows, first=0, settings=None, staff=(), past=(), **lists):
        roster = {name: cells(row) for name, row in zip("ABCD", rows, strict=False)}
        ward = Ward("Test", start=day(first), days=len(roster["A"]), **settings or {})
        for shift, (start, end) in TIMES.items():
            ward.add_shift(shift, start=start, end=end)
        for position, name in enumerate(roster):
            ward.add_nurse(name, **(staff[position] if position < len(staff) else {}))
        for name, row in zip(roster, past, strict=False):
            ward.add_history(name, recent=["work" if c == "?" else c for c in cells(row)])
        for method, entries in lists.items():
            weight = {"weight": 1} if method in ("rule", "staffing", "pair", "sum") else {}
            for entry in entries if isinstance(entries, list) else [entries]:
                getattr(ward, f"add_{method}")(**weight | entry)
        instance = ward.build()
        jaxnrp.write_ward(instance, tmp_path / "ward.toml")
        with warnings.catch_warnings(action="ignore"):
            again = jaxnrp.read(tmp_path / "ward.toml")
        assert again == instance
        assert fingerprint(again) == fingerprint(instance)
        return jaxnrp.evaluate(instance, roster).cost

    return price


def shifts(**keys):
    return {"rule": "shifts", **keys}


def hours(**keys):
    return {"rule": "hours", **keys}


def test_chosen_days(cost):
    row = "EEEEEEE EEEEEE."
    assert cost(row, rule=shifts(on="Sat-Sun", max=1)) == 2
    assert cost(row, rule=shifts(on=day(5), until=day(8), max=1)) == 3
    assert cost(row, rule=shifts(until=day(1), min=5), past=["EE"]) == 3
    holidays = {"holidays": [day(-90), day(2), day(13), day(300)]}
    assert cost(row, rule=shifts(on="holidays", max=0), settings=holidays) == 1
    assert cost(row, rule=shifts(on=["holidays", "Sun"], max=0), settings=holidays) == 2


def test_cover_for_a_holiday_lies_between_weekday_and_date(cost):
    cover = [
        {"shift": "E", "on": on, "target": target, "under_weight": 1}
        for on, target in ((day(1), 100), ("holidays", 10), ("Mon-Wed", 1))
    ]
    assert cost("...", cover=cover, settings={"holidays": [day(0), day(1)]}) == 111


def test_weeks_count_known_history_and_owe_no_minimum_unless_whole(cost):
    # From a Wednesday: five days, a whole week, and two days.
    rule = shifts(each="week", min=3, max=4)
    assert cost("..... E...... ..", first=2, rule=rule) == 2
    assert cost("..... E...... ..", first=2, rule=rule, past=["E"]) == 2
    assert cost("..... E...... ..", first=2, rule=rule, past=[".E"]) == 2 + 2
    assert cost("EEEE. EEE.... EE", first=2, rule=rule, past=["EEE ?E"]) == 2


def test_weeks_begin_on_week_start(cost):
    rule = shifts(each="week", max=2)
    assert cost("....EEE E......", rule=rule) == 1
    assert cost("....EEE E......", rule=rule, settings={"week_start": "Sun"}) == 0


def test_fortnights_begin_with_the_week_of_the_first_day(cost):
    rule = shifts(each="fortnight", max=2)
    assert cost("E ......E EEE", first=6, rule=rule, past=["E E....."]) == 1 + 1


def test_months(cost):
    # 30 March to 2 April.
    assert cost("EE EE", first=29, rule=shifts(each="month", min=1, max=1), past=["E"]) == 2 + 1
    assert cost("." * 32, rule=shifts(each="month", min=1)) == 1


def test_chosen_days_of_the_history_count_in_a_period(cost):
    rule = shifts(each="month", on="Sat-Sun", max=1)
    assert cost(".....E.", first=7, rule=rule, past=["EEEEEEE"]) == 2


def test_windows(cost):
    rule = shifts(window=3, min=1, max=2)
    assert cost("EEEE...", rule=rule) == 3
    assert cost("E.E.E.E", rule=rule, past=["EEEEE"]) == 1
    assert cost("..", rule=rule) == 0
    assert cost("..", rule=rule, past=["."]) == 1
    assert cost("EE", rule=shifts(window=7, min=2, max=2), past=["E."]) == 1


def test_squares(cost):
    assert cost("EEEE... EEEEE..", rule=shifts(each="week", max=2, squared=True)) == 4 + 9
    assert cost("EEE", rule=hours(max=21.5, squared=True)) == 9
    assert cost("EEEE.EEE", rule={"rule": "run", "max": 1, "squared": True}) == 9 + 4
    assert cost("E" * 21, rule={"rule": "weekends", "max": 1, "squared": True}) == 4


@pytest.mark.parametrize(
    ("fte", "worked", "units"),
    [(0.7, 7, 0), (0.7, 8, 1), (0.7, 6, 1), ("75%", 7, 0), ("3/4", 8, 0), ("0,75", 9, 1)],
)
def test_scaled_limits_are_rounded_outwards(cost, fte, worked, units):
    row = ("E" * worked).ljust(10, ".")
    assert cost(row, staff=[{"fte": fte}], rule=shifts(min=10, max=10, scaled=True)) == units


def test_scaled_hours_are_rounded_to_minutes(cost):
    # 0.33 × 20.5 hours is 405.9 minutes.
    rule = hours(min=20.5, max=20.5, per="0:01", scaled=True)
    assert cost("E", staff=[{"fte": 0.33}], rule=rule) == 480 - 406
    assert cost(".", staff=[{"fte": 0.33}], rule=rule) == 405


def test_a_nurses_own_rules(cost):
    assert cost("E..", "EE.", "EEE", rule=[shifts(max=2), shifts(nurse=["A", "C"], max=0)]) == 5


def test_windows_of_weekends(cost):
    rule = {"rule": "weekends", "window": 2, "max": 1}
    assert cost(".....E. ......E .......", rule=rule) == 1
    assert cost(".....E. ......E .......", rule=rule, past=[".E"]) == 2
    assert cost(".....E.", rule=rule | {"min": 1, "window": 3}, past=["E."]) == 1


def test_runs_of_weekends(cost):
    worked = {"rule": "weekend_run", "max": 1}
    assert cost(".....E. .....E.", rule=worked, past=["E."]) == 2
    assert cost(".....E. .....E.", rule=worked | {"continues": False}, past=["E."]) == 1
    assert cost("....... ....... .....E.", rule=worked | {"of": "off"}, past=[".."]) == 2


def test_a_ward_of_the_first_release_keeps_its_runs_of_weekends():
    ward = Ward("Test", start=MONDAY, days=7)
    ward.add_shift("E")
    ward.add_rule("weekend_run", max=1, weight=1)
    ward.add_nurse("A")
    ward.add_history("A", recent=["E", "E"])
    with pytest.warns(UserWarning, match="add continues = true"):
        assert jaxnrp.evaluate(ward.build(), {"A": cells(".....EE")}).cost == 0


def test_listed_lengths(cost):
    rule = {"rule": "run", "lengths": [2, 4]}
    assert cost(".E.EE.EEE.EEEEEEE.", rule=rule) == 3
    assert cost("E.E", rule=rule) == 0
    assert cost(".EEEEE", rule=rule | {"max": 3}) == 1 + 2


def test_numbers_of_matches(cost):
    rule = {"rule": "pattern", "steps": ["E", "off"]}
    assert cost("E.E.E.", rule=rule | {"max": 1}) == 2
    assert cost("E.E.E.", rule=rule | {"min": 5}) == 2
    assert cost("E.E.E.", rule=rule | {"on": "Wed-Sun"}) == 2
    assert cost(".E.E.E", rule=rule | {"on": "Sun"}, past=["E"]) == 1
    assert cost("E.E.E.", rule=rule | {"weekday": "Fri", "min": 2}) == 1


@pytest.mark.filterwarnings("ignore:the key fte has no effect for C")
def test_fair_shares(cost):
    # T = 8 nights. Presence is 4, 2 and 0.5 × 4, so the shares are 4, 2 and 2.
    keys = {
        "cover": [{"shift": s, "target": 2, "under_weight": 0} for s in "EN"],
        "staff": [{}, {}, {"fte": 0.5}],
        "leave": {"nurse": "B", "on": "Mon-Tue"},
        "request": {"nurse": "A", "on": "Thu", "avoid": "work", "weight": "hard"},
    }
    fair = {"rule": "fair", "of": "N"}
    assert cost("NNNN", "..NN", "NNEE", rule=fair, **keys) == 0
    assert cost("N...", "..N.", "NNN.", rule=fair, **keys) == 3 + 1 + 1
    # On Tuesday and Wednesday T = 4, which A and B share as 8/3 and 4/3.
    fair |= {"on": "Tue-Wed", "nurse": ["A", "B"]}
    assert cost(".NN.", "..N.", "....", rule=fair, **keys) == 0
    assert cost("NN.N", "...N", "NNNN", rule=fair, **keys) == 1 + 1


def test_rest(cost):
    rest = {"rule": "rest", "min": 11}
    # From a late shift to an early one are 9 hours, and from a night to a late one 6.5.
    assert cost("LENL.EELNN.E", rule=rest) == 2
    assert cost("LE", rule=rest | {"min": 9}) == 0
    assert cost("E", rule=rest, past=["L"]) == 1
    assert cost("E", rule=rest, past=["?"]) == 0
    assert cost("E", rule=rest | {"min": 17}, past=["?"]) == 1


def test_rest_across_days_off(cost):
    # After a night, two days off give 47.5 hours before an early shift, and 54.5 before a late one.
    rest = {"rule": "rest", "min": 48, "of": "N", "before": ["E", "L"]}
    assert cost("NN..E N..L N.L N...E", rule=rest) == 2
    assert cost(".E", rule=rest, past=["N."]) == 1


def test_leave_credits_hours_to_rules_on_all_work(cost):
    leave = {"nurse": "A", "on": day(5), "until": day(7), "hours": 7.5}
    row = "EE..... ......."
    assert cost(row, leave=leave, rule=[hours(max=30), hours(of="E", max=16)]) == 9
    assert cost(row, leave=leave, rule=hours(each="week", min=31)) == 0 + 24
    assert cost(row, leave=leave, rule=hours(on="Mon", max=15)) == 1


def test_neutral_leave_belongs_to_no_run(cost):
    rules = [{"rule": "run", "min": 3}, {"rule": "run", "of": "off", "min": 2, "max": 2}]
    leave = {"nurse": "A", "on": day(3), "until": day(5)}
    assert cost("..E....EEE", rule=rules, leave=leave) == 2 + 2
    assert cost("..E....EEE", rule=rules, leave=leave | {"neutral": True}) == 0


def test_hours_in_the_history_count_over_the_whole_horizon_only(cost):
    rules = [hours(max=10), hours(max=8, each="week"), hours(max=8, of="E")]
    assert cost("E", history={"nurse": "A", "hours": "5:30"}, rule=rules) == 4


def test_staffing(cost):
    rows = ("EN", "LN", "LE")
    assert cost(*rows, staffing={"shift": ["E", "L"], "min": 2, "max": 2}) == 1 + 1
    assert cost(*rows, staffing={"shift": "N", "nurse": ["B", "C"], "min": 2, "on": "Tue"}) == 1
    staff = [{"groups": "Senior, Red"}, {}, {"groups": ["senior"]}]
    assert cost(*rows, staff=staff, staffing=[{"group": "Senior", "shift": "L", "min": 2}] * 2) == 6


def test_staffing_by_the_skill_worked():
    ward = Ward("Test", days=1, skills=["Senior", "Nurse"])
    ward.add_shift("E")
    for name in "AB":
        ward.add_nurse(name, skills=["Senior", "Nurse"])
    ward.add_staffing("E", skill="Senior", min=2, weight=1)
    assert jaxnrp.evaluate(ward.build(), {"A": ["E/Senior"], "B": ["E/Nurse"]}).cost == 1


@pytest.mark.filterwarnings("ignore:staffing of")
def test_between_counts_each_piece_and_the_night_before(cost):
    # The pieces end at 7:00 (night), 7:30 (night, early), 14:00 (early) and 14:30 (early, late).
    between = {"between": ["6:00", "14:30"], "min": 2}
    assert cost("NL", ".E", staffing=between | {"on": "Tue"}) == 1 + 0 + 1 + 0
    assert cost("L", "E", staffing=between, past=["N", "."]) == 1 + 0 + 1 + 0
    assert cost(".", ".", staffing={"between": "5:00-6:00", "max": 1}, past=["N", "N"]) == 1


def test_between_may_pass_midnight(cost):
    # Until 22:00 (late, night), 7:00 (night), 7:30 (night, the next early) and 8:00 (that early).
    between = {"between": ["21:45", "8:00"], "min": 2, "on": "Mon"}
    assert cost("N.", "L.", ".E", staffing=between) == 0 + 1 + 0 + 1


def test_pairs(cost):
    rows = ("EEL.N", "ELL.E", "EENNE")
    pair = {"nurse": "A", "other": ["B", "C"]}
    assert cost(*rows, pair=pair | {"rule": "apart"}) == 2 + 1 + 1
    assert cost(*rows, pair=pair | {"rule": "apart", "of": "E", "on": "Tue-Fri"}) == 1
    assert cost(*rows, pair=pair | {"rule": "with"}) == 1
    assert cost(*rows, pair={"rule": "with", "nurse": "C", "other": "B", "until": day(3)}) == 3


def test_sums(cost):
    terms = [{"shift": "N"}, {"nurse": "A", "on": day(1), "subtract": True}]
    assert cost("NE", "NE", sum={"name": "Nights", "on": day(0), "terms": terms, "max": -1}) == 2


def test_published_changes_cost_and_frozen_breaches_are_excused(cost):
    published = {"roster": {"A": cells("EEE.E")}, "frozen_until": day(2), "weight": 5}
    assert cost("EEE.L", published=published, rule=shifts(max=3)) == 5 + 1
    ward = Ward("Test", start=MONDAY, days=5)
    ward.add_shift("E")
    ward.add_nurse("A")
    ward.add_published(**published)
    ward.add_rule("run", max=2, weight="hard")
    ward.add_leave("A", on="Tue")
    verdicts = {
        row: jaxnrp.evaluate(ward.build(), {"A": cells(row)}) for row in ("EEE..", "EEEE.", "E.E.E")
    }
    assert [found.feasible for found in verdicts.values()] == [True, False, False]


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ({"rule": shifts(max=1, each="week", window=7)}, "each or window"),
        ({"rule": shifts(max=1, each="year")}, "choose from 'week', 'fortnight', 'month'"),
        ({"rule": shifts(max=1, nurse="A", contract="Standard")}, "contracts or nurses"),
        ({"rule": shifts(max=1, on=day(-1))}, "outside the horizon"),
        ({"rule": {"rule": "run", "max": 1, "each": "week"}}, "has no each"),
        ({"rule": {"rule": "run", "lengths": []}}, "at least one length"),
        ({"rule": {"rule": "rest", "min": 999}}, "nearest valid value is 264"),
        ({"rule": {"rule": "fair", "of": "off"}}, "counts work"),
        ({"staff": [{"fte": 80}]}, 'such as 0.8 or "80%"'),
        ({"staffing": {"group": "Senior", "min": 1}}, "unknown group"),
        ({"staffing": {"between": ["7:00"], "min": 1}}, "two times of day"),
        ({"staffing": {"between": ["7:00", "25:00"], "min": 1}}, "must be a time of day"),
        ({"staffing": {"shift": "E"}}, "needs a min, a max or both"),
        ({"pair": {"rule": "with", "nurse": "A", "other": "A"}}, "beside 'A'"),
        ({"published": {"roster": {"A": ["E"]}}}, "needs a list of 2 cells"),
    ],
)
def test_mistakes(cost, lists, cause):
    with pytest.raises(InputError, match=cause):
        cost("EE", **lists)


@pytest.mark.parametrize(
    ("lists", "advice"),
    [
        ({"rule": hours(max=48, per=7, weight="hard")}, 'per = 7 has no effect.*each = "week"'),
        ({"rule": shifts(max=1, squared=True, weight="hard")}, "squared has no effect"),
        ({"rule": {"rule": "rest", "min": 8, "squared": True}}, "one unit"),
        ({"rule": {"rule": "run", "max": 2, "open_end": False}}, "open_end has no effect"),
        ({"rule": {"rule": "run", "min": 1}}, "always holds"),
        ({"rule": shifts(max=1, on="holidays")}, "picks no day"),
        ({"rule": shifts(min=1, each="week", on=day(0))}, "none of the days"),
        ({"staff": [{"fte": 0.5}]}, "fte has no effect for A; it needs a rule with scaled"),
        ({"leave": {"nurse": "A", "on": "Mon", "hours": 8}}, "hours in leave has no effect"),
        ({"leave": {"nurse": "A", "on": "Mon", "neutral": True}}, "needs a 'run' rule"),
        ({"history": {"nurse": "A", "hours": 8}, "rule": hours(max=9, each="week")}, "whole"),
        ({"history": {"nurse": "A", "weekends": 1}}, "needs a 'weekends' rule"),
        ({"cover": {"shift": "E", "min": 1, "target": 1, "under_weight": 5}}, "lower min"),
        ({"cover": {"shift": "E", "min": 1, "max": 1, "over_weight": 5}}, "raise max"),
        ({"staffing": {"between": ["2:00", "4:00"], "min": 1}}, "Mon 2027-03-01, as no shift"),
    ],
)
def test_a_key_without_effect_gets_advice(cost, lists, advice):
    with pytest.warns(UserWarning, match=advice) as caught:
        cost("E" * 14, **lists)
    assert caught[0].filename == __file__


def test_advice_names_its_line_and_can_be_turned_off(tmp_path):
    text = """version = 1
        days = 7
        shifts = [{ id = "Day", hours = 12 }]
        nurses = [{ id = "A" }]
        rules = [{ rule = "hours", max = 48, per = 7, weight = "hard" }]
    """
    (tmp_path / "ward.toml").write_text(text)
    with pytest.warns(UserWarning, match=r"ward\.toml:5: rule 'Hours': per = 7"):
        instance = jaxnrp.read(tmp_path / "ward.toml")
    [violation] = jaxnrp.evaluate(instance, {"A": ["Day"] * 7}).violations
    assert "84 hours, maximum 48" in violation.message
    (tmp_path / "ward.toml").write_text(text + "advice = false")
    with warnings.catch_warnings(action="error"):
        assert jaxnrp.read(tmp_path / "ward.toml") == instance


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [
        ("21:00", "7:15", (1260, 1875)),
        ("9:00 PM", "07:15:00", (1260, 1875)),
        (datetime.time(8), 8, (480, 1920)),
        ("16.30", "24:00", (990, 1440)),
        ("12 am", "12 pm", (0, 720)),
    ],
)
def test_clock_times(start, end, minutes):
    ward = Ward("Test", days=1)
    ward.add_shift("Span", start=start, end=end)
    ward.add_shift("Paid", start=start, end=end, hours=2)
    ward.add_nurse("A")
    span, paid = ward.build().shifts
    assert (span.start, span.end) == minutes
    assert (span.minutes, paid.minutes) == (minutes[1] - minutes[0], 120)

import datetime

import pytest

from jaxnrp import InputError
from jaxnrp.model.dates import (
    DAY_FIRST,
    MONTH_FIRST,
    date_order,
    find_weekday,
    parse_date,
)

DAY = datetime.date(2027, 3, 25)


@pytest.mark.parametrize(
    "text",
    [
        *("2027-03-25", "2027/3/25", "2027.03.25", "20270325", " 2027-03-25 00:00:00"),
        *("2027-03-25T00:00:00Z", "3/25/2027 12:00:00 AM", "25/03/2027", "3/25/27", "25.03.2027"),
        *("25 March 2027", "25-MAR-27", "March 25th, 2027", "Thu 2027-03-25", "46471"),
        *(
            "Thursday, 25 Mar. 2027",
            "25 Mar",
            "Thu 25/03",
            "2027-Mar-25",
            "Mar 25, 27",
            "Mar-25-27",
        ),
    ],
)
def test_spellings(text):
    assert parse_date(text, near=datetime.date(2026, 12, 1)) == DAY


def test_an_ambiguous_date_names_both_readings():
    with pytest.raises(InputError, match=r"ambiguous.*2027-03-04 or 2027-04-03"):
        parse_date("03/04/2027")
    with pytest.raises(InputError, match="ambiguous"):
        parse_date("03/04", near=DAY)


def test_order_weekday_or_dots_settle_it():
    assert parse_date("03/04/2027", order=MONTH_FIRST).month == 3
    assert parse_date("03/04/2027", order=DAY_FIRST).month == 4
    assert parse_date("Sat 03/04/2027").month == 4
    assert parse_date("03.04.2027").month == 4
    assert parse_date("03/03/2027").month == 3


def test_a_column_reveals_its_order():
    assert date_order(["03/04/2027", "Thu 25/03/2027", "2027-03-25", "Monday"]) == DAY_FIRST
    assert date_order(["3/4/27", "3/25/27"]) == MONTH_FIRST
    assert date_order(["03/04/2027", "2027-03-25"]) is None
    assert date_order(["25/03/2027", "03/25/2027"]) is None


@pytest.mark.parametrize(
    "text", ["", "soon", "2027-02-30", "25 Mar", "Mon 2027-03-25", "7", "2027-03", "1/2/3/4"]
)
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError):
        parse_date(text)


@pytest.mark.parametrize("text", ["20-27 March", "March 20-27", "20, 27 Mar", "20th-27th March"])
def test_the_end_of_a_span_is_not_taken_for_a_year(text):
    with pytest.raises(InputError, match="not a date"):
        parse_date(text, near=DAY)


def test_weekdays():
    names = ["MONDAY", "tues", "We.", "T", "Sundays"]
    assert [find_weekday(name) for name in names] == [0, 1, 2, None, None]

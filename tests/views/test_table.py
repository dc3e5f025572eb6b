import csv
import io

import pytest

from ramesu.views.table import Table


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", " =x"])
def test_a_spreadsheet_runs_no_name_as_a_formula(name):
    assert list(csv.reader(io.StringIO(Table([name], [[name], [-1.5]]).csv()))) == [
        [f"'{name}"],
        [f"'{name}"],
        ["-1.5"],
    ]


def test_html_holds_no_markup_of_the_user():
    html = Table(["<i>"], [["<i>"]], "<i>", "<i>").html()
    assert (html.count("<i>"), html.count("&lt;i&gt;")) == (0, 4)


def test_a_terminal_gets_no_control_character():
    text = Table(["\x1b[2J"], [["\x1b[2J"]], "\x1b[2J", "\x1b[2J").text()
    assert (text.count("\x1b"), text.count("[2J")) == (0, 4)


def test_columns_line_up_on_a_terminal_whatever_the_script():
    assert Table(["Name", "Q"], [["泵站", 1], ["e\u0301", 20]]).text().splitlines()[2:] == [
        "泵站   1",
        "e\u0301     20",
    ]

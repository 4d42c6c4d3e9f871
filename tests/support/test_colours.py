import re

import numpy as np

from dsgegen.results.table import Table
from dsgegen.support.colours import coloured_message, coloured_result


def styled(text):
    return re.findall(r"\x1b\[([\d;]+)m(.*?)\x1b\[0m", text)


def test_only_the_header_and_the_signs_of_gains_stand_out():
    table = Table.of("cohort", [-1, 0, 1, 2], ["gain"], np.array([[-1.5], [0], [np.nan], [2]]))
    text = f"model: gains of 1.5\n\n{table.text('.2f')}\n... and 3 more"
    assert styled(coloured_result(text)) == [("1", "cohort   gain")]
    assert styled(coloured_result(text, has_gains=True))[1:] == [("31", "-1.50"), ("32", "2.00")]
    assert re.sub(r"\x1b\[\d+m", "", coloured_result(text, has_gains=True)) == text


def test_a_list_of_counts_has_no_header():
    assert not styled(coloured_result("equations       28\nlongest lag  1,000"))


def test_each_marked_span_is_coloured_and_brackets_are_not_markup():
    message = (
        "Error: a:1:5: No c[red].\n    y = c[red]\n        ^^^^^^\n\na:2:1: No z.\n    z\n    ^"
    )
    words = [text for _, text in styled(coloured_message(message))]
    assert words == ["Error:", "c[red]", "^^^^^^", "z", "^"]

"""Checks the fast parser of plain arithmetic against the Lark grammar."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsgegen.language.syntax.arithmetic import parse_plain_arithmetic
from dsgegen.language.syntax.grammar import parse
from dsgegen.language.syntax.source import Text

ATOMS = st.sampled_from(["a", "β_2", "in", "for", "1", "2.5", ".5e-3", "x(-1)", " y (+1) "])
FORMS = ["{}+{}", "{} - {}", "{}*{}", "{}/ {}", "({})^{}", "-{}*+{}", "a^-({})-{}", "f({},\n{})"]
PLAIN = st.recursive(
    ATOMS, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=12
)
PIECES = st.sampled_from([*"a12.e+-*/^(),=<[] ²", "for", "1e999"])


def agrees_with_the_grammar(text, sides):
    left, right, loops = parse(text, "relation")
    return not loops and sides == [left, *filter(None, [right])]


@given(PLAIN, PLAIN)
@settings(deadline=None, derandomize=True)
def test_trees_and_spans_match_the_grammar(left, right):
    text = Text.from_string(f"{left} = {right}", "test")
    sides = parse_plain_arithmetic(text)
    assert agrees_with_the_grammar(text, sides) if sides else text.value.count("^") > 1


@given(st.lists(PIECES, max_size=7).map("".join))
@settings(deadline=None, derandomize=True, max_examples=1000)
def test_any_accepted_input_parses_as_in_the_grammar(written):
    text = Text.from_string(written, "test")
    sides = parse_plain_arithmetic(text)
    assert sides is None or len(sides) > 2 or agrees_with_the_grammar(text, sides)


@pytest.mark.parametrize("written", ["a^b^c", "1./x", "a**2", "a b", "f()", "(a, b)", "(a", ""])
def test_other_input_is_left_to_the_grammar(written):
    assert parse_plain_arithmetic(Text.from_string(written, "test")) is None

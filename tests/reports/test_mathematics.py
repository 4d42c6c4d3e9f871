"""Typeset expressions keep their meaning, and look as an economist would write them."""

import mpmath
import pytest
import typeset
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from dsgegen.formats.yaml.model_reader import read_model
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax.parser import parse_members
from dsgegen.language.syntax.source import Source, Text
from dsgegen.reports.maths.expressions import Typesetter
from dsgegen.reports.maths.leads import LeadFinder
from dsgegen.reports.maths.line_breaking import INDENT, break_lines
from dsgegen.reports.maths.mathml import mathml
from dsgegen.reports.maths.notation import Notation
from dsgegen.reports.maths.tex import tex
from dsgegen.reports.maths.tex_parser import TexSyntaxError, parse_tex
from dsgegen.reports.maths.typst import typst
from dsgegen.reports.maths.widths import width

SPEC = read_model(
    Source(
        "names.yaml",
        """
parameters: {a: 1, b: 1, "w[1..3]": 1, beta: 1, rho_A: 1, H_bar: 1, Z1: 1, Z_1: 1, PHI: 1,
  net_wage: 1, gross: {value: 1, tex: 1+r}}
sets: {country: [home, foreign], age: 1..3}
variables: x K_d y_star lam c[country, age]
equations: [x = 1]
""",
    )
)
READERS = [(tex, typeset.from_tex), (mathml, typeset.from_mathml), (typst, typeset.from_typst)]


def boxes_of(source, has_shocks=False):
    vocabulary = Vocabulary(SPEC)
    lead_finder = LeadFinder(vocabulary, {"x"})
    typesetter = Typesetter(vocabulary, Notation(SPEC.symbols), lead_finder, has_shocks)
    return typesetter.side(parse_members(Text.from_string(source, "a test")))


def lookup(letter, below):
    return mpmath.sqrt(ord(letter) + 7 * (below or 0) + 0.5) / 9


# An expression is its text, how tightly that binds, and its value given the index j.
SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)
LEAVES = [
    *((name, ATOM, lambda j, name=name: lookup(name, None)) for name in "ab"),
    *((f"x({n:+d})", ATOM, lambda j, n=n: lookup("x", n)) for n in (-2, 0, 1)),
    *((text, ATOM, lambda j, text=text: mpmath.mpf(text)) for text in ("2", "0.5", "1e-7", "3e20")),
    ("steady(x)", ATOM, lambda j: lookup("x", 99)),
]


def operand(expression, least):
    return expression[0] if expression[1] >= least else f"({expression[0]})"


def real(value):
    if isinstance(value, mpmath.mpc) or not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise ArithmeticError
    return value


def binary(sign, left, right):
    hold, least, apply = {
        "+": (SUM, (SUM, PRODUCT), lambda p, q: p + q),
        "-": (SUM, (SUM, PRODUCT), lambda p, q: p - q),
        "*": (PRODUCT, (PRODUCT, SIGNED), lambda p, q: p * q),
        "/": (PRODUCT, (PRODUCT, SIGNED), lambda p, q: p / q),
        "^": (POWER, (ATOM, ATOM), lambda p, q: p ** (q if abs(q) < 100 else 1 / 0)),
        "<": (-1, (SUM, SUM), lambda p, q: mpmath.mpf(p < q)),
    }[sign]
    text = f"{operand(left, least[0])} {sign} {operand(right, least[1])}"
    return text, hold, lambda j: real(apply(left[2](j), right[2](j)))


def unary(kind, inner):
    text, _, value = inner
    if kind == "-":
        return f"-{operand(inner, SIGNED)}", SIGNED, lambda j: -value(j)
    if kind == "()":
        return f"({text})", ATOM, value
    if kind == "^-":
        return f"a^-{operand(inner, ATOM)}", POWER, lambda j: real(lookup("a", None) ** -value(j))
    if kind in ("sum", "prod"):
        join = mpmath.fsum if kind == "sum" else mpmath.fprod
        body = (
            f"w[j]*{operand(inner, SIGNED)} - x(-j)"
            if inner[1] == SUM
            else f"{operand(inner, PRODUCT)}/w[j]"
        )

        def term(j):
            w = lookup("w", j)
            return w * value(j) - lookup("x", -j) if inner[1] == SUM else value(j) / w

        return f"{kind}({body} for j in 1..3)", ATOM, lambda j: real(join(map(term, (1, 2, 3))))
    if kind == "max":
        return f"max({text}, -b)", ATOM, lambda j: max(value(j), -lookup("b", None))
    return f"{kind}({text})", ATOM, lambda j: real(typeset.FUNCTIONS[kind](value(j)))


KINDS = ("-", "-", "()", "^-", "sum", "prod", "max", "exp", "sin", "abs", "sqrt")
EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: (
        st.builds(binary, st.sampled_from("+--**//^<"), inner, inner)
        | st.builds(binary, st.sampled_from("-*/"), inner, inner)
        | st.builds(unary, st.sampled_from(KINDS), inner)
    ),
    max_leaves=24,
)
A, B, LAGGED = LEAVES[:3]
LONG = A
for _ in range(12):
    LONG = binary("-", LONG, binary("*", B, LAGGED))


@settings(max_examples=700)
@given(EXPRESSIONS, st.booleans(), st.sampled_from([12, 25, 47]))
@example(binary("/", unary("-", LONG), binary("*", LONG, A)), True, 25)
@example(binary("*", binary("^", unary("abs", LONG), unary("sin", LONG)), A), False, 47)
@example(binary("*", unary("sqrt", unary("abs", LONG)), unary("sum", LONG)), False, 12)
def test_typeset_expressions_keep_their_value(expression, has_shocks, room):
    source, _, value = expression
    with mpmath.workdps(120):
        try:
            expected = value(None)
        except ArithmeticError:
            assume(False)
        lines = break_lines(boxes_of(source, has_shocks), [], room)
        assert all(width(line) + INDENT * bool(n) < room + 1e-9 for n, line in enumerate(lines))
        for write, read in READERS:
            tokens = [token for line in lines for token in read(write(line))]
            found = typeset.value_of(tokens, lookup)
            assert abs(found - expected) <= 1e-40 * max(abs(expected), 1), (source, write.__name__)


def test_brackets_that_nest_deep_are_broken_across_lines():
    lines = break_lines(boxes_of("1 - a*(" * 40 + "x" + ")" * 40), [], 47)
    source = "".join(map(tex, lines))
    assert (source.count("("), source.count(")"), "scalebox" in source) == (40, 40, False)


@pytest.mark.parametrize("source", ["a / b a", r"a\,2", "a - -b", r"\frac{a}{b}^{2}", "(a"])
def test_the_reader_refuses_what_is_unclear(source):
    with pytest.raises(AssertionError):
        typeset.value_of(typeset.from_tex(source), lookup)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("b + x(-1)*a - 1", r"b + x_{t-1}\,a - 1"),
        ("beta*rho_A*H_bar", r"\beta\,\rho_{A}\,\bar{H}"),
        ("K_d(-1)^a", r"(K_{t-1}^{d})^{a}"),
        ("y_star", r"y_{t}^{\ast}"),
        ("c[home,2](+1)", r"c_{\text{home},2,t+1}"),
        ("Z1 + Z_1", r"\mathit{Z1} + \mathit{Z\_1}"),
        ("PHI*lam", r"\mathit{PHI} \cdot \mathit{lam}_{t}"),
        ("net_wage", r"\mathit{net\_wage}"),
        ("gross*a", r"(1 + r)\,a"),
        ("x/steady(x)", r"\frac{x_{t}}{x_{\text{ss}}}"),
        ("-a^2 + (-a)^2", r"-a^{2} + (-a)^{2}"),
        ("sum(w[l]*x(-l) for l in 1..3)", r"\sum_{l=1}^{3} w_{l}\,x_{t-l}"),
        (
            "sum(c[i,k] for i in country for k in age)",
            r"\sum_{i\in\text{country}} \sum_{k\in\text{age}} c_{i,k,t}",
        ),
    ],
)
def test_expressions_look_as_they_were_written(source, expected):
    assert tex(boxes_of(source)).replace(" ", "") == expected.replace(" ", "")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("beta*x(+1)*a*K_d(+1)*b + x", r"\beta\,E[x_{t+1}\,a\,K_{t+1}^{d}]\,b + x_{t}"),
        ("x(+1)^a", r"E[x_{t+1}^{a}]"),
        ("log(a + x(+2))", r"E[\log (a + x_{t+2})]"),
        ("x(-1)*steady(x)", r"x_{t-1}\,x_{\text{ss}}"),
    ],
)
def test_with_shocks_an_expectation_covers_all_that_a_term_does_not_know(source, expected):
    assert tex(boxes_of(source, has_shocks=True)).replace(r"\mathbb{E}_{t}", "E") == expected
    assert "mathbb" not in tex(boxes_of(source))


@pytest.mark.parametrize(
    "entry",
    [
        r"\input{secret}",
        r"\write18{ls}",
        r"\csname input\endcsname",
        r"\text{\input{secret}}",
        r"\def\x{y}",
        r"x$ \catcode",
        "^^5cinput secret",
        "{x",
        "{" * 200 + "x" + "}" * 200,
    ],
)
def test_a_tex_entry_holds_only_mathematics(entry):
    with pytest.raises(TexSyntaxError):
        parse_tex(entry)

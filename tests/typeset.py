"""Reads typeset mathematics back as a reader would, and gives its value.

It shares no code with the typesetter. Each format is first brought to one plain list of tokens,
with TeX's braces round scripts and the parts of fractions. What is ambiguous raises.
"""

import re
import unicodedata
from xml.etree import ElementTree

import mpmath

FUNCTIONS = {
    "exp": mpmath.exp,
    "log": mpmath.log,
    "sin": mpmath.sin,
    "max": max,
    "abs": abs,
    "sqrt": mpmath.sqrt,
    "pow": mpmath.power,
}
_SPELLINGS = {
    **dict.fromkeys(("\\cdot", "\\times", "⋅", "×"), "*"),
    **dict.fromkeys(("\\{", "{{"), "⦃"),
    **dict.fromkeys(("\\}", "}}"), "⦄"),
    "−": "-",
    "\\sum": "∑",
    "\\prod": "∏",
    "\\leq": "≤",
}


def from_tex(source):
    source = re.sub(r"\\scalebox\{[\d.]+\}\{\$\\displaystyle(.*)\$\}", r"\1", source)
    source = re.sub(r"\\(left|right|bigg?[lr])|\\,", " ", source)
    source = re.sub(r"\\(?:text|operatorname|mathbb)\{(\w+)\}", r" \1 ", source)
    source = source.replace(r"\mathbf{1}", " 𝟏 ")
    tokens = re.findall(r"\\[a-z]+|\\.|[0-9.]+|[A-Za-z]+|\S", source)
    return [
        {r"\sqrt": "√"}.get(token) or _SPELLINGS.get(token, token.lstrip("\\")) for token in tokens
    ]


def from_mathml(markup):
    return _from_element(ElementTree.fromstring(markup))


def _from_element(element):
    parts = [_from_element(child) for child in element]
    if element.tag in ("mi", "mn", "mo", "mtext"):
        text = element.text if element.text == "𝟏" else unicodedata.normalize("NFKC", element.text)
        return [] if text == "\u2062" else [_sign(text)]
    marks = {"msub": "_", "msup": "^", "msubsup": "_^", "munder": "_", "munderover": "_^"}
    if element.tag in marks:
        return _scripted(parts[0], zip(marks[element.tag], parts[1:], strict=True))
    if element.tag in ("mfrac", "msqrt"):
        return _applied("frac" if element.tag == "mfrac" else "√", parts)
    return [token for part in parts for token in part]


def from_typst(source):
    source = re.sub(r"^#text\(size: [\d.]+em, \$display\((.*)\)\$\)$", r"\1", source)
    source = re.sub(r", (size|inline): #[\w.]+|\b(thin|med)\b", "", source)
    source = source.replace("bold(upright(1))", "𝟏")
    tokens = re.findall(r'\\u\{\w+\}|"\w+"|[a-z]+\(|[bt]:|[0-9.]+|\S', source)
    return _typst_arguments([")", *reversed(tokens)])[0]


def _typst_arguments(stack):
    arguments = [[]]
    while (token := stack.pop()) != ")":
        if token == ",":
            arguments.append([])
        elif token == "attach(":
            base, *scripts = _typst_arguments(stack)
            arguments[-1] += _scripted(base, (("_^"[s[0] == "t:"], s[1:]) for s in scripts))
        elif token in ("frac(", "sqrt("):
            arguments[-1] += _applied("frac" if token == "frac(" else "√", _typst_arguments(stack))
        elif token.endswith("("):
            (only,) = _typst_arguments(stack)
            arguments[-1] += only
        elif token.startswith("\\u"):
            arguments[-1].append(_sign(chr(int(token[3:-1], 16))))
        else:
            arguments[-1].append(token.strip('"'))
    return arguments


def _sign(text):
    return _SPELLINGS.get(2 * text if text in "{}" else text, text)


def _scripted(base, scripts):
    return base + [token for mark, script in scripts for token in (mark, "{", *script, "}")]


def _applied(name, arguments):
    return [name, *(token for argument in arguments for token in ("{", *argument, "}"))]


def value_of(tokens, lookup):
    """`lookup` takes a letter and the value of its subscript, if it has one."""
    reader = _Reader(tokens, lookup)
    formula = reader.sum()
    assert not reader.stack, f"left over: {reader.stack[::-1]}"
    return formula({"t": 0, "ss": 99})


class _Reader:
    """Each method reads one thing, and gives a function of the indices."""

    def __init__(self, tokens, lookup):
        self.stack, self.lookup = tokens[::-1], lookup

    def next_is(self, *tokens):
        return bool(self.stack) and self.stack[-1] in tokens

    def take(self, *tokens):
        return self.stack.pop() if self.next_is(*tokens) else None

    def need(self, *tokens):
        for token in tokens:
            assert self.take(token), f"expected {token} before {self.stack[::-1]}"

    def enclosed(self, opening, closing):
        self.need(opening)
        inside = self.sum(closing)
        self.need(closing)
        return inside

    def sum(self, closing=None):
        terms = [(self.take("-"), self.product(closing))]
        while sign := self.take("+", "-"):
            terms.append((sign, self.product(closing)))
        return lambda at: sum(-term(at) if sign == "-" else term(at) for sign, term in terms)

    def product(self, closing):
        factors, ends = (
            [self.power(closing)],
            ("+", "-", ")", "}", "]", ",", "<", "≤", "⦄", closing),
        )
        while self.stack and not self.next_is(*ends):
            if self.take("/"):
                below = self.power(closing)
                assert not self.stack or self.next_is(*ends), "a/b c has two readings"
                return lambda at: mpmath.fprod(factor(at) for factor in factors) / below(at)
            assert self.take("*") or not self.stack[-1][0].isdigit(), "a number needs a dot"
            factors.append(self.power(closing))
        return lambda at: mpmath.fprod(factor(at) for factor in factors)

    def power(self, closing):
        if sign := self.take("∑", "∏"):
            self.need("_", "{")
            index = self.stack.pop()
            self.need("=")
            low = self.sum()
            self.need("}", "^")
            high, body = self.enclosed("{", "}"), self.product(closing)
            join = mpmath.fsum if sign == "∑" else mpmath.fprod
            return lambda at: join(
                body(at | {index: n}) for n in range(int(low(at)), int(high(at)) + 1)
            )
        is_closed = not self.next_is("frac", "E", *FUNCTIONS)
        base = self.atom()
        if not self.take("^"):
            return base
        assert is_closed, "it is not clear what is raised"
        exponent = self.enclosed("{", "}")
        return lambda at: base(at) ** exponent(at)

    def atom(self):
        if self.next_is("("):
            return self.enclosed("(", ")")
        if self.next_is("|"):
            inside = self.enclosed("|", "|")
            return lambda at: abs(inside(at))
        token = self.stack.pop()
        if token == "frac":
            above, below = self.enclosed("{", "}"), self.enclosed("{", "}")
            return lambda at: above(at) / below(at)
        if token == "√":
            inside = self.enclosed("{", "}")
            return lambda at: mpmath.sqrt(inside(at))
        if token == "E":  # of something certain
            self.need("_", "{", "t", "}")
            return self.enclosed("[", "]")
        if token == "𝟏":
            self.need("⦃")
            left, relation, right = self.sum(), self.take("<", "≤"), self.sum()
            self.need("⦄")
            return lambda at: mpmath.mpf(
                left(at) < right(at) if relation == "<" else left(at) <= right(at)
            )
        if token in FUNCTIONS:
            self.need("(")
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            self.need(")")
            return lambda at: FUNCTIONS[token](*(argument(at) for argument in arguments))
        if token[0].isdigit():
            return lambda at: mpmath.mpf(token)
        assert token.isalpha(), f"{token} starts nothing"
        if self.take("_"):
            below = self.enclosed("{", "}")
            return lambda at: self.lookup(token, below(at))
        return lambda at: mpmath.mpf(at[token]) if token in at else self.lookup(token, None)

"""Compares the output that the manual shows with what was printed."""

import re
from decimal import Decimal

NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
TOKEN = re.compile(rf"\d+(?:\.\d+)? m?s\b|{NUMBER.pattern}|\w+|-+|\S")
ROUNDING = Decimal("1e-9")


def shows(shown, printed):
    """Says whether `shown` is `printed`, apart from white space and rounding.

    `...` stands for any text.
    """
    first, *rest = (tokens(piece) for piece in shown.split("..."))
    found = tokens(printed)
    if not rest:
        return same(first, found)
    *middle, last = rest
    start, end = len(first), len(found) - len(last)
    for piece in middle:
        while start <= end and not same(piece, found[start : start + len(piece)]):
            start += 1
        start += len(piece)
    return start <= end and same(first, found[: len(first)]) and same(last, found[end:])


def tokens(text):
    """Returns the words, numbers and signs of a text. All times are alike, and so are all rules."""
    found = TOKEN.findall(text.replace("\\", "/"))
    return ["a time" if " " in each else "--" if "--" in each else each for each in found]


def same(shown, printed):
    return len(shown) == len(printed) and all(map(same_token, shown, printed))


def same_token(shown, printed):
    if shown == printed or not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed)):
        return shown == printed
    one, other = Decimal(shown), Decimal(printed)
    place = min(one.as_tuple().exponent, other.as_tuple().exponent)
    last_digit = Decimal(10) ** place if place < 0 or "e" in shown else 0
    return abs(one - other) <= max(last_digit, ROUNDING * max(1, abs(one)))

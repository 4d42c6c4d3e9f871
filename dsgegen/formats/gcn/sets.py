"""Evaluates the `indexsets` section of a .gcn file."""

import operator

from dsgegen.formats.gcn.grammar import GcnFile, Node, statements
from dsgegen.support.errors import suggestion

_LONGEST_RANGE = 100_000
_TESTS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le}


def read_sets(parsed: GcnFile) -> dict[str, list[str]]:
    """Returns the labels of each index set, and raises if a test such as `A <= B?` fails."""
    sets: dict[str, list[str]] = {}
    for line in statements(parsed.root, "indexsets"):
        if line.data == "set_test":
            first, relation, second = line.children
            sides = (set(_labels(side, sets, parsed)) for side in (first, second))
            if not _TESTS[relation](*sides):
                raise parsed.span(line).error("This test of the sets fails.")
        elif line.children[0] in sets:
            raise parsed.span(line).error(f"The set {line.children[0]} is declared twice.")
        else:
            sets[str(line.children[0])] = _labels(line.children[1], sets, parsed)
    return sets


def _labels(node: Node, sets: dict[str, list[str]], parsed: GcnFile) -> list[str]:
    """Evaluates a set expression to its labels, in order, given the `sets` defined so far."""
    match node.data, node.children:
        case "set_name", [name] if name not in sets:
            raise parsed.span(node).error(f"There is no set {name}.{suggestion(name, sets)}")
        case "set_name", [name]:
            return sets[name]
        case "listed_set", labels:
            return list(dict.fromkeys(label[1:-1] for label in labels))
        case "set_range", [low, high]:
            return _range(low[1:-1], high[1:-1], node, parsed)
        case "prefixed", [prefix, rest]:
            return [prefix[1:-1] + label for label in _labels(rest, sets, parsed)]
        case "suffixed", [rest, suffix]:
            return [label + suffix[1:-1] for label in _labels(rest, sets, parsed)]
        case "set_operation", [left, sign, right]:
            first, second = (dict.fromkeys(_labels(side, sets, parsed)) for side in (left, right))
            if sign == "|":
                return list(first | second)
            return [label for label in first if (label in second) == (sign == "&")]
        case "empty_set", ["0"]:
            return []
    raise parsed.span(node).error("The only number that is a set is 0, the empty one.")


def _range(low: str, high: str, node: Node, parsed: GcnFile) -> list[str]:
    """Returns the labels of a range of integers or of single letters, including both ends."""
    if (low + high).isdecimal() and len(high) < 10 and 0 <= int(high) - int(low) < _LONGEST_RANGE:
        return [str(number) for number in range(int(low), int(high) + 1)]
    if (
        len(low) == len(high) == 1
        and low.isalpha()
        and low <= high
        and low.islower() == high.islower()
    ):
        return [chr(code) for code in range(ord(low), ord(high) + 1)]
    raise parsed.span(node).error(
        f"A range rises through letters, or through under {_LONGEST_RANGE:,} numbers."
    )

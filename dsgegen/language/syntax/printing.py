"""Trees as text that the grammar reads back to the same meaning."""

from collections.abc import Sequence

from dsgegen.language.syntax import tree

EQUALITY, ORDER, SUM, PRODUCT, POWER, ATOM = range(6)
_BINARY = {
    **dict.fromkeys(("==", "!="), EQUALITY),
    **dict.fromkeys(("<", "<=", ">", ">="), ORDER),
    **dict.fromkeys("*/", PRODUCT),
    "^": POWER,
}


def precedence(node: tree.Members) -> int:
    """How tightly the node holds together. One with a sign in front counts as a sum."""
    if isinstance(node, tree.Number):
        return SUM if node.value < 0 else ATOM
    if not isinstance(node, tree.Operation) or node.operator == "()":
        return ATOM
    return _BINARY.get(node.operator, SUM)


def signed(term: tree.Expression) -> tuple[bool, tree.Expression]:
    """Whether a term of a sum is subtracted, and the rest of it."""
    if isinstance(term, tree.Number) and term.value < 0:
        return True, tree.Number(-term.value, term.span)
    if isinstance(term, tree.Operation) and term.operator == "neg":
        return True, term.operands[0]
    return False, term


def number_text(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def text(node: tree.Members) -> str:
    match node:
        case tree.Number():
            return number_text(node.value)
        case tree.Name():
            indices = f"[{','.join(map(_compact, node.indices))}]" if node.indices else ""
            arguments = f"({', '.join(map(text, node.arguments))})" if node.arguments else ""
            return node.name + indices + arguments
        case tree.Operation():
            return _operation(node)
        case tree.Reduction():
            is_plain = all(loop.is_filter for loop in node.loops) and node.function == "sum"
            return f"{'' if is_plain else node.function}({text(node.body)}{loops_text(node.loops)})"
        case tree.Within():
            return f"({_compact(node.item)} in {text(node.members)})"
        case tree.Range():
            return f"{_compact(node.low)}..{_compact(node.high)}"
        case tree.Listing():
            return f"[{', '.join(map(text, node.items))}]"


def loops_text(loops: Sequence[tree.Loop]) -> str:
    """With a space in front, or empty."""
    words, joint = "", " for "
    for loop in loops:
        if loop.is_filter:
            words += _condition(loop)
        else:
            words, joint = words + joint + _loop(loop), ", "
    return words


def key_text(key: tree.Key) -> str:
    return key.name + (f"[{', '.join(map(_loop, key.loops))}]" if key.loops else "")


def equation_text(equality: tree.Equality, sign: str = "=") -> str:
    return f"{text(equality.left)} {sign} {text(equality.right)}{loops_text(equality.loops)}"


def _loop(loop: tree.Loop) -> str:
    return (f"{loop.index} in " if loop.index else "") + text(loop.members) + _condition(loop)


def _condition(loop: tree.Loop) -> str:
    return "" if loop.condition is None else f" if {text(loop.condition)}"


def _compact(node: tree.Expression) -> str:
    return text(node).replace(" + ", "+").replace(" - ", "-")


def _within(node: tree.Expression, least: int) -> str:
    return text(node) if precedence(node) >= least else f"({text(node)})"


def _operation(node: tree.Operation) -> str:
    operator, first, last = node.operator, node.operands[0], node.operands[-1]
    if operator == "()":
        return f"({text(first)})"
    if operator == "neg" or len(node.operands) == 1:
        return ("-" if operator == "neg" else "+") + _within(first, PRODUCT)
    if operator == "+":
        rest = (signed(term) for term in node.operands[1:])
        return _within(first, SUM) + "".join(
            (" - " if is_minus else " + ") + _within(term, PRODUCT) for is_minus, term in rest
        )
    level = _BINARY[operator]
    if level == PRODUCT:
        is_minus, bare = signed(first)
        return f"{'-' * is_minus}{_within(bare, PRODUCT)}{operator}{_within(last, POWER)}"
    if level == POWER:
        return f"{_within(first, ATOM)}^{_within(last, ATOM)}"
    return f"{_within(first, SUM)} {operator} {_within(last, SUM)}"

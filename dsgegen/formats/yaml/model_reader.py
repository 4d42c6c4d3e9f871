"""Reads a YAML model file into a `ModelSpec`."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from dsgegen.formats.document import (
    DictNode,
    ListNode,
    Node,
    entries_of,
    fields_of,
    is_blank,
    lines_of,
    text_of,
)
from dsgegen.formats.yaml.agent_entries import read_agents
from dsgegen.formats.yaml.model_tables import with_tables
from dsgegen.formats.yaml.parser import read_document
from dsgegen.formats.yaml.report_entries import read_report
from dsgegen.formats.yaml.scenario_library import ScenarioLibrary
from dsgegen.formats.yaml.table_entries import TABLE_KEYS, names_table
from dsgegen.formats.yaml.values import (
    flatten_loop_blocks,
    read_assignments,
    read_expression,
    read_prose,
    read_value,
)
from dsgegen.language.spec.agents import with_agents
from dsgegen.language.spec.checks import check_model
from dsgegen.language.spec.records import (
    Correlation,
    Declaration,
    Equation,
    Kind,
    ModelSpec,
    Symbol,
    Target,
)
from dsgegen.language.spec.trends import with_trends
from dsgegen.language.syntax import parser, tree
from dsgegen.language.syntax.source import Source, Text
from dsgegen.support.errors import ErrorCollector, InputError

_SECTIONS = {
    "parameters": Kind.PARAMETER,
    "variables": Kind.VARIABLE,
    "exogenous": Kind.EXOGENOUS,
    "definitions": Kind.DEFINITION,
}
_KEYS = (
    *("name", "description", "sets", *_SECTIONS, "trends", "agents", "equations", "eliminate"),
    *("guess", "steady_state", "targets", "correlations", "scenarios", "report"),
)
_ATTRIBUTES = {
    Kind.PARAMETER: ("value",),
    Kind.VARIABLE: ("min", "max"),
    Kind.EXOGENOUS: ("value", "std", "variance"),
    Kind.DEFINITION: ("value",),
}
_Read = TypeVar("_Read")


def read_model(source: Source) -> ModelSpec:
    """Parses and checks a YAML model file. Errors in different sections are reported together."""
    fields = fields_of(read_document(source), "a model", _KEYS)
    for required in ("variables", "equations"):
        if required not in fields and "agents" not in fields:
            raise InputError(f"{source.name}: The model has no '{required}'.")
    mistakes = ErrorCollector()

    def section(key: str, read: Callable[[Node], _Read]) -> _Read:
        """Reads one top-level section. On an error, records it and reads the section as blank."""
        blank = Text("", source, 0, 0)
        with mistakes.gathered():
            return read(fields.get(key, blank))
        return read(blank)

    symbols: dict[str, Symbol] = {}
    for key, kind in _SECTIONS.items():
        if key in fields:
            with mistakes.gathered():
                _declare_section(fields[key], kind, symbols, mistakes)
    spec = ModelSpec(
        name=section("name", read_prose) or Path(source.name).stem,
        description=section("description", read_prose),
        source=source,
        sets=section("sets", _read_sets),
        symbols=symbols,
        equations=section("equations", lambda node: _read_equations(node, mistakes)),
        guess=section("guess", lambda node: read_assignments(node, "guesses")),
        steady_state=section("steady_state", lambda node: read_assignments(node, "closed forms")),
        targets=section("targets", _read_targets),
        correlations=section("correlations", _read_correlations),
        scenarios=section("scenarios", ScenarioLibrary({}).read_section),
        eliminate=section("eliminate", _read_keys),
        is_yaml=True,
    )
    trends = section("trends", lambda node: read_assignments(node, "trends"))
    spec = with_trends(spec, trends, mistakes)
    spec = with_agents(spec, section("agents", lambda node: read_agents(node, mistakes)), mistakes)
    _check_equation_names(spec.equations, mistakes)
    mistakes.raise_any()
    check_model(spec)
    spec = with_tables(spec)
    return replace(spec, report=read_report(fields["report"], spec)) if "report" in fields else spec


def _read_keys(node: Node) -> tuple[tree.Key, ...]:
    return tuple(key for line in lines_of(node, "names") for key in parser.parse_keys(line))


def _read_sets(node: Node) -> dict[str, tree.Members]:
    sets: dict[str, tree.Members] = {}
    for name, members in entries_of(node, "sets"):
        if parser.parse_key(name).loops:
            raise name.span.error("The name of a set takes no index.")
        if isinstance(members, ListNode):
            sets[name.value] = tree.Listing(
                tuple(map(read_expression, members.items)), members.span
            )
            continue
        found = parser.parse_members(text_of(members, "a range or a list"))
        if not isinstance(found, tree.Range | tree.Listing):
            raise members.span.error("A set is a range, 1..60, or a list, [home, foreign].")
        sets[name.value] = found
    return sets


def _declare_section(
    node: Node, kind: Kind, symbols: dict[str, Symbol], mistakes: ErrorCollector
) -> None:
    """Adds to `symbols` the declarations in a mapping, a line of names, or a list of these."""
    if isinstance(node, ListNode):
        for item in node.items:
            _declare_section(item, kind, symbols, mistakes)
    elif isinstance(node, Text):
        for key in parser.parse_keys(node):
            with mistakes.gathered():
                _declare(key, kind, {}, symbols)
    else:
        for name, details in node.entries:
            with mistakes.gathered():
                _declare(parser.parse_key(name), kind, _read_details(details, kind), symbols)


def _read_details(node: Node, kind: Kind) -> dict[str, Node]:
    """Returns a declaration's attributes by name.

    A value without a key is the description of a variable, or the `value` of any other kind.
    """
    if is_blank(node):
        return {}
    known = (*_ATTRIBUTES[kind], "tex", "description")
    if isinstance(node, DictNode) and names_table(node) and "value" in known:
        fields = fields_of(node, f"a table for this {kind}", (*TABLE_KEYS, *known[1:]))
        table = DictNode(tuple(e for e in node.entries if e[0].value in TABLE_KEYS), node.span)
        return fields | {"value": table}
    if isinstance(node, DictNode):
        return fields_of(node, f"this {kind}", known)
    if kind is not Kind.VARIABLE:
        return {"value": node}
    if isinstance(node, Text) and re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", node.value):
        raise node.span.error("A variable takes a description. Starting values go under 'guess'.")
    return {"description": node}


def _declare(
    key: tree.Key, kind: Kind, details: dict[str, Node], symbols: dict[str, Symbol]
) -> None:
    """Adds one declaration to `symbols`. Only an indexed name may be declared more than once."""
    may_be_list = bool(key.loops) and kind is not Kind.DEFINITION
    given = (name for name in _ATTRIBUTES[kind] if name in details)
    attributes = {name: read_value(details[name], may_be_list) for name in given}
    if kind is Kind.EXOGENOUS:
        attributes.setdefault("value", tree.Number(0.0, key.span))
    if kind in (Kind.PARAMETER, Kind.DEFINITION) and "value" not in attributes:
        raise key.span.error(f"The {kind} '{key.name}' has no value.")
    if "std" in attributes and "variance" in attributes:
        raise key.span.error("Give a shock's std or its variance, not both.")
    symbol = symbols.get(key.name, Symbol(key.name, kind, ()))
    if symbol.declarations and (symbol.kind is not kind or not symbol.rank or not key.loops):
        raise key.span.error(
            f"'{key.name}' is declared twice, first on line {symbol.span.line_number}."
        )
    symbols[key.name] = replace(
        symbol,
        declarations=(*symbol.declarations, Declaration(key, attributes)),
        tex=symbol.tex or read_prose(details.get("tex")),
        description=symbol.description or read_prose(details.get("description")),
    )


def _read_equations(node: Node, mistakes: ErrorCollector) -> tuple[Equation, ...]:
    equations = []
    for key, text, loops in flatten_loop_blocks(node, mistakes):
        with mistakes.gathered():
            equality = parser.parse_equality(text)
            name = None if key is None else " ".join(key.value.split())
            equations.append(Equation(name, replace(equality, loops=loops + equality.loops)))
    return tuple(equations)


def _check_equation_names(equations: tuple[Equation, ...], mistakes: ErrorCollector) -> None:
    """Reports two equations with the same name, unless indices distinguish them."""
    first: dict[str, tree.Equality] = {}
    for equation in equations:
        if equation.name is not None:
            earlier = first.setdefault(equation.name, equation.equality)
            if earlier is not equation.equality and not (earlier.loops or equation.equality.loops):
                message = f"The equation on line {earlier.span.line_number} is also named"
                mistakes.add(equation.equality.span.error(f"{message} '{equation.name}'."))


def _read_targets(node: Node) -> tuple[Target, ...]:
    targets = []
    for key, value in entries_of(node, "targets"):
        text = text_of(value, "an equation")
        if "=" not in text.value:
            raise text.span.error("A target is an equation, as in 'varrho: H = 0.35'.")
        equality = parser.parse_equality(text)
        if equality.loops:
            raise equality.loops[0].span.error("A target's indices go in its key: p[i in SET].")
        targets.append(Target(parser.parse_key(key), equality))
    return tuple(targets)


def _read_correlations(node: Node) -> tuple[Correlation, ...]:
    correlations = []
    for pair, value in entries_of(node, "correlations"):
        keys = parser.parse_keys(pair)
        if len(keys) != 2:
            raise pair.span.error(
                "A correlation is written 'e1, e2: 0.5'. Inside {...}, the pair needs quotes."
            )
        correlations.append(Correlation(keys[0], keys[1], read_expression(value)))
    return tuple(correlations)

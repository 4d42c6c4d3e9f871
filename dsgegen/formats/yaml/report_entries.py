"""Reads the `report` section of a YAML model file."""

import math

from dsgegen.formats.document import Node, fields_of, lines_of, text_of
from dsgegen.formats.yaml.values import read_integer
from dsgegen.language.spec.names import NameChecker, Scope
from dsgegen.language.spec.records import Kind, ModelSpec
from dsgegen.language.spec.report import MOST_PERIODS, ReportDefaults
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import parser, tree
from dsgegen.language.syntax.source import Text
from dsgegen.support.errors import ErrorCollector, suggestion

_KEYS = ("variables", "hp", "relative_to", "periods", "log", "scenarios")


def read_report(node: Node, spec: ModelSpec) -> ReportDefaults:
    """Reads a model's report settings, and checks the variables and scenarios that they name."""
    fields, mistakes = fields_of(node, "a report", _KEYS), ErrorCollector()
    checker = NameChecker(Vocabulary(spec), mistakes)

    def variables(key: str) -> tuple[str, ...]:
        lines = lines_of(fields[key], "names") if key in fields else []
        return tuple(
            _read_variable(name, checker) for line in lines for name in parser.parse_keys(line)
        )

    reference = variables("relative_to")
    if reference[1:] or any(spec.symbols[name].rank for name in reference if name in spec.symbols):
        raise fields["relative_to"].span.error("The reference is one variable, or one element.")
    log = fields.get("log")
    switch = log.value.lower() if isinstance(log, Text) and log.value not in spec.symbols else ""
    defaults = ReportDefaults(
        variables=variables("variables"),
        hp=_read_smoothing(fields["hp"]) if "hp" in fields else None,
        relative_to=reference[0] if reference else None,
        periods=read_integer(fields["periods"], 1, MOST_PERIODS, "The periods are a whole number")
        if "periods" in fields
        else None,
        log=switch == "true" if switch in ("true", "false") else variables("log"),
        scenarios=_read_scenario_names(fields["scenarios"], spec)
        if "scenarios" in fields
        else None,
    )
    mistakes.raise_any()
    return defaults


def _read_variable(key: tree.Key, checker: NameChecker) -> str:
    """Checks that a key names a variable or one element, and returns its text without spaces."""
    for loop in key.loops:
        element = loop.members
        is_label = isinstance(element, tree.Name) and element.name in checker.vocabulary.labels
        if loop.index or not (is_label or str(element.span).removeprefix("-").isdecimal()):
            raise loop.span.error("A report takes whole names, or elements such as c[home,20].")
    checker.check_key(key, {Kind.VARIABLE}, Scope.constant("A report"))
    return "".join(str(key.span).split())


def _read_smoothing(node: Node) -> float | None:
    """Reads the HP filter's smoothing parameter. Returns None for 0, which means no filter."""
    text = text_of(node, "a number")
    try:
        value = float(text.value)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise text.span.error("hp is the filter's smoothing parameter, such as 1600.")
    return value or None


def _read_scenario_names(node: Node, spec: ModelSpec) -> tuple[str, ...]:
    names = lines_of(node, "the names of scenarios")
    for name in names:
        if name.value not in spec.scenarios:
            hint = suggestion(name.value, spec.scenarios)
            raise name.span.error(f"The model has no scenario '{name.value}'.{hint}")
    return tuple(name.value for name in names)

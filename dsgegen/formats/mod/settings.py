"""Sets and reads the options in force in a .mod file. As in Dynare, each holds until set again."""

import math
import re
from collections.abc import Iterator

import numpy as np

from dsgegen.formats.mod import options
from dsgegen.formats.mod.dates import read_date
from dsgegen.formats.mod.linearity import first_nonlinear
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import Workspace, parse_dynare
from dsgegen.language.syntax.source import Span
from dsgegen.support.errors import suggestion

WITHOUT_IT = "The results are those without it, and may differ from Dynare's."
_COMPLEMENTARITY_SOLVERS = (10, 11)
_STACKED_SOLVER = 7
_LISTS = ("irf_shocks", "conditional_variance_decomposition", "bandpass.passband")


def unknown_option_warnings(command: Command) -> list[str]:
    """Returns a warning for each option of a command that is in none of the tables of options."""
    own = {*options.FIELDS_OF.get(command.word, ()), *options.ARGUMENTS_OF.get(command.word, ())}
    return [
        command.span.locate(
            f"dsgegen does not know the option '{name}' of {command.word}. {WITHOUT_IT}"
            + suggestion(name, own | options.IGNORED_OPTIONS, likeness=0.8)
        )
        for name in command.options
        if name not in own | options.IGNORED_OPTIONS
        and command.word != "resid"  # its options, as in Dynare 4's resid(1), affect only display
    ]


def apply_options(workspace: Workspace, command: Command, fields: dict[str, str]) -> None:
    """Evaluates a command's options, and stores each in the field that `fields` maps it to."""
    for name, text in command.options.items():
        if (field := fields.get(name)) is None:
            continue
        value: MaybeValue = Value.of(1)
        if field in ("irf_shocks", *options.DATES):
            value = Value(text.value)
        elif name == "graph":
            value = Value.of(0)
        elif field == "bandpass.indicator" and text.value:
            band = Value(np.array([re.findall(r"[0-9.]+", text.value)], dtype=float))
            set_field(workspace, "bandpass.passband", band, command.span, name)
        elif field in options.UNSUPPORTED and text.value:  # this may be a date, or a list of names
            is_number = text.value.replace(".", "", 1).lower().replace("e-", "", 1).isdigit()
            value = Value.of(float(text.value)) if is_number else Value(text.value)
        elif text.value:
            value = workspace.dynare.try_evaluate(parse_dynare(text))
        set_field(workspace, field, value, command.span, name)


def set_field(
    workspace: Workspace, field: str, value: MaybeValue, span: Span, name: str = ""
) -> None:
    """Sets `options_.field`, with a warning if the field is unknown.

    `name` is the command's option that set the field, if any, for later messages.
    """
    state, field = workspace.state, "lmmcp.status" if field == "lmmcp" else field
    value = workspace.uncertainty or value
    if field in options.SUPPORTED:
        value = _checked_value(field, value, span)
    elif field not in options.UNSUPPORTED and not options.is_among(field, options.IGNORED_FIELDS):
        workspace.warnings.append(
            span.locate(f"dsgegen does not know options_.{field}. {WITHOUT_IT}")
        )
    state.options[field] = value
    state.option_origins[field] = span, f"The option '{name}'" if name else f"options_.{field}"
    if field in (*_LISTS, *options.UNSUPPORTED) and is_empty(value):
        del state.options[field]


def is_empty(value: MaybeValue) -> bool:
    """Returns whether a value is known to be an empty array, such as `[]`."""
    return isinstance(value, Value) and not np.size(value.data)


def _checked_value(field: str, value: MaybeValue, span: Span) -> MaybeValue:
    """Returns an option's value in the form that its field needs, or else an `Unsupported`."""
    if isinstance(value, Unsupported) or (field in _LISTS and is_empty(value)):
        return value
    if field in options.DATES:
        is_date = isinstance(value.data, str) and read_date(value.data)
        return value if is_date else Unsupported(span, "This takes a date, such as 2030Y or 2030Q1")
    if field == "irf_shocks":
        return Value(" ".join(map(str, np.ravel(value.data))))
    if isinstance(value.data, np.ndarray) and (field in _LISTS or value.data.size == 1):
        return value
    return Unsupported(span, "This option takes a number")


def option_number(workspace: Workspace, field: str, default: float = 0) -> float:
    """Returns the number in `options_.field`, or `default` if it is unset.

    Raises `Unsupported` if the option's value is unknown.
    """
    if field not in workspace.state.options:
        return default
    value = known(workspace.state.options[field])
    workspace.untracked |= value.sources
    return value.number


def steady_has_bounds(workspace: Workspace, field: str = "solve_algo") -> bool:
    """Returns whether the algorithm in `field` applies bounds to a steady state, as in Dynare 6."""
    return option_number(workspace, field) in _COMPLEMENTARITY_SOLVERS


def path_has_bounds(workspace: Workspace) -> bool:
    """Returns whether the options in force apply the `mcp` bounds to a transition."""
    return bool(option_number(workspace, "lmmcp.status")) or (
        option_number(workspace, "stack_solve_algo") == _STACKED_SOLVER
        and steady_has_bounds(workspace)
    )


def _can_linearise(workspace: Workspace, word: str) -> bool:
    return word in ("simul", "perfect_foresight_solver") and not path_has_bounds(workspace)


def path_is_linearised(workspace: Workspace, word: str) -> bool:
    """Returns whether the command `word` solves the equations' linear approximation."""
    return (
        _can_linearise(workspace, word)
        and bool(option_number(workspace, "linear_approximation"))
        and first_nonlinear(workspace.declared) is not None
    )


def unsupported_option_warnings(workspace: Workspace, kind: str, word: str) -> Iterator[str]:
    """Yields a warning for each unsupported option in force that would affect a computation.

    `kind` is the computation's kind, and `word` is its command.
    """
    for field, value in workspace.state.options.items():
        option = options.UNSUPPORTED.get(field)
        if option is None or not {kind, word}.intersection(option.affects or (kind,)):
            continue
        if field in ("linear", "linear_approximation") and workspace.declared.is_linear:
            continue
        if field == "linear_approximation" and _can_linearise(workspace, word):
            continue
        is_number = isinstance(value, Value) and value.formula and option.default is not None
        if not (is_number and math.isclose(known(value).number, option.default or 0)):
            span, name = workspace.state.option_origins[field]
            yield span.locate(
                f"{name} is not carried out, so the results may differ from Dynare's."
                f" {option.instead}"
            )

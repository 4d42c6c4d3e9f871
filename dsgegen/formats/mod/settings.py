"""The options in force as a .mod file goes on. As in Dynare, each holds until it is set again."""

import math
from collections.abc import Iterator

import numpy as np

from dsgegen.formats.mod import options
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import Workspace, parse_dynare
from dsgegen.language.syntax.source import Span
from dsgegen.support.errors import suggestion

WITHOUT_IT = "The results are those without it, and may differ from Dynare's."
_COMPLEMENTARITY_SOLVERS = (10, 11)
_STACKED_SOLVER = 7
_LISTS = ("irf_shocks", "conditional_variance_decomposition")


def unknown_options(command: Command) -> list[str]:
    """A warning for each of its options that stands on no list."""
    own = {*options.FIELDS_OF.get(command.word, ()), *options.ARGUMENTS_OF.get(command.word, ())}
    return [
        command.span.locate(
            f"dsgegen does not know the option '{name}' of {command.word}. {WITHOUT_IT}"
            + suggestion(name, own | options.IDLE_OPTIONS, likeness=0.8)
        )
        for name in command.options
        if name not in own | options.IDLE_OPTIONS
        and command.word != "resid"  # whatever it takes, as in Dynare 4's resid(1), is for show
    ]


def take_options(space: Workspace, command: Command, fields: dict[str, str]) -> None:
    """Sets the `fields` of those options that the command has."""
    for name, text in command.options.items():
        if (field := fields.get(name)) is None:
            continue
        value: Stored = Value.of(1)
        if field == "irf_shocks":
            value = Value(text.value)
        elif field in options.LACKING and text.value:  # this may be a date, or a list of names
            is_number = text.value.replace(".", "", 1).lower().replace("e-", "", 1).isdigit()
            value = Value.of(float(text.value)) if is_number else Value(text.value)
        elif text.value:
            value = space.dynare.stored(parse_dynare(text))
        set_field(space, field, value, command.span, name)


def set_field(space: Workspace, field: str, value: Stored, span: Span, name: str = "") -> None:
    """Sets `options_.field`. `name` is the option that stands for it in a command."""
    state, field = space.state, "lmmcp.status" if field == "lmmcp" else field
    value = space.doubt or value
    if field in options.CARRIED_OUT:
        value = _usable(field, value, span)
    elif field not in options.LACKING and not options.is_among(field, options.IDLE_FIELDS):
        space.warnings.append(span.locate(f"dsgegen does not know options_.{field}. {WITHOUT_IT}"))
    state.options[field] = value
    state.option_places[field] = span, f"The option '{name}'" if name else f"options_.{field}"
    if field in (*_LISTS, *options.LACKING) and is_empty(value):
        del state.options[field]


def is_empty(value: Stored) -> bool:
    return isinstance(value, Value) and not np.size(value.data)


def _usable(field: str, value: Stored, span: Span) -> Stored:
    if isinstance(value, Unsupported) or (field in _LISTS and is_empty(value)):
        return value
    if field == "irf_shocks":
        return Value(" ".join(map(str, np.ravel(value.data))))
    if isinstance(value.data, np.ndarray) and (field in _LISTS or value.data.size == 1):
        return value
    return Unsupported(span, "This option takes a number")


def number_of(space: Workspace, field: str, default: float = 0) -> float:
    """Raises `Unsupported` if it was set to what is not known."""
    if field not in space.state.options:
        return default
    value = known(space.state.options[field])
    space.frozen |= value.sources
    return value.number


def steady_has_bounds(space: Workspace) -> bool:
    """Whether the steady state is to keep to the mcp tags, as it can from Dynare 6 on."""
    return number_of(space, "solve_algo") in _COMPLEMENTARITY_SOLVERS


def path_has_bounds(space: Workspace) -> bool:
    return bool(number_of(space, "lmmcp.status")) or (
        number_of(space, "stack_solve_algo") == _STACKED_SOLVER and steady_has_bounds(space)
    )


def lacking_options(space: Workspace, kind: str, word: str) -> Iterator[str]:
    """A warning for each option in force that would bear on this computation in Dynare."""
    for field, value in space.state.options.items():
        lacking = options.LACKING.get(field)
        if lacking is None or not {kind, word}.intersection(lacking.bears_on or (kind,)):
            continue
        if field in ("linear", "linear_approximation") and space.declared.is_linear:
            continue
        is_number = isinstance(value, Value) and value.formula and lacking.default is not None
        if not (is_number and math.isclose(known(value).number, lacking.default or 0)):
            span, name = space.state.option_places[field]
            yield span.locate(
                f"{name} is not carried out, so the results may differ from Dynare's."
                f" {lacking.instead}"
            )

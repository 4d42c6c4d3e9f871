"""The MATLAB and Dynare functions that read or set variables by name, such as `evalin`."""

import re
from collections.abc import Callable

from dsgegen.formats.mod.frames import Frame
from dsgegen.formats.mod.keywords import HARMLESS_CALLS
from dsgegen.formats.mod.matlab.datatypes import as_text
from dsgegen.formats.mod.matlab.session import Call
from dsgegen.formats.mod.matlab.strings import as_code
from dsgegen.formats.mod.matlab.values import MaybeValue, Value, known
from dsgegen.formats.mod.simulation_setup import steady_point
from dsgegen.formats.mod.state import ShockMoment
from dsgegen.formats.mod.structures import is_dynare_variable
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.tree import Name


def _text(workspace: Workspace, value: Value) -> str:
    """Returns the text of an argument that decides what is read or set."""
    workspace.session.untracked |= value.sources
    return as_code(value.data)


def frame_named(workspace: Workspace, word: Value) -> Frame:
    """Returns the frame that `evalin` or `assignin` means by 'base' or 'caller'."""
    frames = {"base": workspace.base, "caller": workspace.frame.caller or workspace.base}
    if (name := _text(workspace, word)) not in frames:
        raise ValueError("the workspace is 'base' or 'caller'")
    return frames[name]


def _evalin(workspace: Workspace, call: Call) -> list[MaybeValue]:
    """Evaluates an expression in another frame. `evalin` as a statement does not come here."""
    where, code = call.arguments
    call.session.count_call(call.span)
    node = call.session.parse_text(_text(workspace, code), call.span)
    with workspace.entering(frame_named(workspace, where), workspace.base_scope):
        return workspace.matlab.results(node, call.count)


def _assignin(workspace: Workspace, call: Call) -> list[MaybeValue]:
    where, name, value = call.arguments
    if not (word := _text(workspace, name)).isidentifier() or is_dynare_variable(word):
        raise ValueError(f"'{word}' cannot be set in this way")
    with workspace.entering(frame_named(workspace, where), workspace.base_scope):
        workspace.assign(word, value, call.span)
    return []


def _parameter_named(workspace: Workspace, name: Value) -> str:
    if workspace.declared.kinds.get(word := _text(workspace, name)) is not Kind.PARAMETER:
        raise ValueError(f"'{word}' is no parameter")
    return str(word)


def _get_parameter(workspace: Workspace, call: Call) -> list[MaybeValue]:
    (name,) = call.arguments
    return [workspace.parameter(_parameter_named(workspace, name), call.span)]


def _set_parameter(workspace: Workspace, call: Call) -> list[MaybeValue]:
    name, value = call.arguments
    if value.formula is None:
        raise ValueError("a parameter is one number")
    workspace.set_parameter(_parameter_named(workspace, name), value)
    return []


def _set_shock_std(workspace: Workspace, call: Call) -> list[MaybeValue]:
    name, value = call.arguments
    if (word := _text(workspace, name)) not in workspace.specs.stochastic or value.formula is None:
        raise ValueError("it takes a shock's name and one number")
    if workspace.session.is_trial:
        raise ValueError("a search may not change the shocks")
    workspace.state.moments[word,] = ShockMoment("stderr", workspace.uncertainty or value)
    return []


def _get_mean(workspace: Workspace, call: Call) -> list[MaybeValue]:
    """Returns the steady state of the named variables, at the present parameters."""
    names = [_text(workspace, name) for name in call.arguments]
    if not names or any(workspace.declared.kinds.get(n) is not Kind.VARIABLE for n in names):
        raise ValueError("it takes the names of variables")
    if workspace.frame.caller:  # it may be the steady-state file, which this would run
        raise ValueError("it is understood only outside functions")
    before = dict(workspace.state.parameters)
    point = steady_point(workspace, workspace.state.point)
    workspace.state.parameters |= before  # Dynare drops those that the closed forms set here
    levels = [workspace.specs.level(point, name) for name in names]
    return [Value.column(levels) if levels[1:] else levels[0]]


def _exist(workspace: Workspace, call: Call) -> list[MaybeValue]:
    """Returns 1 for a variable, 2 for a file, 7 for a folder, and 0 if there is nothing."""
    name, kind = (*map(as_text, call.given), "")[:2]
    path = call.session.path
    if name == "OCTAVE_VERSION" and kind in ("", "builtin"):
        return call.returning(5.0)
    if kind in ("", "var"):
        found = (
            call.evaluator.lookup(Name(name, (), (), call.span)) if name.isidentifier() else None
        )
        if found is not None:
            known(found)
        if found is not None or kind:
            return call.returning(float(found is not None))
    if kind in ("", "file") and path.locate(name, ".m"):
        return call.returning(2.0)
    if kind in ("", "file", "dir") and name and path.is_folder(name):
        return call.returning(7.0)
    if kind == "dir" or (kind in ("", "file") and not name.removesuffix(".m").isidentifier()):
        return call.returning(0.0)
    is_called = re.search(rf"\b{re.escape(name)}\s*\(", call.span.text.source.text)
    if not (kind or is_called or call.session.is_function(name) or name in HARMLESS_CALLS):
        call.session.warn(
            call.span,
            f"This is taken to ask for a variable. If MATLAB has a function '{name}', its answer"
            " differs: add the argument 'var'.",
        )
        return call.returning(0.0)
    raise ValueError(f"MATLAB may have a function '{name}': to test for a variable, add 'var'")


WORKSPACE_FUNCTIONS: dict[str, Callable[[Workspace, Call], list[MaybeValue]]] = {
    "evalin": _evalin,
    "assignin": _assignin,
    "get_param_by_name": _get_parameter,
    "set_param_value": _set_parameter,
    "set_shock_stderr_value": _set_shock_std,
    "get_mean": _get_mean,
    "exist": _exist,
    # A file that asks what it runs on takes the branch that it would take in Octave.
    "isoctave": lambda _, call: call.returning(True),
    **dict.fromkeys(
        (
            "user_has_matlab_license",
            "user_has_octave_forge_package",
            "matlab_ver_less_than",
            "octave_ver_less_than",
        ),
        lambda _, call: call.returning(False),
    ),
}

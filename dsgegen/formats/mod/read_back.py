"""Looks up what computations leave behind: the fields of `oo_` and `M_`, and MATLAB variables.

Dynare 5 leaves the path of each variable under its name after a transition, and each impulse
response under a name such as `y_e`. Dynare 6 does so only when the file asks.
"""

from functools import reduce

import numpy as np

from dsgegen.formats.mod import path_matrices
from dsgegen.formats.mod.det_shocks import DET_SHOCKS, read_det_shocks
from dsgegen.formats.mod.left_variables import STATUS
from dsgegen.formats.mod.matlab.evaluator import errors_as_unsupported, field_of
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported, Value
from dsgegen.formats.mod.options import is_among
from dsgegen.formats.mod.results import solved_value
from dsgegen.formats.mod.state import Computation, LeftVariable
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Name

_FIRST_ORDER = ("irfs", "mean", "var", "autocorr", "variance_decomposition", "var_list")
_RULE = ("dr.ghx", "dr.ghu")
_ORDER = ("oo_.dr.order_var", "oo_.dr.inv_order_var")
_COUNTS = {
    "nstatic": (0,),
    "npred": (1,),
    "nboth": (2,),
    "nfwrd": (3,),
    "nspred": (1, 2),
    "nsfwrd": (2, 3),
    "ndynamic": (1, 2, 3),
}
"""For each of these fields of `M_`, the groups of `DynareLayout.rule_groups` that it counts."""


def read_back(workspace: Workspace, name: Name) -> MaybeValue | None:
    """Returns a field of results, or a variable that a computation has left, or else None."""
    if left := workspace.left.get(name.name):
        return _read_left(workspace, left, name.name_span)
    return _dynare_field(workspace, name.name, name.name_span) if "." in name.name else None


def _dynare_field(workspace: Workspace, word: str, span: Span) -> MaybeValue | None:
    """Returns a field of `oo_` or `M_` that holds results or their layout, or else None."""
    try:
        with errors_as_unsupported(span):
            if is_among(word, workspace.state.changed_results):
                raise Unsupported(span, f"dsgegen has not followed the file's change to {word}")
            return _of_paths(workspace, word, span) or _of_first_order(workspace, word, span)
    except Unsupported as unsupported:
        return unsupported


def _of_paths(workspace: Workspace, word: str, span: Span) -> Value | None:
    state, specs = workspace.state, workspace.specs
    layout, side = specs.layout, -1 if word.endswith("lag") else 1
    if word in ("M_.maximum_lag", "M_.maximum_endo_lag", "M_.maximum_lead", "M_.maximum_endo_lead"):
        return Value.of(min(layout.longest(side), 1))
    if word in ("M_.orig_maximum_lag", "M_.orig_maximum_lead"):
        return Value.of(layout.longest(side))
    if word in path_matrices.MATRICES:
        return path_matrices.read_matrix(workspace, word, span)
    if is_among(word, DET_SHOCKS):
        fields = map(Value, word.split(".")[2:])
        return reduce(field_of, fields, read_det_shocks(workspace, span))
    if word == "M_.endo_histval":
        if state.history is None:
            return Value(np.zeros((0, 0)))
        history = state.history
        cells = [ZERO if r.side > 0 else history.get((r.name, r.shift), ZERO) for r in layout.rows]
        return specs.as_rows(cells)
    if word == "oo_.deterministic_simulation.status" and isinstance(state.last_path, Computation):
        workspace.results.paths(state.last_path, span)
        return Value(np.array([[True]]), Value.of(1).formula)
    return None


def _of_first_order(workspace: Workspace, word: str, span: Span) -> Value | None:
    state, layout = workspace.state, workspace.specs.layout
    field, solved = word.partition(".")[2], state.last_solution
    if word.startswith("M_.") and field in _COUNTS and layout.rule_groups:
        return Value.of(sum(len(layout.rule_groups[group]) for group in _COUNTS[field]))
    if solved is None or not word.startswith("oo_."):
        return None
    if word in _ORDER and layout.rule_groups:
        order = [layout.variables.index(name) for group in layout.rule_groups for name in group]
        return Value.computed(1.0 + np.c_[order if word == _ORDER[0] else np.argsort(order)], [])
    if word == "oo_.dr.state_var" and layout.rule_groups:
        states = [layout.variables.index(n) for group in layout.rule_groups[1:3] for n in group]
        return Value.computed(1.0 + np.array([states]), [])
    if field in _FIRST_ORDER or (field in _RULE and state.linearised_at is solved.snapshot.point):
        return solved_value(workspace.results.first_order(solved, field, span))
    if field.startswith("irfs."):
        responses = solved_value(workspace.results.first_order(solved, "irfs", span))
        return field_of(responses, Value(field.removeprefix("irfs.")))
    return None


def status_of(workspace: Workspace, span: Span) -> MaybeValue:
    """Returns the `info` of the last `stoch_simul`, which is 0 if the model could be solved."""
    assert workspace.state.last_solution is not None
    try:
        return solved_value(
            workspace.results.first_order(workspace.state.last_solution, "info", span)
        )
    except Unsupported as unsupported:
        return unsupported


def _read_left(workspace: Workspace, left: LeftVariable, span: Span) -> MaybeValue:
    """Returns the value of a variable that a command has left in MATLAB's workspace."""
    try:
        with errors_as_unsupported(span), workspace.in_state(left.state):
            if left.field == STATUS:
                return status_of(workspace, span)
            if isinstance(found := _dynare_field(workspace, left.field, span), Value):
                data = found.data.T if left.field != path_matrices.EXOGENOUS else found.data
                return solved_value(data[:, [left.column]])
            return found or Unsupported(span, f"dsgegen does not keep Dynare's {left.field}")
    except Unsupported as unsupported:
        return unsupported

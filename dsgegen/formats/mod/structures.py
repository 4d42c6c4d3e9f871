"""Handles MATLAB assignments to Dynare's variables `options_`, `M_`, `oo_`, `ys0_` and `ex0_`.

No assignment is dropped silently unless it is listed here as changing no result. Any other is
applied, or gets a warning, or refuses the computations that would depend on it.
"""

from dataclasses import replace

import numpy as np

from dsgegen.formats.mod import settings
from dsgegen.formats.mod.covariance import covariance_of, moments_of
from dsgegen.formats.mod.det_shocks import DET_SHOCKS, store_det_shocks
from dsgegen.formats.mod.dynare_structs import STRUCTURES, SavedStructure
from dsgegen.formats.mod.keywords import words
from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import as_matrix
from dsgegen.formats.mod.matlab.evaluator import EVALUATION_ERRORS
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.options import is_among
from dsgegen.formats.mod.path_cells import are_close
from dsgegen.formats.mod.path_matrices import MATRICES, edit_matrix
from dsgegen.formats.mod.state import INITIAL_VECTORS, Point
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name

_VECTORS = {
    "M_.params": Kind.PARAMETER,
    "oo_.steady_state": Kind.VARIABLE,
    "oo_.exo_steady_state": Kind.EXOGENOUS,
    **INITIAL_VECTORS,
}
_TRANSITION_FIELDS = words("""
    M_.exo_det_histval M_.learnt_shocks
    M_.learnt_endval M_.shock_paths M_.perfect_foresight_controlled_paths oo_.exo_det_simul
    oo_.initval_series oo_.pfwee oo_.deterministic_simulation.controlled_paths_by_period
""")
"""The unsupported fields that affect transitions alone."""
_IGNORED_IN_M = words("""
    Correlation_matrix Correlation_matrix_ME H H_is_diagonal dname endo_names endo_names_long
    endo_names_tex exo_det_names exo_det_names_long exo_det_names_tex exo_names exo_names_long
    exo_names_tex fname heteroskedastic_shocks matched_irfs matched_irfs_weights matched_moments osr
    param_names param_names_long param_names_tex shock_groups sigma_e_is_diagonal surprise_shocks
""")
_IGNORED_IN_OO = words("""
    FilterCovariance FilteredVariables FilteredVariablesKStepAhead
    FilteredVariablesKStepAheadVariances FilteredVariablesShockDecomposition MarginalDensity
    MeanForecast Model_Comparison PointForecast PosteriorIRF PosteriorTheoreticalMoments
    RecursiveForecast SmoothedMeasurementErrors SmoothedShocks SmoothedVariables Smoother
    SpectralDensity UpdatedVariables autocorr conditional_forecast
    conditional_variance_decomposition conditional_variance_decomposition_ME
    contemporaneous_correlation convergence deterministic_simulation dr dsge_var extended_path
    forecast forecast_shock_decomposition gamma_y heterogeneity irfs kurtosis mean mom occbin osr
    planner_objective_value posterior posterior_density posterior_hpdinf posterior_hpdsup
    posterior_mean posterior_median posterior_mode posterior_std posterior_std_at_mode posterior_var
    realtime_conditional_shock_decomposition realtime_forecast_shock_decomposition
    realtime_shock_decomposition shock_decomposition skewness trend_component var var_list
    variance_decomposition variance_decomposition_ME
""")
IGNORED = frozenset(f"M_.{each}" for each in _IGNORED_IN_M) | {
    f"oo_.{each}" for each in _IGNORED_IN_OO
}
"""The fields whose assignment is skipped: labels, results, and inputs of refused commands."""


def is_dynare_variable(name: str) -> bool:
    """Returns whether `name` is one of Dynare's global variables, or a field of one."""
    return name.partition(".")[0] in STRUCTURES or name in INITIAL_VECTORS


def store(
    workspace: Workspace, name: str, target: Expression, value: MaybeValue, span: Span
) -> None:
    """Applies `target = value`, where `target` is Dynare's variable `name` or a part of it.

    For a part of `M_.det_shocks`, `value` is that whole array after the assignment.
    Raises `Unsupported` for a change that invalidates every later computation.
    """
    state, is_whole = workspace.state, isinstance(target, Name) and target.is_bare
    if name.startswith("options_."):
        part = value if is_whole else Unsupported(span, "An option can only be set as a whole")
        settings.set_field(workspace, name.removeprefix("options_."), part, span)
    elif is_whole and isinstance(value, SavedStructure) and value.name == name:
        value.restore(state)
    elif name in MATRICES:
        try:
            edit_matrix(workspace, _require_name(target), value)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            state.setup = state.setup and replace(state.setup, refusal=_as_unsupported(error, span))
    elif name in _VECTORS:
        try:
            _store_vector(workspace, _require_name(target), value, span)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            state.refuse(_as_unsupported(error, span), *["simulate"] * (name in INITIAL_VECTORS))
    elif name in ("M_.endo_histval", "M_.exo_histval"):
        try:
            _store_history(workspace, _require_name(target), value)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            state.refuse(_as_unsupported(error, span), "simulate")
    elif name == "oo_.initval_series" and is_whole and settings.is_empty(value):
        state.initval_rows = None
    elif name == "M_.Sigma_e":
        try:
            _store_covariance(workspace, _require_name(target), known(value))
        except (Unsupported, *EVALUATION_ERRORS) as error:
            state.refuse(_as_unsupported(error, span), "solve", "extended_path")
    elif is_among(name, DET_SHOCKS):
        try:
            store_det_shocks(workspace, value, span)
        except (Unsupported, *EVALUATION_ERRORS) as error:
            state.refuse(_as_unsupported(error, span), "simulate")
    elif is_among(name, _TRANSITION_FIELDS):
        state.refuse(Unsupported(span, f"dsgegen does not keep Dynare's {name}"), "simulate")
    elif is_among(name, IGNORED):
        workspace.skipped[name] += 1
        state.changed_results |= {".".join(name.split(".")[:2])}
    elif name.startswith(("M_", "oo_.exo_det_steady_state")):
        raise Unsupported(span, f"dsgegen does not keep Dynare's {name}")
    else:
        if name == "oo_" and state.setup:
            state.setup = replace(
                state.setup, refusal=Unsupported(span, "This replaces Dynare's oo_")
            )
        message = f"dsgegen does not carry out this change to {name}. {settings.WITHOUT_IT}"
        workspace.warnings.append(span.locate(message))


def _require_name(target: Expression) -> Name:
    if not isinstance(target, Name):
        raise Unsupported(target.span, "Only elements can be set here")
    return target


def _as_unsupported(error: Exception, span: Span) -> Unsupported:
    if isinstance(error, Unsupported):
        return error
    cause = f" ({error})" if isinstance(error, ValueError) and error.args else ""
    return Unsupported(span, f"This does not fit{cause}")


def _store_vector(workspace: Workspace, target: Name, value: MaybeValue, span: Span) -> None:
    """Assigns to Dynare's vector of parameters, or of current or initial values, or to a part."""
    state, kind = workspace.state, _VECTORS[target.name]
    is_initial = target.name in INITIAL_VECTORS
    if is_initial and target.is_bare and settings.is_empty(value):
        state.initial_kinds -= {kind}
        return
    if is_initial and target.arguments and kind not in state.initial_kinds:
        raise Unsupported(span, f"{target.name} is empty until there is an endval block")
    names, rows = workspace.specs.names_in_vector(kind), workspace.specs.layout.rows
    count = len(rows) if kind is Kind.VARIABLE else len(names)
    cells = _assigned_cells(workspace, target, value, count, len(names))
    pairs = {names[place]: each for place, each in cells.items() if place < len(names)}
    if kind is Kind.PARAMETER:
        for name, each in pairs.items():
            workspace.set_parameter(name, each)
        return
    given = {name: workspace.define(name, "series", each) for name, each in pairs.items()}
    # Assigning to the whole vector, or to v(:), sets Dynare's auxiliary variables too.
    is_partial = any(getattr(each, "operator", "") != "all" for each in target.arguments)
    edit = span if is_partial or kind is Kind.EXOGENOUS else None
    point = ((state.initial or Point({})) if is_initial else state.point).with_values(given, edit)
    if others := {rows[n].key: cells[n] for n in cells if n >= len(names) and rows[n].side}:
        differing = {
            key: each
            for key, each in (dict(point.auxiliaries) | others).items()
            if key[0] not in given or not are_close(each, given[key[0]])
        }
        point = replace(point, auxiliaries=differing)
        if len(cells) == count:
            point = replace(point, edits={n: s for n, s in point.edits.items() if n not in given})
    if is_initial:
        state.initial, state.initial_kinds = point, state.initial_kinds | {kind}
    else:
        state.point = point


def _assigned_cells(
    workspace: Workspace, target: Name, value: MaybeValue, count: int, declared: int
) -> dict[int, MaybeValue]:
    """Returns the new elements of a vector of `count`, by their places.

    A whole vector may lack the auxiliary variables, which come after the first `declared`.
    """
    chosen = list(range(count))
    if target.arguments:
        positions = np.arange(count)[:, None]
        indices, inputs = workspace.matlab.indices(positions, target.arguments)
        workspace.untracked.update(*(each.sources for each in inputs))
        if count > declared:
            indexing.refuse_single_rows(positions, indices, workspace.specs.layout.doubtful)
        chosen = indexing.get_elements(positions, indices).T.ravel().tolist()
    if isinstance(value, Unsupported) or value.formula is not None:
        return dict.fromkeys(chosen, value)
    if len(chosen) == count and as_matrix(value.data).size == declared:
        chosen = chosen[:declared]
    if len(chosen) != value.data.size:
        raise ValueError(f"there are {value.data.size} values for {len(chosen)} elements")
    return {place: value.element(number) for number, place in enumerate(chosen)}


def _store_history(workspace: Workspace, target: Name, value: MaybeValue) -> None:
    """Assigns to `M_.endo_histval` or `M_.exo_histval`, each of which is a column for period 0."""
    state, specs, layout = workspace.state, workspace.specs, workspace.specs.layout
    is_cleared = target.is_bare and settings.is_empty(value)
    if target.name == "M_.exo_histval":
        count = len(specs.stochastic)
        cells = {} if is_cleared else _assigned_cells(workspace, target, value, count, count)
        old = {} if is_cleared else state.exogenous_history
        state.exogenous_history = {**old, **{specs.stochastic[n]: v for n, v in cells.items()}}
        return
    if is_cleared:
        state.history = None
        return
    count = len(layout.rows)
    cells = _assigned_cells(workspace, target, value, count, len(layout.variables))
    if layout.obstacle or (state.history is None and len(cells) < count):
        raise Unsupported(target.span, "This needs a histval block before it, or the whole column")
    # Period 0 of an exogenous series without a lag is only shown.
    shown = {(name, 0): state.point.values.get(name, ZERO) for name in specs.stochastic}
    given = {layout.rows[n].key: cells[n] for n in layout.given_in(-1) if n in cells}
    state.history = (shown if state.history is None else state.history) | given


def _store_covariance(workspace: Workspace, target: Name, value: Value) -> None:
    """Assigns to `M_.Sigma_e` or to some of its elements, and updates the shocks' moments."""
    names, matrix = workspace.specs.stochastic, value
    if target.arguments:
        old = covariance_of(workspace.state.moments, names)
        indices, inputs = workspace.matlab.indices(old.data, target.arguments)
        new = indexing.set_elements(old.data, indices, value.data)
        matrix = Value.computed(new, [old, value, *inputs])
    if matrix.data.shape != (len(names), len(names)):
        raise ValueError
    workspace.state.moments = moments_of(matrix, names, target.span)

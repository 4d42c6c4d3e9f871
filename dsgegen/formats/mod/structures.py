"""Assignments to Dynare's own variables: `options_`, `M_`, `oo_`, `ys0_` and `ex0_`.

Each is carried out, or is listed here as changing no number, or stops the work or gets a warning.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from dsgegen.formats.mod import settings
from dsgegen.formats.mod.covariance import covariance_of, moments_of
from dsgegen.formats.mod.keywords import words
from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.evaluator import FAULTS
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.formats.mod.matrices import MATRICES, edit_matrix
from dsgegen.formats.mod.options import is_among
from dsgegen.formats.mod.state import INITIAL_VECTORS, FileState, Point
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name

STRUCTURES = {
    "options_": ("options", "option_places", "homotopy"),
    "M_": ("parameters", "moments", "shocks", "history"),
    "oo_": ("point", "plan", "linearised_at", "logged"),
}
"""With the parts of the `FileState` that each holds."""
_VECTORS = {
    "M_.params": Kind.PARAMETER,
    "oo_.steady_state": Kind.VARIABLE,
    "oo_.exo_steady_state": Kind.EXOGENOUS,
    **INITIAL_VECTORS,
}
_OF_TRANSITIONS = words("""
    M_.det_shocks M_.endo_histval M_.exo_histval M_.exo_det_histval M_.learnt_shocks
    M_.learnt_endval M_.shock_paths M_.perfect_foresight_controlled_paths oo_.exo_det_simul
    oo_.initval_series oo_.pfwee oo_.deterministic_simulation.controlled_paths_by_period
""")
_IDLE_IN_M = words("""
    Correlation_matrix Correlation_matrix_ME H H_is_diagonal dname endo_names endo_names_long
    endo_names_tex exo_det_names exo_det_names_long exo_det_names_tex exo_names exo_names_long
    exo_names_tex fname heteroskedastic_shocks matched_irfs matched_irfs_weights matched_moments osr
    param_names param_names_long param_names_tex shock_groups sigma_e_is_diagonal surprise_shocks
""")
_IDLE_IN_OO = words("""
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
IDLE = frozenset(f"M_.{each}" for each in _IDLE_IN_M) | {f"oo_.{each}" for each in _IDLE_IN_OO}
"""Labels, results, and what only refused commands read."""


class Saved(Unsupported):
    """A copy of a whole structure, as in `old = options_`. It can only be put back."""

    def __init__(self, span: Span, name: str, state: FileState) -> None:
        super().__init__(span, f"dsgegen does not keep Dynare's {name}")
        self.name, self.parts = name, {p: copy(getattr(state, p)) for p in STRUCTURES[name]}


def is_dynares(name: str) -> bool:
    return name.partition(".")[0] in STRUCTURES or name in INITIAL_VECTORS


def store(space: Workspace, name: str, target: Expression, value: Stored, span: Span) -> None:
    """Carries out `target = value`, where `target` starts with `name`. Raises `Unsupported`."""
    state, is_whole = space.state, isinstance(target, Name) and target.is_bare
    if name.startswith("options_."):
        part = value if is_whole else Unsupported(span, "An option can only be set as a whole")
        settings.set_field(space, name.removeprefix("options_."), part, span)
    elif is_whole and isinstance(value, Saved) and value.name == name:
        vars(state).update({part: copy(old) for part, old in value.parts.items()})
    elif name in MATRICES:
        try:
            edit_matrix(space, _plain(target), value)
        except (Unsupported, *FAULTS) as error:
            state.plan = state.plan and replace(state.plan, stop=_reason(error, span))
    elif name in _VECTORS:
        try:
            _store_vector(space, _plain(target), value, span)
        except (Unsupported, *FAULTS) as error:
            state.stop(_reason(error, span), *["simulate"] * (name in INITIAL_VECTORS))
    elif name == "M_.Sigma_e":
        try:
            _store_covariance(space, _plain(target), known(value))
        except (Unsupported, *FAULTS) as error:
            state.stop(_reason(error, span), "solve", "extended_path")
    elif name == "M_.det_shocks" and is_whole and settings.is_empty(value):
        state.shocks = [shock for shock in state.shocks if shock.learnt > 1]
    elif is_among(name, _OF_TRANSITIONS):
        state.stop(Unsupported(span, f"dsgegen does not keep Dynare's {name}"), "simulate")
    elif is_among(name, IDLE):
        space.skipped[name] += 1
    elif name.startswith(("M_", "oo_.exo_det_steady_state")):
        raise Unsupported(span, f"dsgegen does not keep Dynare's {name}")
    else:
        if name == "oo_" and state.plan:
            state.plan = replace(state.plan, stop=Unsupported(span, "This replaces Dynare's oo_"))
        message = f"dsgegen does not carry out this change to {name}. {settings.WITHOUT_IT}"
        space.warnings.append(span.locate(message))


def _plain(target: Expression) -> Name:
    if not isinstance(target, Name):
        raise Unsupported(target.span, "Only elements can be set here")
    return target


def _reason(error: Exception, span: Span) -> Unsupported:
    return error if isinstance(error, Unsupported) else Unsupported(span, "This does not fit")


def _store_vector(space: Workspace, target: Name, value: Stored, span: Span) -> None:
    state, kind = space.state, _VECTORS[target.name]
    is_initial = target.name in INITIAL_VECTORS
    if is_initial and target.is_bare and settings.is_empty(value):
        state.kinds_before -= {kind}
        return
    if is_initial and target.arguments and kind not in state.kinds_before:
        raise Unsupported(span, f"{target.name} is empty until there is an endval block")
    names = chosen = space.specs.in_vector(kind)
    if target.arguments:
        places = np.arange(len(names))[:, None]
        indices, inputs = space.matlab.indices(places, target.arguments)
        space.frozen.update(*(each.sources for each in inputs))
        chosen = [names[int(place)] for place in indexing.picked(places, indices).T.ravel()]
    values = [value] * len(chosen)
    if isinstance(value, Value) and value.formula is None:
        values = list(value.items or (Value.computed(v, [value]) for v in value.data.ravel()))
    pairs = dict(zip(chosen, values, strict=True))
    if kind is Kind.PARAMETER:
        for name, each in pairs.items():
            space.set_parameter(name, each)
        return
    given = {name: space.defined(name, "series", each) for name, each in pairs.items()}
    # A whole vector, or all of one, has the auxiliary variables too.
    is_partial = any(getattr(each, "operator", "") != "all" for each in target.arguments)
    edit = span if is_partial or kind is Kind.EXOGENOUS else None
    if is_initial:
        state.before = (state.before or Point({})).with_values(given, edit)
        state.kinds_before |= {kind}
    else:
        state.point = state.point.with_values(given, edit)


def _store_covariance(space: Workspace, target: Name, value: Value) -> None:
    names, matrix = space.specs.stochastic, value
    if target.arguments:
        old = covariance_of(space.state.moments, names)
        indices, inputs = space.matlab.indices(old.data, target.arguments)
        new = indexing.with_elements(old.data, indices, value.data)
        matrix = Value.computed(new, [old, value, *inputs])
    if matrix.data.shape != (len(names), len(names)):
        raise ValueError
    space.state.moments = moments_of(matrix, names, target.span)

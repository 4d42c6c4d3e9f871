"""Tables of Dynare's options, grouped by how they can affect the results.

A command's option sets a field of `options_`, which MATLAB code may also set directly. A field is
`SUPPORTED`, or `UNSUPPORTED` with a warning, or ignored because it only chooses an algorithm or the
display, or belongs to a refused command. An option in none of the tables gets a warning.
"""

from typing import NamedTuple

from dsgegen.formats.mod.keywords import words

EXPECTATION_ERRORS = "perfect_foresight_with_expectation_errors"


def _same_named(text: str, prefix: str = "") -> dict[str, str]:
    """Maps each option in `text` to the field of the same name, after `prefix`."""
    return {name: prefix + name for name in text.split()}


_SETUP = _same_named("periods") | _same_named(
    "endval_steady endval_steady_nocheck first_simulation_period last_simulation_period", "simul."
)
_SOLVER = {
    **_same_named("solve_algo stack_solve_algo linear_approximation"),
    **_same_named("homotopy_max_completion_share endval_steady_nocheck", "simul."),
    "steady_solve_algo": "simul.steady_solve_algo",
    "lmmcp": "lmmcp.status",
}
_STEADY = _same_named("solve_algo homotopy_mode") | {
    "tolf": "solve_tolf",
    "nocheck": "steadystate.nocheck",
}
_GRID = "filtered_theoretical_moments_grid"
_MODEL = _same_named("differentiate_forward_vars")
FIELDS_OF = {
    "model": _MODEL,
    "model_options": _MODEL,
    "steady": _STEADY,
    "check": _STEADY,
    "perfect_foresight_setup": _SETUP,
    "perfect_foresight_solver": _SOLVER,
    "simul": _SETUP | _SOLVER,
    f"{EXPECTATION_ERRORS}_setup": _SETUP,
    f"{EXPECTATION_ERRORS}_solver": _SOLVER | _same_named("constant_simulation_length", "pfwee."),
    "extended_path": {
        "solver_periods": "ep.periods",
        "order": "ep.stochastic.order",
        "hybrid": "ep.stochastic.hybrid_order",
        "lmmcp": "lmmcp.status",
    },
    "forecast": {"periods": "periods", "conf_sig": "forecasts.conf_sig"},
    "stoch_simul": {
        **_same_named(
            "order periods irf irf_shocks relative_irf ar loglinear hp_filter solve_algo"
        ),
        **_same_named("conditional_variance_decomposition one_sided_hp_filter"),
        **_same_named("qz_criterium partial_information"),
        **dict.fromkeys(("graph", "nograph"), "nograph"),
        "bandpass_filter": "bandpass.indicator",
        **dict.fromkeys(("hp_ngrid", _GRID), _GRID),
    },
}
"""For each command, the field of `options_` that each of its options sets."""

_FILE_OPTIONS = words("datafile filename series first_obs last_obs nobs first_simulation_period")
ARGUMENTS_OF = {
    **dict.fromkeys(("model", "model_options"), words("linear")),
    **dict.fromkeys(("initval", "histval"), words("all_values_required")),
    "endval": words("all_values_required learnt_in"),
    "shock_paths": words("overwrite learnt_in"),
    "perfect_foresight_controlled_paths": words("learnt_in"),
    "shocks": words("overwrite surprise learnt_in"),
    "mshocks": words("overwrite relative_to_initval learnt_in"),
    **dict.fromkeys(
        ("simul", "perfect_foresight_setup", f"{EXPECTATION_ERRORS}_setup"), words("datafile")
    ),
    "histval_file": _FILE_OPTIONS,
    "initval_file": _FILE_OPTIONS | {"last_simulation_period"},
    "extended_path": words("periods"),
    "var": words("deflator log_deflator"),
    "trend_var": words("growth_factor"),
    "log_trend_var": words("log_growth_factor"),
}
"""For each statement, the options that apply to it alone, and that its own reader handles."""

IGNORED_OPTIONS = words("""
    aim_solver allow_nonfinite_values balanced_growth_test_tol block block_diagonal_lu_maxlu
    block_diagonal_lu_nlu block_diagonal_lu_nperiods block_diagonal_lu_relu bytecode
    check_jacobian_singularity contemporaneous_correlation corr cutoff dr dr_algo
    dr_cycle_reduction_maxiter dr_cycle_reduction_tol dr_display_tol
    dr_logarithmic_reduction_maxiter dr_logarithmic_reduction_tol drop endogenous_terminal_period
    forecast_replic from_initval_to_endval fsolve_options functions gmres_restart
    graph graph_format homotopy_alt_starting_value homotopy_exclude_varexo homotopy_force_continue
    homotopy_initial_step_size homotopy_linearization_fallback
    homotopy_marginal_linearization_fallback homotopy_min_step_size
    homotopy_step_size_increase_success_count homotopy_steps integration
    irf_plot_threshold iter_maxit iter_tol k_order_solver log lyapunov lyapunov_doubling_tol
    lyapunov_fixed_point_tol markowitz maxit mfs minimal_solving_periods moments no_homotopy
    no_static nocorr nodecomposition nodisplay nofunctions nograph nomodelsummary nomoments non_zero
    noprint number_of_quadrature_nodes parallel_local_files preconditioner print pruning
    qz_zero_threshold replic robust_lin_solve simul_replic simul_seed spectral_density static_mfs
    simul_algo
    steady_markowitz steady_maxit steady_tolf steady_tolx sylvester
    simul sylvester_fixed_point_tol tex tolf tolx tree use_dll use_first_order_solution
""")
"""The options that any command may have without effect on the results."""

DATES = ("simul.first_simulation_period", "simul.last_simulation_period")
"""The fields of `options_` that hold a date, which is kept as its text."""
SUPPORTED = words("""
    simul.first_simulation_period simul.last_simulation_period simul.steady_solve_algo
    bandpass.indicator bandpass.passband filtered_theoretical_moments_grid forecasts.conf_sig
    ar conditional_variance_decomposition ep.periods homotopy_mode hp_filter irf irf_shocks
    lmmcp.status loglinear nograph order periods relative_irf simul.endval_steady
    simul.endval_steady_nocheck solve_algo solve_tolf stack_solve_algo steadystate.nocheck
""")
"""The fields of `options_` that dsgegen applies."""


class UnsupportedOption(NamedTuple):
    """An option that changes Dynare's results but that dsgegen does not apply."""

    affects: tuple[str, ...]
    """The kinds of computation, or the commands, that the option affects. Empty means all."""
    instead: str
    """The sentence in the warning that says what dsgegen does instead."""
    default: float | None = 0
    """The value at which the option has no effect and gets no warning; None if there is none."""


_UNFILTERED = UnsupportedOption(("solve",), "The moments are not filtered with it.")
_INFORMED = UnsupportedOption(("solve",), "Agents observe everything here.")
_CERTAIN = UnsupportedOption(("extended_path",), "Agents expect no further shocks here.")
_AS_WRITTEN = UnsupportedOption((), "The equations are solved as they are written.")
UNSUPPORTED = {
    "linear_approximation": UnsupportedOption(
        ("simulate",), "With bounds or surprises, the path solves the nonlinear equations."
    ),
    "differentiate_forward_vars": UnsupportedOption(
        ("simulate",),
        "The path ends on the file's final values, where Dynare's keeps those of its last period."
        " The two agree if it has settled on them by then.",
    ),
    "terminal_condition": UnsupportedOption(
        ("simulate",), "The path ends on the file's final values."
    ),
    "simul.homotopy_max_completion_share": UnsupportedOption(
        ("simulate",), "The whole shock is solved for.", 1
    ),
    "pfwee.constant_simulation_length": UnsupportedOption(
        (f"{EXPECTATION_ERRORS}_solver",), "Each solve ends in the same period."
    ),
    "initval_file": UnsupportedOption(("simulate",), "No file of values is read."),
    "ep.stochastic.order": _CERTAIN,
    "ep.stochastic.hybrid_order": _CERTAIN,
    "ep.innovation_distribution": UnsupportedOption(
        ("extended_path",), "The shocks are normal.", None
    ),
    "ep.replic_nbr": UnsupportedOption(("extended_path",), "One path is drawn.", 1),
    "one_sided_hp_filter": _UNFILTERED,
    "partial_information": _INFORMED,
    "ACES_solver": _INFORMED,
    "qz_criterium": UnsupportedOption(
        ("check", "solve"), "Roots under 1.000001 count as stable.", 1 + 1e-6
    ),
    "add_tiny_number_to_cholesky": UnsupportedOption(
        ("solve",), "Nothing is added to a variance.", 1e-14
    ),
    "logged_steady_state": UnsupportedOption(("check", "solve"), "The steady state is in levels."),
    "risky_steadystate": UnsupportedOption(("solve",), "The steady state is the one without risk."),
    "steadystate_flag": UnsupportedOption((), "A closed form is used if the file has one.", None),
    "steadystate_partial": UnsupportedOption((), "The whole steady state is solved for.", None),
    "linear": _AS_WRITTEN,
    "ramsey_policy": _AS_WRITTEN,
    "discretionary_policy": _AS_WRITTEN,
}

_ALGORITHM_FIELDS = words("""
    conf_sig cutoff dr_algo ep.order irf_plot_threshold maxit simul_algo simul_seed tolf useAIM
    usePartInfo aim_solver block bytecode dp dr_cycle_reduction dr_cycle_reduction_maxiter
    dr_cycle_reduction_tol dr_logarithmic_reduction dr_logarithmic_reduction_maxiter
    dr_logarithmic_reduction_tol dynatol endogenous_terminal_period ep.check_stability ep.debug
    ep.fp ep.init ep.lp ep.maxit ep.memory ep.parallel ep.set_dynare_seed_to_default ep.solve_algo
    ep.stack_solve_algo ep.step ep.stochastic.IntegrationAlgorithm ep.stochastic.algo
    ep.stochastic.homotopic_steps ep.stochastic.method ep.stochastic.nodes ep.stochastic.quadrature
    ep.use_bytecode ep.use_first_order_solution_as_initial_guess ep.verbosity
    fsolve_options gpu gstep homotopy_force_continue
    homotopy_steps hp_ngrid huge_number jacobian_flag jacobian_tolerance k_order_solver lcppath
    lyapunov_complex_threshold lyapunov_db lyapunov_doubling_tol lyapunov_fixed_point_tol
    lyapunov_fp lyapunov_srs markowitz maxit_ mcppath minimal_solving_periods no_homotopy parallel
    parallel_info pfwee.terminal_steady_state_as_guess_value qz_zero_threshold scalv schur_vec_tol
    simul.allow_nonfinite_values simul.block_diagonal_lu_maxlu simul.block_diagonal_lu_nlu
    simul.block_diagonal_lu_nperiods simul.block_diagonal_lu_relu simul.check_jacobian_singularity
    simul.gmres_restart simul.homotopy_exclude_varexo simul.homotopy_initial_step_size
    simul.homotopy_linearization_fallback simul.homotopy_marginal_linearization_fallback
    simul.homotopy_min_step_size simul.homotopy_step_size_increase_success_count simul.incomplete_lu
    simul.iter_maxit simul.iter_tol simul.maxit simul.preconditioner simul.robust_lin_solve
    simul.steady_markowitz simul.steady_maxit simul.steady_tolf
    simul.steady_tolx slowc solve_maxit solve_randomize_initial_guess solve_tolx steady
    sylvester_fixed_point_tol sylvester_fp threads trust_region_initial_step_bound_factor use_dll
""")
_DISPLAY_FIELDS = words("""
    MaxNumberOfBytes MaximumNumberOfMegaBytes SpectralDensity TeX XTick XTickLabel console_mode
    contemporaneous_correlation debug dirname dr_display_tol figures graph_format graph_save_formats
    graphics impulse_responses initial_date initial_period minimal_workspace no_graph nocorr
    nodecomposition nodisplay nofunctions nointeractive nomodelsummary nomoments noprint
    Schur_vec_tol rplottype smpl timing verbosity zero_moments_tolerance
""")
_UNSUPPORTED_FEATURE_FIELDS = words("""
    Harvey_scale_factor MCMC_jumping_covariance ME_plot_tol ParamSubSet additional_optimizer_steps
    analytic_Hessian analytic_derivation analytic_derivation_mode bandpass.K
    bayesian_irf bayesian_th_moments bnlms bvar bvar_prior_decay bvar_prior_flat bvar_prior_lambda
    bvar_prior_mu bvar_prior_omega bvar_prior_tau bvar_prior_train bvar_replic cmaes
    conditional_forecast conditional_likelihood conditional_variance_decomposition_dates convergence
    cova_compute csminwel datafile dataset diffuse_filter diffuse_kalman_tol discretionary_tol drop
    dsge_var dsge_varlag endo_vars_for_moment_computations_in_estimation endogenous_prior
    endogenous_prior_restrictions estimate_initial_states_endogenous_prior estimation
    fast_kalman_filter filter_covariance filter_decomposition filter_step_ahead filtered_vars
    first_obs forecast forecast_replic forecasts frequentist_smoother gmhmaxlik gradient_epsilon
    gradient_method hessian heterogeneity heteroskedastic_filter
    initialize_estimated_parameters_with_the_prior_mode instruments irf_opt kalman kalman_algo
    kalman_filter_mex kalman_tol lik_algo lik_init load_mh_file load_results_after_load_mh logdata
    marginal_data_density mh_autocorrelation_function_size mh_conf_sig mh_drop mh_init_scale
    mh_init_scale_factor mh_initialize_from_previous_mcmc mh_jscale mh_nblck
    mh_posterior_mode_estimation mh_recover mh_replic mh_tune_jscale mode_check mode_compute
    mode_file moments_varendo ms newrat nk no_init_estimation_check_first_obs nobs noconstant
    nodiagnostic nonlinear_filter number_of_grid_points_for_kde occbin one_step optim_opt osr pac
    parameter_set particle particleswarm plot_priors plot_shock_decomp posterior_max_subsample_draws
    posterior_sampler_options prefilter presample prior_analysis_endo_var_list prior_draws
    prior_interval prior_mc prior_restrictions prior_trunc pruning ramsey
    recursive_estimation_restart replic rescale_prediction_error_covariance riccati_tol rwgmh
    sampling_draws saopt selected_variables_only shock_decomp silent_optimizer simplex simpsa
    simul_replic skewed_kalman smc_posterior_mode_estimation smoothed_state_uncertainty smoother
    smoother_redux solveopt sub_draws timeless trace_plot_ma use_calibration_initialization
    use_mh_covariance_matrix use_shock_groups use_univariate_filters_if_singularity_is_detected
    use_univariate_smoother_if_singularity_is_detected varobs varobs_id xls_range xls_sheet
""")
IGNORED_FIELDS = _ALGORITHM_FIELDS | _DISPLAY_FIELDS | _UNSUPPORTED_FEATURE_FIELDS
"""The fields of `options_` that may be set without a warning."""


def is_among(field: str, fields: frozenset[str]) -> bool:
    """Returns whether a dotted field name is in `fields`, or is a subfield of one of them."""
    parts = field.split(".")
    return any(".".join(parts[:count]) in fields for count in range(1, len(parts) + 1))

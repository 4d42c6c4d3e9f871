# The names of the options in the manuals of Dynare 4.6, 5, 6 and 7, for each command that dsgegen
# carries out. `dynare` has those of the first line, `options_` the fields that Dynare 5 to 7 give a
# default, and `variables` the documented parts of M_ and oo_.
dynare:
  compute_xrefs conffile console debug exclude_eqs fast include_eqs json jsonderivsimple jsonstdout
  language linemacro matlabroot mexext minimal_workspace noclearall nocommutativity nograph
  nointeractive nolog nopathchange nopreprocessoroutput nostrict notime notmpterms nowarn
  onlyclearglobals onlyjson onlymacro onlymodel output parallel parallel_follower_open_mode
  parallel_slave_open_mode parallel_test parallel_use_psexec params_derivs_order savemacro
  stochastic transform_unary_ops use_dll warn_uninit
var:
  deflator log log_deflator
model:
  balanced_growth_test_tol block bytecode cutoff differentiate_forward_vars linear mfs no_static
  parallel_local_files static_mfs use_dll
initval:
  all_values_required
endval:
  all_values_required learnt_in
histval:
  all_values_required
mshocks:
  overwrite relative_to_initval learnt_in
steady:
  fsolve_options homotopy_force_continue homotopy_mode homotopy_steps markowitz maxit nocheck
  non_zero noprint solve_algo tolf tolx
resid:
  non_zero
check:
  qz_zero_threshold solve_algo
perfect_foresight_setup:
  datafile endval_steady endval_steady_nocheck first_simulation_period last_simulation_period
  periods
perfect_foresight_solver:
  allow_nonfinite_values block_diagonal_lu_maxlu block_diagonal_lu_nlu block_diagonal_lu_nperiods
  block_diagonal_lu_relu check_jacobian_singularity endogenous_terminal_period gmres_restart
  homotopy_exclude_varexo homotopy_initial_step_size homotopy_linearization_fallback
  homotopy_marginal_linearization_fallback homotopy_max_completion_share homotopy_min_step_size
  homotopy_step_size_increase_success_count iter_maxit iter_tol linear_approximation lmmcp markowitz
  maxit minimal_solving_periods no_homotopy noprint preconditioner print robust_lin_solve solve_algo
  stack_solve_algo steady_markowitz steady_maxit steady_solve_algo steady_tolf steady_tolx tolf tolx
stoch_simul:
  aim_solver ar bandpass_filter conditional_variance_decomposition contemporaneous_correlation dr
  dr_cycle_reduction_maxiter dr_cycle_reduction_tol dr_display_tol dr_logarithmic_reduction_maxiter
  dr_logarithmic_reduction_tol drop filtered_theoretical_moments_grid graph graph_format hp_filter
  hp_ngrid irf irf_plot_threshold irf_shocks k_order_solver loglinear nocorr nodecomposition
  nodisplay nofunctions nograph nomodelsummary nomoments noprint one_sided_hp_filter order
  partial_information periods print pruning qz_criterium qz_zero_threshold relative_irf replic
  simul_replic solve_algo spectral_density sylvester sylvester_fixed_point_tol tex
extended_path:
  hybrid integration lmmcp number_of_quadrature_nodes order periods solver_periods tree
  use_first_order_solution
perfect_foresight_with_expectation_errors_setup:
  datafile endval_steady_nocheck first_simulation_period last_simulation_period periods
perfect_foresight_with_expectation_errors_solver:
  constant_simulation_length
shocks:
  learnt_in overwrite surprise
homotopy_setup:
  from_initval_to_endval
options_:
  ACES_solver Harvey_scale_factor MCMC_jumping_covariance ME_plot_tol MaxNumberOfBytes
  MaximumNumberOfMegaBytes ParamSubSet SpectralDensity TeX XTick XTickLabel
  add_tiny_number_to_cholesky additional_optimizer_steps aim_solver analytic_Hessian
  analytic_derivation analytic_derivation_mode ar bandpass.K bandpass.indicator bandpass.passband
  bayesian_irf bayesian_th_moments block bnlms bvar bvar_prior_decay bvar_prior_flat
  bvar_prior_lambda bvar_prior_mu bvar_prior_omega bvar_prior_tau bvar_prior_train bvar_replic
  bytecode cmaes conditional_forecast conditional_likelihood conditional_variance_decomposition
  conditional_variance_decomposition_dates console_mode contemporaneous_correlation convergence
  cova_compute csminwel datafile dataset debug diffuse_filter diffuse_kalman_tol dirname
  discretionary_policy discretionary_tol dp dr_cycle_reduction dr_cycle_reduction_maxiter
  dr_cycle_reduction_tol dr_display_tol dr_logarithmic_reduction dr_logarithmic_reduction_maxiter
  dr_logarithmic_reduction_tol drop dsge_var dsge_varlag dynatol
  endo_vars_for_moment_computations_in_estimation endogenous_prior endogenous_prior_restrictions
  endogenous_terminal_period ep.check_stability ep.debug ep.fp ep.init ep.innovation_distribution
  ep.lp ep.maxit ep.memory ep.parallel ep.periods ep.replic_nbr ep.set_dynare_seed_to_default
  ep.solve_algo ep.stack_solve_algo ep.step ep.stochastic.IntegrationAlgorithm ep.stochastic.algo
  ep.stochastic.homotopic_steps ep.stochastic.hybrid_order ep.stochastic.method ep.stochastic.order
  ep.stochastic.quadrature.nodes ep.stochastic.quadrature.ortpol
  ep.stochastic.quadrature.pruned.level ep.stochastic.quadrature.pruned.relative
  ep.stochastic.quadrature.pruned.status ep.use_bytecode
  ep.use_first_order_solution_as_initial_guess ep.verbosity estimate_initial_states_endogenous_prior
  estimation fast_kalman_filter figures filter_covariance filter_decomposition filter_step_ahead
  filtered_theoretical_moments_grid filtered_vars first_obs forecast forecast_replic forecasts
  frequentist_smoother fsolve_options gmhmaxlik gpu gradient_epsilon gradient_method graph_format
  graph_save_formats graphics gstep hessian heterogeneity heteroskedastic_filter
  homotopy_force_continue homotopy_mode homotopy_steps hp_filter huge_number impulse_responses
  initial_date initial_period initialize_estimated_parameters_with_the_prior_mode initval_file
  instruments irf irf_opt jacobian_flag jacobian_tolerance k_order_solver kalman kalman_algo
  kalman_filter_mex kalman_tol lcppath lik_algo lik_init linear linear_approximation lmmcp.status
  load_mh_file load_results_after_load_mh logdata logged_steady_state loglinear
  lyapunov_complex_threshold lyapunov_db lyapunov_doubling_tol lyapunov_fixed_point_tol lyapunov_fp
  lyapunov_srs marginal_data_density markowitz mcppath mh_autocorrelation_function_size mh_conf_sig
  mh_drop mh_init_scale mh_init_scale_factor mh_initialize_from_previous_mcmc mh_jscale mh_nblck
  mh_posterior_mode_estimation mh_recover mh_replic mh_tune_jscale minimal_solving_periods
  minimal_workspace mode_check mode_compute mode_file moments_varendo ms newrat nk no_graph
  no_homotopy no_init_estimation_check_first_obs nobs noconstant nocorr nodecomposition nodiagnostic
  nodisplay nofunctions nograph nointeractive nomodelsummary nomoments nonlinear_filter noprint
  number_of_grid_points_for_kde occbin one_sided_hp_filter one_step optim_opt order osr pac parallel
  parallel_info parameter_set partial_information particle particleswarm periods
  pfwee.constant_simulation_length pfwee.terminal_steady_state_as_guess_value plot_priors
  posterior_max_subsample_draws posterior_sampler_options prefilter presample
  prior_analysis_endo_var_list prior_draws prior_interval prior_mc prior_restrictions prior_trunc
  pruning qz_criterium qz_zero_threshold ramsey ramsey_policy recursive_estimation_restart
  relative_irf replic rescale_prediction_error_covariance riccati_tol rplottype rwgmh sampling_draws
  saopt scalv schur_vec_tol selected_variables_only shock_decomp silent_optimizer simplex simpsa
  simul.allow_nonfinite_values simul.block_diagonal_lu_maxlu simul.block_diagonal_lu_nlu
  simul.block_diagonal_lu_nperiods simul.block_diagonal_lu_relu simul.check_jacobian_singularity
  simul.endval_steady simul.endval_steady_nocheck simul.first_simulation_period simul.gmres_restart
  simul.homotopy_exclude_varexo simul.homotopy_initial_step_size
  simul.homotopy_linearization_fallback simul.homotopy_marginal_linearization_fallback
  simul.homotopy_max_completion_share simul.homotopy_min_step_size
  simul.homotopy_step_size_increase_success_count simul.incomplete_lu.droptol
  simul.incomplete_lu.type simul.incomplete_lu.udiag simul.iter_maxit simul.iter_tol
  simul.last_simulation_period simul.maxit simul.preconditioner simul.robust_lin_solve
  simul.steady_markowitz simul.steady_maxit simul.steady_solve_algo simul.steady_tolf
  simul.steady_tolx simul_replic skewed_kalman slowc smc_posterior_mode_estimation
  smoothed_state_uncertainty smoother smoother_redux smpl solve_algo solve_randomize_initial_guess
  solve_tolf solve_tolx solveopt stack_solve_algo steady steadystate.nocheck steadystate_flag
  steadystate_partial sub_draws sylvester_fixed_point_tol sylvester_fp terminal_condition threads
  timeless timing trace_plot_ma trust_region_initial_step_bound_factor
  use_calibration_initialization use_dll use_mh_covariance_matrix use_shock_groups
  use_univariate_filters_if_singularity_is_detected
  use_univariate_smoother_if_singularity_is_detected varobs_id verbosity xls_range xls_sheet
  zero_moments_tolerance
variables:
  M_.Sigma_e M_.maximum_lag M_.maximum_lead M_.osr M_.param_names M_.params M_.state_var ex0_
  oo_.FilterCovariance oo_.FilteredVariables oo_.FilteredVariablesKStepAhead
  oo_.FilteredVariablesKStepAheadVariances oo_.FilteredVariablesShockDecomposition
  oo_.Filtered_Variables_X_step_ahead oo_.MarginalDensity oo_.MeanForecast oo_.Model_Comparison
  oo_.PointForecast oo_.PosteriorIRF oo_.PosteriorTheoreticalMoments oo_.RecursiveForecast
  oo_.SmoothedMeasurementErrors oo_.SmoothedShocks oo_.SmoothedVariables oo_.Smoother
  oo_.SpectralDensity oo_.UpdatedVariables oo_.autocorr oo_.conditional_forecast
  oo_.conditional_variance_decomposition oo_.conditional_variance_decomposition_ME
  oo_.contemporaneous_correlation oo_.convergence oo_.deterministic_simulation oo_.dr oo_.dsge_var
  oo_.endo_simul oo_.exo_simul oo_.exo_steady_state oo_.extended_path oo_.forecast
  oo_.forecast_shock_decomposition oo_.gamma_y oo_.heterogeneity oo_.initial_exo_steady_state
  oo_.initial_steady_state oo_.irfs oo_.kurtosis oo_.mean oo_.mom oo_.occbin oo_.osr oo_.pfwee
  oo_.planner_objective_value oo_.posterior oo_.posterior_density oo_.posterior_hpdinf
  oo_.posterior_hpdsup oo_.posterior_mean oo_.posterior_median oo_.posterior_mode oo_.posterior_std
  oo_.posterior_std_at_mode oo_.posterior_var oo_.realtime_conditional_shock_decomposition
  oo_.realtime_forecast_shock_decomposition oo_.realtime_shock_decomposition oo_.shock_decomposition
  oo_.skewness oo_.steady_state oo_.trend_component oo_.var oo_.var_list oo_.variance_decomposition
  oo_.variance_decomposition_ME ys0_

"""Dynare's and MATLAB's words, sorted by what they can do to the numbers."""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = words("var varexo varexo_det parameters")

ANOTHER_MODEL = words("""
    ramsey_model ramsey_policy discretionary_policy trend_var log_trend_var change_type
    var_remove model_remove model_replace pac_model var_model trend_component_model
    var_expectation_model heterogeneity_dimension
""")
"""These change the equations, so nothing can be computed."""

ESTIMATING = words("estimation method_of_moments osr dynare_sensitivity sensitivity")
"""These leave other values in the parameters."""

OTHER_COMPUTATIONS = words("""
    identification forecast conditional_forecast calib_smoother shock_decomposition bvar_density
    realtime_shock_decomposition initial_condition_decomposition bvar_forecast bvar_irf
    occbin_solver evaluate_planner_objective model_comparison prior_function posterior_function
    sbvar det_cond_forecast ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities
    ms_irf ms_forecast ms_variance_decomposition
""")

_OTHER_PATHS = words("shock_paths perfect_foresight_controlled_paths")
OTHER_TRANSITIONS = _OTHER_PATHS | words("initval_file histval_file smoother2histval")
"""These bear on every transition that follows."""

_IDLE_BLOCKS = words("""
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
    observation_trends deterministic_trends optim_weights osr_params_bounds ramsey_constraints
    conditional_forecast_paths moment_calibration irf_calibration shock_groups init2shocks
    epilogue svar_identification filter_initial_state matched_moments matched_irfs
    matched_irfs_weights occbin_constraints heteroskedastic_shocks generate_irfs pac_target_info
""")
IDLE = _IDLE_BLOCKS | words("""
    varobs varexobs planner_objective osr_params model_info model_diagnostics
    dsample write_latex_dynamic_model write_latex_static_model write_latex_original_model
    external_function write_latex_steady_state_model write_latex_definitions
    write_latex_parameter_table set_time write_latex_prior_table collect_latex_files dynatype
    dynasave plot_conditional_forecast plot_shock_decomposition squeeze_shock_decomposition
    occbin_setup occbin_graph data occbin_write_regimes print_bytecode_dynamic_model
    print_bytecode_static_model compilation_setup markov_switching svar
    model_local_variable save_params_and_steady_state
""")
"""These change no steady state, path or first-order solution."""

BLOCKS = (_IDLE_BLOCKS | _OTHER_PATHS) | words("""
    model steady_state_model initval endval histval shocks mshocks homotopy_setup model_replace
""")
COMMANDS = (ANOTHER_MODEL | ESTIMATING | OTHER_COMPUTATIONS | OTHER_TRANSITIONS | IDLE) | words("""
    predetermined_variables steady resid check simul stoch_simul extended_path rplot periods
    perfect_foresight_setup perfect_foresight_solver load_params_and_steady_state
    model_options unit_root_vars
    perfect_foresight_with_expectation_errors_setup
    perfect_foresight_with_expectation_errors_solver
""")

HARMLESS_CALLS = words("""
    addpath annotation area assert axes axis bar beep box camlight caxis cla clabel clc clf
    close colorbar colormap contour contourf csvwrite datatomfile datetick delete diary disp
    display dlmwrite drawnow dyn_latex_table dyn_saveas dynare_version dyntable errorbar
    exportgraphics fclose figure fill fplot format fprintf generate_trace_plots global grid
    hgsave hist histogram hline hold image imagesc legend line linkaxes loglog mesh meshc mkdir
    more nexttile orient patch pause pkg plot plot3 plotyy print printf quiver rand randn
    rectangle refline rmpath rng save saveas savefig scatter semilogx semilogy
    send_endogenous_variables_to_workspace send_exogenous_variables_to_workspace
    send_irfs_to_workspace set set_dynare_seed sgtitle shading skipline sprintf stairs stem
    subplot suptitle surf text tic tiledlayout title toc trace_plot uistack view vline waitbar
    warning who whos writematrix writetable xlabel xlim xline xlswrite xticklabels xticks ylabel
    ylim yline yticklabels yticks yyaxis zlabel zlim zoom
""")
"""MATLAB that plots, prints or saves."""

SIDE_EFFECTS = words("""
    eval evalc evalin assignin feval run set_param_value set_shock_stderr_value
    set_all_parameters set_parameters dynare global steady steady_ perfect_foresight_setup
""")
"""MATLAB that can change the model from within another statement."""

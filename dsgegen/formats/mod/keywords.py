"""Dynare's keywords and MATLAB's commands, grouped by how they can affect the results."""


def words(text: str) -> frozenset[str]:
    """Returns the set of the whitespace-separated words in `text`."""
    return frozenset(text.split())


DECLARATIONS = words("var varexo varexo_det parameters trend_var log_trend_var")

MODEL_EDITS = words("model_remove model_replace var_remove change_type")
"""The statements that edit the declarations and equations before them."""

MODEL_CHANGING = words("""
    ramsey_model ramsey_policy discretionary_policy pac_model var_model trend_component_model
    var_expectation_model heterogeneity_dimension
""")
"""The unsupported statements that change the equations, for which the whole file is refused."""

ESTIMATING = words("estimation method_of_moments osr dynare_sensitivity sensitivity")
"""The unsupported commands that leave new values in the parameters."""

UNSUPPORTED_COMPUTATIONS = words("""
    identification conditional_forecast calib_smoother shock_decomposition bvar_density
    realtime_shock_decomposition initial_condition_decomposition bvar_forecast bvar_irf
    occbin_solver evaluate_planner_objective model_comparison prior_function posterior_function
    sbvar det_cond_forecast ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities
    ms_irf ms_forecast ms_variance_decomposition
""")
"""The unsupported commands that only produce results, so that later commands can still run."""

PATH_BLOCKS = words("shock_paths perfect_foresight_controlled_paths")
UNSUPPORTED_PATH_INPUTS = words("smoother2histval")
"""The unsupported statements that affect every later transition."""

_IGNORED_BLOCKS = words("""
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
    observation_trends deterministic_trends optim_weights osr_params_bounds ramsey_constraints
    conditional_forecast_paths moment_calibration irf_calibration shock_groups init2shocks
    epilogue svar_identification filter_initial_state matched_moments matched_irfs
    matched_irfs_weights occbin_constraints heteroskedastic_shocks generate_irfs pac_target_info
""")
IGNORED = _IGNORED_BLOCKS | words("""
    varobs varexobs planner_objective osr_params model_info model_diagnostics
    dsample write_latex_dynamic_model write_latex_static_model write_latex_original_model
    external_function write_latex_steady_state_model write_latex_definitions
    write_latex_parameter_table set_time write_latex_prior_table collect_latex_files dynatype
    dynasave plot_conditional_forecast plot_shock_decomposition squeeze_shock_decomposition
    occbin_setup occbin_graph data occbin_write_regimes print_bytecode_dynamic_model
    print_bytecode_static_model compilation_setup markov_switching svar
    model_local_variable save_params_and_steady_state
""")
"""The statements that change no steady state, transition or first-order solution."""

BLOCKS = (_IGNORED_BLOCKS | PATH_BLOCKS) | words("""
    model steady_state_model initval endval histval shocks mshocks homotopy_setup model_replace
""")
"""The statements whose lines run up to an `end;`."""
COMMANDS = (
    MODEL_EDITS
    | MODEL_CHANGING
    | ESTIMATING
    | UNSUPPORTED_COMPUTATIONS
    | UNSUPPORTED_PATH_INPUTS
    | IGNORED
) | words("""
    predetermined_variables steady resid check simul stoch_simul extended_path rplot periods
    perfect_foresight_setup perfect_foresight_solver load_params_and_steady_state
    forecast model_options unit_root_vars initval_file histval_file database
    perfect_foresight_with_expectation_errors_setup
    perfect_foresight_with_expectation_errors_solver
""")

SINCE_DYNARE_6 = PATH_BLOCKS | words("""
    model_options model_remove model_replace var_remove database
    perfect_foresight_with_expectation_errors_setup
    learnt_in relative_to_initval endval_steady from_initval_to_endval
    first_simulation_period last_simulation_period
""")
"""The statements and options that show a file to be written for Dynare 6 or later."""

HARMLESS_CALLS = words("""
    collapse_figures_in_tabgroup display_parameter_values dplot search
    annotation area assert axes axis bar beep box camlight caxis cla clabel clc clf
    close colorbar colormap contour contourf csvwrite datatomfile datetick delete diary disp
    display dlmwrite drawnow dyn_latex_table dyn_saveas dynare_version dyntable errorbar
    exportgraphics fclose figure fill fplot format fprintf generate_trace_plots grid
    hgsave hist histogram hline hold image imagesc legend line linkaxes loglog mesh meshc mkdir
    dbstop dprintf fflush narginchk nargoutchk validateattributes
    more nexttile orient patch pause pkg plot plot3 plotyy print printf quiver rand randn
    rectangle refline rng save saveas savefig scatter semilogx semilogy
    set set_dynare_seed sgtitle shading skipline sprintf stairs stem
    subplot suptitle surf text tic tiledlayout title toc trace_plot uistack view vline waitbar
    warning who whos writematrix writetable xlabel xlim xline xlswrite xticklabels xticks ylabel
    ylim yline yticklabels yticks yyaxis zlabel zlim zoom
    bar3 barh boxplot celldisp clock cputime dbclear debug dir disp_dr disp_steady_state echo
    fdisp gca gcf gtext help home lastwarn ls maxNumCompThreads movegui newplot
    page_output_immediately page_screen_output pcolor pie polarplot printline profile puts fputs
    rehash rotate3d scatter3 set_dynare_threads shg sound stem3 subtitle surfc type ver version
    xtickangle xtickformat ytickangle ytickformat
""")
"""The MATLAB functions that only plot, print or save, and are skipped."""

WRITING = words("csvwrite dlmwrite save writematrix writetable xlswrite")
"""Those of the skipped functions that would write a file, which later code may read."""

SIDE_EFFECTS = words("""
    eval evalc evalin assignin feval run set_param_value set_shock_stderr_value
    set_all_parameters set_parameters dynare global steady steady_ perfect_foresight_setup
    addpath rmpath cd
""")
"""The MATLAB functions that can change the model when another statement calls them."""

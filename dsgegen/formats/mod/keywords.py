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
    annotation ans area assert axes axis bar bar3 barh beep box boxplot brighten calendar camlight
    camorbit caxis celldisp cla clabel clc clf clock close collapse_figures_in_tabgroup colorbar
    colormap colororder comet commandwindow compass computer contour contour3 contourf copyobj
    cputime csvwrite daspect datatomfile date datestr datetick dbclear dbstack dbstop debug delete
    diary dir disp disp_dr disp_model_summary disp_steady_state display display_parameter_values
    dlmwrite dplot dprintf drawnow dyn2vec dyn_figure dyn_latex_table dyn_saveas dynare_config
    dynare_version dyntable echo errorbar etime export_fig exportfig exportgraphics ezplot fclose
    fdisp fflush figure fill fill3 findall findobj fontname fontsize format fplot fprintf fputs
    fsurf fwrite gca gcf generate_trace_plots get graphics_toolkit grid groot gtext heatmap help
    hgsave hidden hist histfit histogram hline hold home image imagesc imshow imwrite ishold
    lastwarn legend license light lighting line linkaxes loglog ls matlab2tikz maxNumCompThreads
    mesh meshc meshz more movegui msgbox narginchk nargoutchk newplot nexttile now openfig orient
    output_precision page_output_immediately page_screen_output patch pause pbaspect pcolor pie pkg
    plot plot3 plotmatrix plotyy polarplot print printf printline profile puts qqplot quiver rand
    randn rectangle refline refresh rehash reset ribbon rmdir rng rotate3d save saveas savefig
    scatter scatter3 search semilogx semilogy set set_dynare_seed set_dynare_threads setappdata
    sgtitle shading shg skipline sound sprintf stackedplot stairs stem stem3 subplot subtitle
    summary suptitle surf surfc tabulate text tic tightfig tiledlayout title toc trace_plot type
    uicontrol uistack uitable unlink validateattributes ver version view vline waitbar waitfor
    warning waterfall what which who whos workspace writecell writematrix writetable writetimetable
    xlabel xlim xline xlswrite xregion xtickangle xtickformat xticklabels xticks ylabel ylim yline
    yregion ytickangle ytickformat yticklabels yticks yyaxis zlabel zlim zoom zticklabels zticks
""")
"""The MATLAB functions that only plot, print or save, and are skipped."""

FILE_CALLS = words("mkdir copyfile movefile fopen")
"""The functions that make files or folders. None is made, but later code is told of each."""

WRITING = (FILE_CALLS - {"mkdir"}) | words(
    "csvwrite dlmwrite save writecell writematrix writetable writetimetable xlswrite"
)
"""Those of the skipped functions that would write a file, which later code may read."""

TAKING_CODE = words("""
    eval evalc evalin feval run source str2func cellfun arrayfun fzero fsolve fminsearch fminbnd
    fminunc fmincon lsqnonlin csolve csminwel csminwel1 cmaes dynare_solve
""")
"""The functions whose string arguments may be code, or the name of a function."""

SIDE_EFFECTS = words("""
    eval evalc evalin assignin feval run set_param_value set_shock_stderr_value
    set_all_parameters set_parameters dynare global steady steady_ perfect_foresight_setup
    addpath rmpath cd
""")
"""The MATLAB functions that can change the model when another statement calls them."""

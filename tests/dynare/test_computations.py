"""What `run` computes for orders, filters, linear approximations and external functions."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import write
from scipy import stats

import dsgegen

AR = "var x; varexo e; model; x = 0.5*x(-1) + e; end; shocks; var e = 1; end;\n"


def run(folder, text, **options):
    return dsgegen.run(write(folder, text, "model.mod"), **options)


@pytest.mark.parametrize("options", ["", "(order = 2)", "(order = 3, pruning)"])
def test_linear_equations_have_the_same_solution_at_every_order(options, tmp_path):
    text = f"""
        var x y; varexo e; parameters rho; rho = 0.5;
        model; #half = 1/2; x = rho*x(-1) + e; y = half*y(+1) + x/exp(0*rho); end;
        shocks; var e; stderr 1; end; stoch_simul{options};"""
    assert run(tmp_path, text)[0].irf(1)["y"].iloc[0] == pytest.approx(1 / (1 - 0.25))


@pytest.mark.parametrize("term", ["x(-1)*e", "max(e, 0)", "e^2", "e/(1 + x)", "square"])
def test_a_nonlinear_term_is_refused_at_the_default_order(term, tmp_path):
    text = AR.replace("x = 0.5*x(-1)", f"#square = x*x; x = 0.5*x(-1) + {term}")
    with pytest.raises(dsgegen.InputError, match="order 2, by default"):
        run(tmp_path, text + "stoch_simul;")


@pytest.mark.parametrize(
    ("options", "shortest", "longest", "points"),
    [
        ("bandpass_filter", 6, 32, 512),
        ("bandpass_filter = [2 8]", 2, 8, 512),
        ("bandpass_filter = [8 40], filtered_theoretical_moments_grid = 100", 8, 40, 100),
    ],
)
def test_band_pass_moments_sum_the_spectrum(options, shortest, longest, points, tmp_path):
    run(tmp_path, f"{AR}stoch_simul(irf = 0, {options});", directory=tmp_path)
    cycles = np.abs(np.fft.fftfreq(points))
    is_kept = (cycles >= 1 / longest) & (cycles <= 1 / shortest)
    covariances = np.fft.ifft(is_kept / (1.25 - np.cos(2 * np.pi * cycles))).real
    moments = pd.read_csv(tmp_path / "moments.csv").iloc[0]
    assert moments["variance"] == pytest.approx(covariances[0])
    assert moments["autocorrelation_2"] == pytest.approx(covariances[2] / covariances[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [("bandpass_filter, hp_filter = 1600", "Both"), ("bandpass_filter = [8 2]", "shortest")],
)
def test_a_band_that_has_no_meaning_is_refused(options, message, tmp_path):
    with pytest.raises(dsgegen.InputError, match=message):
        run(tmp_path, f"{AR}stoch_simul({options});")


CURVED = """
    var x y; varexo e; parameters p; p = 2;
    model; #z = x^p; x = 0.5*x(-1) + e; y = z(+1) + max(x, 9) + abs(1 - x) + STEADY_STATE(x); end;
    initval; e = 1; x = 2; end; steady;
    endval; e = 2; end;
"""


@pytest.mark.parametrize("p", [2, 3])
def test_a_linear_approximation_is_taken_at_the_final_steady_state(p, tmp_path):
    text = CURVED + "steady; simul(periods = 40); simul(periods = 40, linear_approximation);"
    *_, exact, linear = run(tmp_path, text, parameters={"p": p})
    x, ahead = 4 - 2 * 0.5, 4 - 2 * 0.25
    assert exact.paths["y"][1] == pytest.approx(ahead**p + 9 + x - 1 + 4)
    assert linear.paths["y"][1] == pytest.approx(4**p + p * 4 ** (p - 1) * (ahead - 4) + 9 + x + 3)


def test_a_linear_approximation_needs_a_final_steady_state(tmp_path):
    with pytest.raises(dsgegen.InputError, match="ends in a steady state"):
        run(tmp_path, CURVED + "simul(periods = 40, linear_approximation);")


def value_of(call, folder):
    text = f"var s y; model; s = 0.7; y = {call}; end; initval; s = 0.7; end; steady;"
    return run(folder, text)[0]["y"]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("logncdf(2, 0.1, s)", stats.lognorm.cdf(2, 0.7, scale=math.exp(0.1))),
        ("lognpdf(s + 1)", stats.lognorm.pdf(1.7, 1)),
        ("expcdf(s, 2) + exppdf(s, 3)", stats.expon.cdf(0.7, 0, 2) + stats.expon.pdf(0.7, 0, 3)),
        ("wblcdf(s, 2, 3)", stats.weibull_min.cdf(0.7, 3, scale=2)),
        ("wblpdf(s, 2, 3)", stats.weibull_min.pdf(0.7, 3, scale=2)),
        (
            "evcdf(s, 1, 2)*evpdf(s, 1, 2)",
            np.prod([f(0.7, 1, 2) for f in (stats.gumbel_l.cdf, stats.gumbel_l.pdf)]),
        ),
        ("unifcdf(s, 0.5, 1) + unifpdf(s, 0, 4)", 0.65),
        (
            "nthroot(-s, 3) + log2(s) + hypot(s, 2)",
            -(0.7 ** (1 / 3)) + math.log2(0.7) + math.hypot(0.7, 2),
        ),
    ],
)
def test_an_equation_may_call_matlabs_closed_forms(call, expected, tmp_path):
    assert value_of(call, tmp_path) == pytest.approx(expected)


def test_a_function_file_is_written_out_and_comes_before_matlabs_own(tmp_path):
    write(tmp_path, "function r = twice(s)\nr = 2*s;", "twice.m")
    body = """
        function [y, slope] = logncdf(a, s)
        w = twice(a).^2 + ...
            pi*s;  % its own s
        slope = [1, 2];
        y = -w;
        if nargout > 1
          slope(2) = 3;
        end
        end"""
    write(tmp_path, body, "logncdf.m")
    assert value_of("logncdf(s - 1, 3)^2", tmp_path) == pytest.approx((0.36 + 3 * math.pi) ** 2)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("y = 1;\nif x > 0\n y = 2;\nend", "f.m:3.*list of assignments"),
        ("y = 1;\nif nargout > 1\n d = 2;\nelse\n y = 2;\nend", "f.m:5"),
        ("y = f(x);", "calls itself"),
        ("y = x*g;", "'g' has no value"),
        ("y = x;\n" + "y = y*y;\n" * 30, "too long"),
    ],
)
def test_a_function_that_is_no_formula_is_refused_at_its_line(body, message, tmp_path):
    write(tmp_path, f"function y = f(x)\n{body}", "f.m")
    with pytest.raises(dsgegen.InputError, match=message):
        value_of("f(s)", tmp_path)


def test_open_levels_get_a_warning_unless_the_guesses_are_exact(tmp_path):
    text = "var p y; model; p = p(-1); y = 2*p; end; initval; p = 1; y = {}; end; steady;"
    assert run(tmp_path, text.format(2))[0]["p"] == 1
    with pytest.warns(dsgegen.ModelWarning, match="Dynare's search may end on other levels"):
        run(tmp_path, text.format(3))


def test_a_unit_root_in_tiny_values_gets_a_warning(tmp_path):
    text = "var p; varexo e; model; p = p(-1) + 1e-20*e; end; shocks; var e = 1; end; stoch_simul;"
    with pytest.warns(dsgegen.ModelWarning, match="Dynare overlooks"):
        run(tmp_path, text)


TWO_SHOCKS = "var y; varexo u e; parameters a; a = 1; model; y = a + u + 10*e; end;\n"


@pytest.mark.parametrize(
    ("code", "variance"),
    [
        ("Sigma_e = [4 (0.5*a); % u\n 9];", 4 + 10 + 900),
        ("Sigma_e = [4; -0.5, 9];", 4 - 10 + 900),
        ("shocks; var u = 4; end;\nset_shock_stderr_value('e', 3);", 904),
        ("a = 2; debug; echo off\nm = get_mean('y');\nshocks; var u; stderr m; end;", 4),
    ],
)
def test_other_ways_to_give_the_shocks_variances(code, variance, tmp_path):
    (solution,) = run(tmp_path, f"{TWO_SHOCKS}{code}\nstoch_simul(simul_algo = 0);")
    assert solution.moments()["variance"]["y"] == pytest.approx(variance)


def test_a_triangle_of_the_wrong_size_is_refused(tmp_path):
    with pytest.raises(dsgegen.InputError, match="a row for each of u, e"):
        run(tmp_path, TWO_SHOCKS + "Sigma_e = [1 0 0; 1 0; 1]; stoch_simul;")


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("logncdf(2, 0.1, 0.7)", (1 + math.erf((math.log(2) - 0.1) / 0.7 / math.sqrt(2))) / 2),
        ("logninv(0.5, 1, 3) + expinv(0.5, 2)", math.e + 2 * math.log(2)),
        ("gamcdf(3, 2, 1.5) + gammainc(2, 2)", 2 - 6 * math.exp(-2)),
        ("betapdf(0.5, 3, 1) + betainc(0.5, 3, 1)", 0.75 + 0.125),
        ("wblcdf(1, 2, 3) + evcdf(1, 1, 2)", 2 - math.exp(-1 / 8) - math.exp(-1)),
        ("chi2inv(0.5, 2) + tinv(0.75, 1) + unifinv(0.5, 1, 3)", 2 * math.log(2) + 3),
        ("erfinv(erf(0.3)) + erfcinv(erfc(0.2))", 0.5),
    ],
)
def test_a_calibration_may_use_distributions(call, expected, tmp_path):
    text = f"var y; parameters a; a = {call}; model; y = a; end; steady;"
    assert run(tmp_path, text)[0]["y"] == pytest.approx(expected)


def test_a_script_is_run_even_if_it_is_named_like_a_command_that_only_prints(tmp_path):
    write(tmp_path, "set_param_value('a', 5);", "debug.m")
    assert run(tmp_path, TWO_SHOCKS + "debug;\nsteady;")[0]["y"] == 5


@pytest.mark.parametrize("shocks", ["var e; stderr 1e-7;", "var u = 1; var e = 1; corr u, e = 1;"])
def test_a_variance_that_dynare_would_inflate_gets_a_warning(shocks, tmp_path):
    with pytest.warns(dsgegen.ModelWarning, match="next to no variance in e,"):
        run(tmp_path, f"{TWO_SHOCKS}shocks; {shocks} end; stoch_simul;")


@pytest.mark.parametrize(("rate", "is_warned"), [(1e-11, True), (1e-4, False)])
def test_a_variable_that_dynares_rounding_may_swamp_gets_a_warning(rate, is_warned, tmp_path):
    text = f"""
        var y revenue idle; varexo e;
        model; y = 0.5*y(-1) + e; exp(revenue) = {rate}*exp(y); idle = 0.5*idle(-1); end;
        steady_state_model; y = 0; revenue = log({rate}); idle = 0; end;
        shocks; var e; stderr 0.01; end; stoch_simul(order = 1);"""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert run(tmp_path, text)[0].irf(2)["revenue"].tolist() == pytest.approx([0.01, 0.005])
    assert ["Every term in revenue is tiny" in str(w.message) for w in caught] == [True] * is_warned

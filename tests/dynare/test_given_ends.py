"""A transition is that of Dynare 7.2, after MATLAB code or a data file has set its values."""

import pytest
from dynare.read_back_samples import GROWTH, SOLVE
from helpers import write

import dsgegen

pytestmark = pytest.mark.filterwarnings("ignore:.*not settled", "ignore:The values after the")

PATHS = "shock_paths; var a; periods 1:end; values 1.05; end;\n"
PATHS += "perfect_foresight_setup(periods = {});\n"
ENDVAL = "endval; a = 1.05; end;\nperfect_foresight_setup(periods = {}, endval_steady);\n"
RESTART = SOLVE + "oo_.endo_simul(:, 1) = oo_.endo_simul(:, 4);\n"
SPENDING = "oo_.exo_simul(2:end, 2) = 0.15;\n"
AFRESH = SOLVE + SOLVE + "perfect_foresight_setup(periods = 10);\n"


def first_c_and_last_k(folder, text):
    paths = dsgegen.run(write(folder, text + SOLVE, "model.mod"))[-1].paths
    return paths["c"].loc[1], paths["k"].iloc[-1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PATHS.format(100) + SPENDING, (1.054347, 3.799745)),
        (ENDVAL.format(100) + RESTART + SPENDING, (1.070894, 3.799741)),
        (PATHS.format(30) + RESTART + SPENDING, (1.070895, 3.794898)),
        (PATHS.format(100) + RESTART + "oo_.endo_simul(1, end) = 1.3;\n", (1.120351, 3.799746)),
        (ENDVAL.format(10) + RESTART + SPENDING + AFRESH, (1.106298, 3.683253)),
    ],
    ids=["shock_paths", "endval_steady", "restart", "last_column", "next_setup"],
)
def test_the_solver_finds_the_end_at_the_last_row(tmp_path, text, expected):
    # Dynare finds that steady state only to a residual of 6e-6.
    assert first_c_and_last_k(tmp_path, GROWTH + text) == pytest.approx(expected, abs=1e-5)


def test_the_last_row_alone_leaves_the_horizon_and_reaches_a_lead(tmp_path):
    text = GROWTH.replace("alpha*y(+1)", "alpha*a(+1)*y(+1)") + PATHS.format(10)
    text += "oo_.exo_simul(end, :) = [1.1 0.15];\n"
    assert first_c_and_last_k(tmp_path, text) == pytest.approx((1.07893415, 3.719849934), abs=1e-7)


def test_mshocks_beside_initval_file_multiply_the_steady_state(tmp_path):
    data = "t = (1:45)'; c = 1.05 + 0.0003*t; k = 3 + 0.012*t; y = 1.5 + 0.0004*t;\n"
    write(tmp_path, data + "a = 1 + 0.05*0.8.^t; g = 0.1 + 0.02*0.7.^t;\n", "rows.m")
    text = GROWTH + "initval_file(datafile = 'rows.m');\n"
    text += "mshocks; var g; periods 2:4; values 1.5; end;\n"
    with pytest.warns(dsgegen.ModelWarning, match="Dynare 5 would multiply the data"):
        found = first_c_and_last_k(tmp_path, text + "perfect_foresight_setup(periods = 30);\n")
    assert found == pytest.approx((0.9641822852, 3.5460682902), abs=1e-9)


@pytest.mark.parametrize(
    ("at_setup", "later", "last_k"), [("", 1, 3.799745), (", endval_steady", 0, 4.276981)]
)
def test_the_solver_reads_endval_steady_anew(tmp_path, at_setup, later, last_k):
    text = f"endval; a = 1.05; end;\nperfect_foresight_setup(periods = 100{at_setup});\n"
    text += f"options_.simul.endval_steady = {later};\n"
    assert first_c_and_last_k(tmp_path, GROWTH + text) == pytest.approx(
        (1.103506, last_k), abs=1e-5
    )

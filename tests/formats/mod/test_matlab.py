"""The MATLAB between a .mod file's blocks: it is interpreted, skipped, or stops the work."""

import logging

import numpy as np
import pytest
import scipy.io
from helpers import write

import dsgegen

HEAD = "var y; varexo e; parameters a b;\nb = 2;\n"
TAIL = "\nmodel; y = a + e; end;\nsteady;\n"


@pytest.fixture
def load(tmp_path):
    return lambda code, **options: dsgegen.load(
        write(tmp_path, HEAD + code + TAIL, "m.mod"), **options
    )


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("h = 3;\na = h*b;", 6),
        ("v = [1 -2, 3];\nh = v(2) + v(end)*numel(v);\na = h;", 7),
        ("M = [1 2; 3 4];\nh = M(2, 1) + sum(M(:, 2)) + M(3);\na = h;", 11),
        ("v = zeros(1, 3);\nv(2:3) = [4 5];\nh = v*v';\na = h;", 41),
        ("h = 0;\nfor i = 1:4\n h = h + i;\nend\na = h;", 10),
        ("h = 1;\nwhile h < 50, h = 3*h; end\na = h;", 81),
        ("if b > 1\n a = 1;\nelse\n a = 2;\nend", 1),
        ("s.rate = 0.25;\nset_param_value('a', s.rate*4)", 1),
        ("a = 0;\nM_.params(1) = 5;", 5),
        ("h = [1, ... more\n 2]*[3; 4];\na = h;", 11),
        ("h = 2^3^2;\na = h;", 64),
        ("verbatim;\nh = mod(7, 4);\nend;\na = h;", 3),
        ("c = {'n', 's', 'w'};\nh = 0;\nfor i = 1:size(c, 2)\n h = h + i;\nend\na = h;", 6),
        ("v = [1 2 3];\nclear v\nv(1) = 5;\nh = sum(v);\na = h;", 5),
        ("h = mod(0.3, 0.1);\na = h;", 0),
        ("h = numel(M_.params) + ln(1) + get_param_by_name('b');\na = h;", 4),
        ("h = 1 ...\n\n + 2;\na = h;", 3),
        ("h = 1 ...\n% Dynare leaves an empty line here\n + 2;\na = h;", 1),
        ("h = 1;\nverbatim;\n%{\nh = 2;\n%}\nend;\na = h;", 1),
        ("a = 1;\n%{\n% nothing but comments\n%}\n/*\n%{\na = 2;\n%}\n*/", 1),
        ("h = [1; /* first */\n 2]; /* second */\na = h(2);", 2),
    ],
)
def test_calibrations(load, code, expected):
    assert load(code).steady_state()["y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "code",
    ["h = 3*b;\na = h;", "v = b*[1 2];\nh = sum(v);\na = h;", "a = 6;\nif b > 4\na = 15;\nend"],
)
def test_an_override_reaches_whatever_was_computed_from_it(load, code):
    assert load(code).steady_state()["y"] == 6
    assert load(code).with_parameters(b=5).steady_state()["y"] == 15


def test_a_mat_file_is_loaded(load, tmp_path):
    scipy.io.savemat(tmp_path / "fit.mat", {"v": np.array([[1.0, 2.5]]), "s": {"scale": 4.0}})
    assert load("load fit;\nset_param_value('a', v(2)*s.scale);").steady_state()["y"] == 10


@pytest.mark.parametrize(
    ("code", "expected"),
    [("sum(v(mask))", 3), ("whole", 3), ("size(table, 2) + table{2, 1}", 7), ("v(2)/4", 0.5)],
)
def test_what_is_loaded_keeps_its_class_and_size(load, tmp_path, code, expected):
    table = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]], dtype=object)
    saved = {"v": [1.0, 2.0], "mask": [True, True], "whole": np.int32(3), "table": table}
    scipy.io.savemat(tmp_path / "fit.mat", saved)
    assert load(f"load fit;\nh = {code};\na = h;").steady_state()["y"] == expected


@pytest.mark.parametrize("code", ["whole/2", "abs(imaginary)", "numel(cube)"])
def test_what_is_loaded_and_not_understood_is_refused(load, tmp_path, code):
    saved = {"whole": np.int32(3), "imaginary": 3 + 4j, "cube": np.ones((2, 2, 2))}
    scipy.io.savemat(tmp_path / "fit.mat", saved)
    with pytest.raises(dsgegen.InputError, match=r"m\.mod:4:.*cannot be worked out"):
        load(f"load fit;\nh = {code};\na = h;").steady_state()


def test_a_function_file_takes_the_place_of_matlabs_own(load, tmp_path):
    write(tmp_path, "function y = gamma(x)\ny = 7;", "gamma.m")
    assert load("h = gamma(2);\na = h;").steady_state()["y"] == 7


def test_a_script_that_may_have_returned_leaves_only_the_rest_of_it_in_doubt(load, tmp_path):
    write(tmp_path, "g = 1; h = 1;\nif rand > 0.5, return, end\nh = 2;", "calibrate.m")
    assert load("calibrate\na = g;").steady_state()["y"] == 1
    with pytest.raises(dsgegen.InputError, match=r"calibrate\.m:2:"):
        load("calibrate\na = h;").steady_state()


def test_an_open_bracket_does_not_swallow_the_file(load):
    with pytest.raises(dsgegen.InputError, match=r"m\.mod:4:5: This is never closed"):
        load("a = 1;\nh = [1 2;")


@pytest.mark.parametrize(
    ("code", "place", "expected"),
    [
        ("a = 1;\n%{\na = 2;\n%}", "4:1", 1),  # Dynare gives 2
        ("a = 1 +\n  %{\n2 +\n%}\n3;", "4:3", 4),  # 6
        ("h = 1 /* and */ + 2;\na = h;", "3:7", 3),  # 1
        ("h = [1 /* and */ 2];\ng = size(h, 1);\na = g;", "3:8", 1),  # 2
    ],
)
def test_a_comment_that_dynare_reads_otherwise_is_named(load, code, place, expected):
    with pytest.warns(dsgegen.ModelWarning, match=rf"m\.mod:{place}: Dynare differs"):
        assert load(code).steady_state()["y"] == expected


def test_plotting_is_skipped_with_one_summary(load, caplog):
    with caplog.at_level(logging.INFO, "dsgegen"):
        model = load("a = 1;\nfigure; plot(1:3); disp('a = 2;'); plot(2)")
    assert model.steady_state()["y"] == 1
    assert sum("skipped: figure, plot (2), disp" in line for line in caplog.messages) == 1


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("h = besselj(0, 0);\na = h;", 3),
        ("a = 1;\ncalibrate_everything", 4),
        ("a = 1;\nif rand > 0.5\n a = 2;\nend", 4),
        ("a = 1;\nload absent;\na = h;", 4),
        ("a = 1;\nsystem('touch ran');", 4),
        ("a = 1;\n!touch ran", 4),
        ("h = max(sqrt(-4), 1);\na = h;", 3),
        ("a = fzero(1);\nh = max(M_.params);\na = h;", 3),
        ("a = 1;\ntry\n h = b(2);\n a = 2;\nend", 5),
    ],
)
def test_what_could_change_the_numbers_stops_at_its_line(load, code, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dsgegen.InputError, match=rf"(?s)m\.mod:{line}:.*--set"):
        load(code).steady_state()
    assert not (tmp_path / "ran").exists()


def test_a_value_that_cannot_be_computed_may_be_given(load):
    model = load("h = besselj(0, 0);\na = h;", parameters={"a": 4})
    assert model.steady_state()["y"] == 4


def test_what_is_not_understood_does_no_harm_unless_it_is_used(load):
    assert load("h = besselj(0, 0);\na = 1;").steady_state()["y"] == 1


def test_a_parameters_namesake_in_matlab_is_not_the_parameter(load):
    with pytest.warns(dsgegen.ModelWarning, match="does not set the parameter a"):
        assert load("a = 1;\nh = 0; a = 2;").steady_state()["y"] == 1


def test_a_misspelt_parameter_is_named(load):
    with pytest.warns(dsgegen.ModelWarning, match="'B' is no parameter.*Did you mean 'b'"):
        load("a = 1;\nB = 3;")


def test_a_verbatim_block_may_run_to_the_end_of_the_file(tmp_path):
    text = HEAD + "a = 1;" + TAIL + "verbatim;\nset_param_value('a', 7);\n"
    results = dsgegen.run(write(tmp_path, text + "steady;", "m.mod"))
    assert [each["y"] for each in results] == [1, 7]
    with pytest.raises(dsgegen.InputError, match="no 'end;' before 'stoch_simul'"):
        dsgegen.run(write(tmp_path, text + "stoch_simul(order = 1);", "m.mod"))

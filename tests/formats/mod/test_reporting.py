"""Code that only reports results stops no later computation, and code that does more is refused."""

import pytest
from helpers import write

import dsgegen

MODEL = """var y (long_name = 'Output') z $\\zeta$ x_1; varexo e; parameters a; a = 0.5;
model; y = a*y(-1) + e; z = 3*y; x_1 = a; end;
shocks; var e; stderr 1; end;
"""
FILES = {
    "values.m": "h = 0.1;",
    "given.m": "function h = given()\nh = 0.1;",
    "values.csv": "0.1",
    "shifts.m": "M_.params(1) = 0;",
    "reset.m": "function reset()\nset_param_value('a', 0.3);",
    "objective.m": "function r = objective(x)\nset_param_value('a', x); r = x;",
}


@pytest.fixture
def last(tmp_path, monkeypatch):
    """Returns a function that runs some code after the model, and returns the `a` that it left."""
    monkeypatch.chdir(tmp_path)

    def run(code, function=""):
        for name, text in {**FILES, "report.m": f"function r = report()\n{function}"}.items():
            write(tmp_path, text, name)
        return dsgegen.run(write(tmp_path, f"{MODEL}{code}\nsteady;", "m.mod"))[-1]["x_1"]

    return run


@pytest.mark.parametrize(
    "function",
    [
        "global M_ oo_\nunheard_of(oo_.irfs, M_.params);",
        "global M_\nr(M_.endo_nbr) = unheard_of(1); s.M_ = 1; unheard_of;",
        "title('The steady state in dynare'); unheard_of;",
        "r = fullfile(unheard_of, 'dynare'); fprintf('%d', r);",
    ],
)
def test_a_function_that_only_reads_is_passed_over(last, function):
    assert last("report();\nr = report;", function) == 0.5


@pytest.mark.parametrize(
    "rest",
    [
        "M_.params(1 == 1) = 0;",
        "[r, M_] = deal(1, 2);",
        "for g = 1:2, end",
        "for (g = 1:2), end",
        "g++;",
        "if 1 g = 2; end",
        "load other",
        "shifts",
        "fprintf('%d', 1); set_param_value('a', 0);",
        "r = fzero('objective', 1);",
        "r = unheard_of('objective');",
        "cellfun('set_param_value', {'a'}, {0});",
    ],
)
def test_a_function_that_stops_before_it_may_change_the_model_is_refused(last, rest):
    with pytest.raises(dsgegen.InputError, match="unheard_of"):
        last("report();", f"global M_ g\nunheard_of;\n{rest}")


def test_a_function_of_the_users_is_run_though_one_that_draws_has_its_name(last):
    assert last("reset();") == 0.3


def test_files_and_folders_are_not_made_and_stop_nothing(last, tmp_path):
    code = """mkdir out
        if ~exist('out', 'dir') || ~isfolder('out'), error('none'); end
        cd out
        file = fopen('table.tex', 'w');
        if file < 0, error('closed'); end
        fwrite(file, 'a'); fclose(file);
        cd ..
        copyfile('values.csv', 'out'); movefile values.csv out/old.csv
        a = csvread('values.csv');"""
    assert last(code) == 0.1
    assert not (tmp_path / "out").exists()
    assert (tmp_path / "values.csv").exists()


@pytest.mark.parametrize(
    "code",
    [
        "copyfile('other.csv', 'values.csv');\nh = csvread('values.csv');",
        "copyfile('other/values.m', '.');\nvalues",
        "movefile other.m given.m\nh = given();",
        "file = fopen('values.m', 'wt');\nvalues",
    ],
)
def test_a_file_that_would_have_been_rewritten_is_not_read(last, code):
    with pytest.raises(dsgegen.InputError, match="writes no file"):
        last(f"{code}\na = h;")


def test_a_file_that_may_have_been_rewritten_gets_a_warning(last):
    with pytest.warns(dsgegen.ModelWarning, match="is read as it stands"):
        last("copyfile('other/*', '.');\na = csvread('values.csv');")


def test_exist_without_a_kind_asks_for_a_variable(last):
    with pytest.warns(dsgegen.ModelWarning, match="taken to ask for a variable"):
        assert last("if ~exist('scenario'), scenario = 0.2; end\na = scenario;") == 0.2
    with pytest.raises(dsgegen.InputError, match="may have a function 'gamma'"):
        last("if ~exist('gamma'), gamma = 0.2; end\na = gamma;")


def test_the_environment_is_never_read(last, monkeypatch):
    code = "h = isempty(getenv('PERSISTENCE'))/4;\na = h;"
    assert last(code) == 0.25
    monkeypatch.setenv("PERSISTENCE", "0.9")
    with pytest.raises(dsgegen.InputError, match="may not read the environment"):
        last(code)


CALL = "[info, oo_, options_] = stoch_simul(M_, options_, oo_, {});\nh = oo_.var(1, 1);"
DYNARE = {
    CALL.format("var_list_"): 12,
    CALL.format("{'y'}"): 4 / 3,
    CALL.format("[]"): 4 / 3,
    "var_list_ = {'y'; 'z'};\n" + CALL.format("var_list_"): 4 / 3,
    "h = strcmp(var_list_{1}, 'z') + size(var_list_, 1);": 3,
    "h = numel([M_.endo_names_long{:}]);": 10,
    "h = numel([M_.endo_names_tex{:}]);": 10,
    "h = strcmp(M_.dname, 'm') + strcmp(M_.exo_names_long{1}, 'e');": 2,
    "h = oo_.dr.state_var;": 1,
}


@pytest.mark.parametrize("code", DYNARE)
def test_lists_and_labels_are_dynares(last, code):
    found = last(f"stoch_simul(order = 1) z y;\n{code}\na = h/100;")
    assert 100 * found == pytest.approx(DYNARE[code])


@pytest.mark.parametrize(
    "ending",
    [
        "if info(1), break; end",
        "if unheard_of, continue; end\nh = 1;",
        "try\nh = unheard_of;\ncatch\ncontinue\nend",
        "try\nh = unheard_of;\ncatch failure\nrethrow(failure);\nend",
        "for m = 1:2\nif unheard_of, continue; end\nend\na = n/4;",
    ],
)
def test_a_loop_goes_on_whatever_its_iterations_may_skip(last, ending):
    assert last(f"for n = 1:3\na = n/4;\nstoch_simul(order = 1);\n{ending}\nend") == 0.75


@pytest.mark.parametrize(
    "body",
    [
        "if unheard_of, continue; end\na = n/4;",
        "if unheard_of, continue; end\nsteady;",
        "if 1\nif unheard_of, continue; end\nend\nfor m = 1:2\nend\na = n/4;",
        "if unheard_of, continue; end\nif n == 2, break; end\nend\nfor m = 1\na = n/4;",
        "try\nh = unheard_of;\ncatch\ncontinue\nend\na = n/4;",
        "try\nif unheard_of, continue; end\nend\na = n/4;",
        "eval('if unheard_of, continue; end');\na = n/4;",
        "a = n/4;\nif unheard_of, break; end",
    ],
)
def test_what_a_loop_may_skip_is_refused(last, body):
    with pytest.raises(dsgegen.InputError, match="unheard_of"):
        last(f"for n = 1:3\n{body}\nend")

"""A `_steadystate.m` file is run as Dynare runs it, and its levels are verified."""

import pickle

import pytest
from helpers import write

import dsgegen

HOURS = """
var h y; varexo e; parameters chi a target;
a = 2; target = 0.5;
model; chi*h^2 = a*exp(e); y = a*h; end;
"""
CALIBRATION = "h = target; chi = a*exp(exo(1))/h^2; y = a*h;"
NEW = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
for i = 1:M_.param_nbr
  eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
check = 0;
BODY
params = NaN(M_.param_nbr, 1);
for i = 1:length(M_.params)
  eval(['params(' num2str(i) ') = ' M_.param_names{i} ';'])
end
for i = 1:M_.orig_endo_nbr
  eval(['ys(' int2str(i) ') = ' M_.endo_names{i} ';']);
end
end
"""
OLD = """function [ys, check] = m_steadystate(ys, exo)
global M_
for i = 1:size(M_.param_names, 1)
  name = deblank(M_.param_names(i,:));
  eval([name ' = M_.params(' int2str(i) ');']);
end
check = 0;
BODY
for i = 1:length(M_.params)
  eval(['M_.params(' num2str(i) ') = ' M_.param_names(i,:) ';'])
end
for i = 1:M_.orig_endo_nbr
  ys(i) = eval(deblank(M_.endo_names(i,:)));
end
"""
RENAMED = """function [levels, p, info] = m_steadystate(levels, exo, model, ~)
given = cell2struct(num2cell(model.params), model.param_names, 1);
a = given.a; target = given.target; info = 0;
BODY
p = model.params; p(strcmp(model.param_names, 'chi')) = chi;
levels = [h; y];
"""
OPEN = "var y h; varexo e;\nmodel; h = steady_state(h); y = 0.5*y(-1) + 0.5*(4 - h) + e; end;\n"
SHORT = "function ys = m_steadystate(ys, exo, M_)\nBODY\n"


@pytest.fixture
def load(tmp_path):
    def loaded(body=CALIBRATION, commands="steady;", frame=NEW, model=HOURS, **options):
        write(tmp_path, frame.replace("BODY", body), "m_steadystate.m")
        return dsgegen.load(write(tmp_path, model + commands, "m.mod"), **options)

    return loaded


@pytest.mark.parametrize("frame", [NEW, OLD, RENAMED], ids=["new", "old", "renamed"])
@pytest.mark.parametrize(
    "body", [CALIBRATION, "h = target; chi = fzero(@(c) c*h^2 - a, 5); y = a*h;"]
)
def test_the_file_sets_a_parameter_and_follows_overrides(load, frame, body):
    model = load(body, frame=frame)
    assert model.parameters["chi"] == pytest.approx(8)
    assert model.steady_state().tolist() == pytest.approx([0.5, 1])
    for other in (
        pickle.loads(pickle.dumps(model)).with_parameters(target=0.25),
        load(body, frame=frame, parameters={"target": 0.25}),
    ):
        assert other.parameters["chi"] == pytest.approx(32)
        assert other.steady_state().tolist() == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize("frame", [NEW, OLD, RENAMED], ids=["new", "old", "renamed"])
def test_an_override_replaces_the_parameter_that_the_file_sets(load, frame):
    model = load(frame=frame).with_parameters(chi=2)
    assert model.steady_state().tolist() == pytest.approx([1, 2])


@pytest.mark.parametrize("frame", [NEW, OLD, RENAMED], ids=["new", "old", "renamed"])
def test_a_calibration_that_happens_to_agree_is_still_made_again(load, frame):
    model = load(commands="chi = 8; steady;", frame=frame).with_parameters(a=3)
    assert model.parameters["chi"] == pytest.approx(12)


@pytest.mark.parametrize("frame", [NEW, OLD], ids=["new", "old"])
def test_plain_formulas_in_the_file_can_be_swept(load, frame):
    table = load(frame=frame).sweep({"periods": 1}, {"target": [0.25, 0.5]}, workers=1)
    assert table.paths["h"].tolist() == pytest.approx([0.25, 0.25, 0.5, 0.5])


def test_the_file_is_run_again_after_endval_and_after_a_parameter_changes(load):
    commands = "steady; a = 4; endval; e = log(2); end; steady; simul(periods = 3);"
    paths = load(commands=commands).simulate().paths
    assert paths["h"].tolist() == pytest.approx([0.5] * 4)  # since chi becomes 32
    assert paths["y"].tolist() == pytest.approx([1, 2, 2, 2])


def test_the_file_chooses_among_steady_states_also_under_an_override(load):
    model = "var x; parameters b; b = 1; model; x^2 = 4; end;"
    found = load("if M_.params(1) > 0, ys = 2; else ys = -2; end", frame=SHORT, model=model)
    assert found.steady_state()["x"] == 2
    assert found.with_parameters(b=-1).steady_state()["x"] == -2


def test_the_file_starts_from_initval(load):
    model = "var x; model; x^2 = 4; end; initval; x = -5; end;"
    assert (
        load("ys = fsolve(@(x) x^2 - 4, ys);", frame=SHORT, model=model).steady_state()["x"] == -2
    )


def test_wrong_levels_are_named(load):
    with pytest.warns(dsgegen.ModelWarning, match=r"steadystate\.m:1:1: .* y is 1 and not 7"):
        assert load(CALIBRATION + "y = 7;").steady_state()["y"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("params = M_.params; check = 1; return", r"\.m:1:1: .*returns the code 1"),
        ("error('no')", r"\.m:6:1: The file stops here"),
        ("system('touch ran');", r"\.m:6:1: .*cannot tell what 'system'"),
        ("h = 1; y = 2; chi = besselj(0, 0);", r"\.m:6:21: .*'besselj'"),
    ],
)
@pytest.mark.filterwarnings("ignore::dsgegen.ModelWarning")
def test_a_file_that_fails_stops_the_work_at_its_line(load, body, message):
    with pytest.raises(dsgegen.InputError, match=message):
        load(body).steady_state()


def test_a_level_that_cannot_be_worked_out_is_solved_for(load):
    body = CALIBRATION + "[y, flag] = unheard_of(1);\nif flag < 1, check = 1; return, end"
    with pytest.warns(dsgegen.ModelWarning, match="'unheard_of'. So the steady state is found"):
        assert load(body).steady_state().tolist() == pytest.approx([0.5, 1])


@pytest.mark.filterwarnings("ignore:.*found numerically")
@pytest.mark.parametrize("body", ["h = 3;\ny = besselj(0, 0);\nys = [y; h];", "ys = [1; 3];"])
def test_an_open_level_is_the_one_in_the_file(load, body):
    assert load(body, frame=SHORT, model=OPEN).steady_state().tolist() == pytest.approx([1, 3])


def test_an_open_level_follows_the_parameters(load):
    commands = "parameters b; b = 1; steady; b = 3; endval; end; steady; simul(periods = 3);"
    model = load("h = 2*M_.params(1);\nys = [4 - h; h];", commands, SHORT, OPEN)
    assert model.with_parameters(b=0.25).steady_state()["h"] == pytest.approx(0.5)
    assert model.simulate().paths["h"].tolist() == pytest.approx([2, 6, 6, 6])


@pytest.mark.filterwarnings("ignore:.*found numerically")
def test_an_open_level_that_cannot_be_worked_out_is_refused(load):
    with pytest.raises(dsgegen.InputError, match=r"steadystate\.m:2:5: .*steady state of h open"):
        load(
            "x = besselj(0, 0);\nh = 2*x; y = 4 - h;\nys = [y; h];", frame=SHORT, model=OPEN
        ).steady_state()


def test_the_file_takes_the_place_of_a_block(load):
    with pytest.warns(dsgegen.ModelWarning, match="m_steadystate.m is used in place of this block"):
        model = load(commands="steady_state_model; chi = 2; h = 1; y = 2; end; steady;")
    assert model.parameters["chi"] == pytest.approx(8)


def test_a_block_may_call_a_function_with_several_results(tmp_path):
    code = "function [chi, h] = hours(a, h)\nchi = fsolve(@(c) c*h^2 - a, 1);"
    write(tmp_path, code, "hours.m")
    block = "steady_state_model; [chi, level] = hours(a, target); h = level; y = a*h; end; steady;"
    model = dsgegen.load(write(tmp_path, HOURS + block, "m.mod"))
    assert model.parameters["chi"] == pytest.approx(8)
    assert model.with_parameters(target=0.25).steady_state().tolist() == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize("call", ["m.steadystate(", "feval([M_.fname '.steadystate'], "])
def test_matlab_code_can_call_the_steady_state_block(call, tmp_path):
    text = f"""{HOURS} parameters seen kept;
        steady_state_model; h = target; chi = a*exp(e)/h^2; y = a*h; end;
        chi = 1; seen = 0; kept = 0;
        p = M_.params; p(2) = 6;
        [ys, p] = {call}oo_.steady_state, log(2), p);
        set_param_value('seen', 1000*ys(2) + p(1));
        set_param_value('kept', M_.params(1));
        steady;"""
    for target, seen in ((0.5, 3048), (0.25, 1692)):
        model = dsgegen.load(write(tmp_path, text, "m.mod")).with_parameters(target=target)
        assert model.parameters["seen"] == pytest.approx(seen)
        assert model.parameters["kept"] == 1

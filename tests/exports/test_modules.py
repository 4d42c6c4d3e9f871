"""Building, caching and loading modules."""

import ast
import builtins
import subprocess
import symtable
import sys

import numpy as np
import pytest
from helpers import GROWTH, ROOT, distance, model, module_of, reference, small, write

import dsgegen
from dsgegen.compiler.codegen import kernel_cache, naming
from dsgegen.exports.module import module_text, write_module

CAPITAL = (0.33 * 0.96) ** (1 / 0.67)


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """Lists the kernels in a cache of the test's own."""
    monkeypatch.setenv("DSGEGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_adopted", {})
    return lambda: set((tmp_path / "cache" / "kernels").glob("*.py"))


def python(code, folder):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True
    ).stdout


def test_equations_of_one_shape_share_a_kernel():
    names = [f"x{k}" for k in range(200)]
    built = small(" ".join(names), *(f"x{k} = 0.5*x{k}(-{k + 1}) + {k + 2}" for k in range(200)))
    assert len(module_of(built)["FAMILIES"]) == 1
    assert built.steady_state()["x198"] == pytest.approx(400)


def test_parameters_sizes_and_horizons_generate_nothing(kernels):
    built = dsgegen.load("olg_cohorts")
    built.steady_state()
    before = kernels()
    built.with_parameters(AGES=20, COUNTRIES=2, sigma=1.5).simulate(periods=250)
    assert kernels() == before
    assert 0 < len(before) < 25


def test_an_edit_generates_one_kernel_and_takes_effect(kernels):
    model(GROWTH).steady_state()
    before = kernels()
    steady = model(GROWTH.replace("c + k = y", "2*c + k = y")).steady_state()
    assert len(kernels() - before) == 1
    assert steady["c"] == pytest.approx((CAPITAL**0.33 - CAPITAL) / 2)


def test_a_new_generator_does_not_use_old_kernels(kernels, monkeypatch):
    model(GROWTH).steady_state()
    monkeypatch.setattr(kernel_cache, "generator_digest", lambda: "another version")
    model(GROWTH).steady_state()
    assert len(kernels()) == 4


@pytest.mark.parametrize(
    "damage", [lambda code: code[: len(code) // 2], lambda code: code.replace(b"-", b"")]
)
def test_a_damaged_kernel_is_generated_again(kernels, damage):
    model(GROWTH).steady_state()
    for path in kernels():
        path.write_bytes(damage(path.read_bytes()))
    assert model(GROWTH).steady_state()["k"] == pytest.approx(CAPITAL)


def test_a_cache_that_cannot_be_written_is_bypassed(tmp_path, monkeypatch):
    monkeypatch.setenv("DSGEGEN_CACHE", str(write(tmp_path, "", "a file")))
    assert model(GROWTH).steady_state()["k"] == pytest.approx(CAPITAL)


def test_builds_at_once_and_killed_builds_harm_nothing(kernels):
    command = [sys.executable, "-m", "dsgegen", "steady", "rbc_habit"]
    killed = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    while not kernels() and killed.poll() is None:
        pass
    killed.kill()
    killed.wait()
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    for run in runs:
        values = dict(line.split(",") for line in run.communicate()[0].splitlines())
        assert float(values["K"]) == pytest.approx(
            reference("rbc_habit", "steady_state")["value"]["K"]
        )


def test_a_warm_run_imports_nothing_slow(tmp_path):
    code = (
        "import sys, dsgegen; dsgegen.load('olg_cohorts').simulate().save('path.csv');"
        "print(*{'numba', 'sympy', 'scipy', 'pandas', 'jinja2', 'matplotlib'} & set(sys.modules))"
    )
    assert "sympy" in python(f"import os; os.environ['DSGEGEN_CACHE'] = 'cache'; {code}", tmp_path)
    assert python(f"import os; os.environ['DSGEGEN_CACHE'] = 'cache'; {code}", tmp_path) == "\n"


def test_a_built_module_needs_only_numpy_and_numba(tmp_path):
    assert model("name: growth\n" + GROWTH).build(tmp_path) == tmp_path / "growth.py"
    code = f"""
import sys
sys.modules.update(dsgegen=None, sympy=None, jinja2=None, pandas=None)
import numpy as np, growth
x = np.array([{CAPITAL**0.33 - CAPITAL}, {CAPITAL}])
print(abs(growth.static_residual(x, growth.DEFAULT_EXOGENOUS, growth.DEFAULT_PARAMETERS)).max())
print(sum(growth.static_residual.stats.cache_hits.values()))
"""
    residual, cache_hits = python(code, tmp_path).split()
    assert float(residual) < 1e-14
    assert cache_hits == "1"


def test_the_static_jacobian_counts_every_lag_and_steady():
    module = module_of(small("x y", "x = 0.5*x(-2) + 3*steady(y)^2", "y = y(+1)*x"))
    jacobian = np.zeros((2, 2))
    values = module["static_jacobian"].py_func(np.array([2.0, 5.0]), np.zeros(1), np.zeros(0))
    jacobian[module["STATIC_ROWS"], module["STATIC_COLUMNS"]] = values
    assert jacobian.tolist() == [[0.5, -30], [-5, -1]]


def test_a_generated_module_is_a_model():
    built = dsgegen.load(ROOT / "generated" / "olg_cohorts")
    assert distance(built.simulate().paths, reference("olg_cohorts", "baby_bust_1x60")) < 1e-7
    larger = built.with_parameters(COUNTRIES=3).simulate()
    assert distance(larger.paths, reference("olg_cohorts", "baby_bust_3x60")) < 1e-7


def test_a_module_keeps_its_overrides_and_the_solver_runs_its_kernels(tmp_path):
    built = small("y", "y = 3*p", more="parameters: {p: 1}").with_parameters(p=2)
    path = write_module(built._calibrated, tmp_path)
    assert dsgegen.load(path).steady_state()["y"] == 6
    path.write_text(path.read_text().replace("-3.0 * p", "-4.0 * p"))
    assert dsgegen.load(path).steady_state()["y"] == 8


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("CONTRACT = 2", "CONTRACT = 99", "version 99 of the module contract"),
        ("CONTRACT = 2", "", "not a module that dsgegen generated"),
        ("np.exp(", "print(", "damaged or was edited"),
    ],
)
def test_a_module_that_cannot_be_used_says_so(tmp_path, old, new, expected):
    path = write(tmp_path, module_text(model(GROWTH)._calibrated).replace(old, new), "growth.py")
    with pytest.raises(dsgegen.InputError, match=expected):
        dsgegen.load(path)


def test_users_text_stays_text_in_a_module(tmp_path):
    hostile = "\"\"\"\\ ''' \nraise SystemExit # {{ 1/0 }} \\"
    quoted = hostile.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    built = model(
        f'name: "../{quoted}"\ndescription: "{quoted}"\n' + GROWTH.replace("euler", f'"{quoted}"')
    )
    assert module_of(built)["NAME"] == f"../{hostile}"
    assert write_module(built._calibrated, tmp_path).parent == tmp_path


def test_a_build_does_not_overwrite_the_users_own_file(tmp_path):
    own = write(tmp_path, "print('mine')", "model.py")
    with pytest.raises(dsgegen.InputError, match="was not generated by dsgegen"):
        model(GROWTH).build(tmp_path)
    assert own.read_text() == "print('mine')"


def test_users_text_stays_text_in_the_notes_on_sums():
    name = r'"a\nraise SystemExit\r\u2028\"\"\""'
    built = small(
        "x[1..2] y z",
        "x[i] = i for i in 1..2",
        f"{name}: y = sum(x[i] for i in 1..2)",
        "z = sum(x[i]^2 for i in 1..2)",
    )
    assert "# + sum over i in 1..2 of a_raise_SystemExit_summand(x)" in module_text(
        built._calibrated
    )
    assert "a_raise_SystemExit" in module_of(built)


def test_a_module_reads_from_its_functions_through_its_equations_to_its_tables():
    text = (ROOT / "generated" / "olg_agents.py").read_text(encoding="utf-8")
    functions = {f.name: f for f in ast.parse(text).body if isinstance(f, ast.FunctionDef)}
    public = ["residual", "jacobian", "static_residual", "static_jacobian"]
    assert list(functions)[:5] == ["jit", *public]
    assert all(ast.get_docstring(functions[name]) for name in public)
    assert {"household_euler", "household_foc_h", "firm_foc_K"} <= functions.keys()
    assert "# + sum over a in working of labour_summand(m, e, h)" in text
    assert "# total = sum over a in retired of pension_budget_summand(m)" in text
    assert text.rindex("\ndef ") < text.index("\nSOURCE = ") < text.index("\nOPERAND_SLOTS = ")


def test_no_equation_can_shadow_a_name_that_the_module_uses():
    def global_names(scope):
        is_loop = scope.get_name() in ("top", "_add_residuals")
        yield from (each.get_name() for each in scope.get_symbols() if is_loop or each.is_global())
        for inner in scope.get_children():
            yield from global_names(inner)

    text = module_text(model(GROWTH)._calibrated)
    used = {n for n in global_names(symtable.symtable(text, "", "exec")) if not n.startswith("_")}
    used -= {name + end for name in ("resources", "euler") for end in ("", "_derivatives")}
    assert used & set(dir(builtins))
    assert used <= naming._TAKEN_IN_MODULES | naming._TAKEN_IN_KERNELS


def test_equations_may_have_any_names(tmp_path):
    names = ("residual", "data", "len", "a", "a_derivatives", "a_terms", "np")
    equations = (f"{name}: x{k} = {'exp(' * k}e - 1{')' * k}" for k, name in enumerate(names[:4]))
    others = (f"{name}: x{k} = e{'*e' * k} + 1" for k, name in enumerate(names[4:], start=4))
    built = small(" ".join(f"x{k}" for k in range(7)), *equations, *others)
    steady = dsgegen.load(write_module(built._calibrated, tmp_path)).steady_state()
    assert steady.tolist() == built.steady_state().tolist()
    residuals = module_of(built)["static_residual"].py_func(steady.to_numpy(), [0.0], [])
    assert np.abs(residuals).max() < 1e-12


def test_modules_of_one_name_keep_their_own_code_however_they_are_imported(tmp_path):
    """Each is compiled in a new process, where Numba would give both the same symbols."""
    for folder, scale in (("low", 3), ("high", 5)):
        lines = "".join(f"  - x{k} = {scale}*(1{' + e' * k})^0.5\n" for k in range(1, 13))
        variables = " ".join(f"x{k}" for k in range(1, 13))
        write(tmp_path, f"name: twin\nvariables: {variables}\nexogenous: [e]\nequations:\n{lines}")
        python(f"import dsgegen; dsgegen.load('model.yaml').build('{folder}')", tmp_path)
    code = """
import sys, numpy as np
def show(twin):
    print(twin.static_residual(np.zeros(12), np.zeros(1), np.zeros(0))[0])
from low import twin
show(twin)
for folder in ("low", "high"):
    sys.path.insert(0, folder)
    show(__import__("twin"))
    del sys.modules["twin"]
"""
    assert python(code, tmp_path).split() == ["-3.0", "-3.0", "-5.0"]

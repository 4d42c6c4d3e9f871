"""Runs models' exports in Dynare, and prints how far its results are from dsgegen's own.

    python benchmarks/exports.py [MODEL ...]

Without arguments, it takes every bundled model. Differences are relative to the value or to 1,
whichever is larger.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import dsgegen
from dsgegen.pipeline.examples import bundled_models

PATIENCE = 120
_SAVE = "dlmwrite('{name}', {values}, 'precision', 17);"
STEADY = _SAVE.format(name="result", values="oo_.steady_state(1:M_.orig_endo_nbr)")
PATH = "assert(oo_.deterministic_simulation.status == 1);" + _SAVE.format(
    name="result",
    values="[oo_.endo_simul(1:M_.orig_endo_nbr, :)', oo_.exo_simul](M_.maximum_lag+1:end, :)",
)
RESPONSES = """
responses = [];
for shock__ = find(diag(M_.Sigma_e) > 0)'
  names__ = strcat(M_.endo_names(1:M_.orig_endo_nbr), '_', M_.exo_names{shock__});
  responses = [responses; cell2mat(cellfun(@(n) oo_.irfs.(n), names__, 'UniformOutput', 0))'];
end
""" + _SAVE.format(name="result", values="responses")


class DynareError(RuntimeError):
    """Dynare produced no result, or a result of the wrong shape."""


def dynare(file: Path, arguments: str, ending: str) -> np.ndarray:
    """Runs `file` in Dynare, and returns the table that the Octave code `ending` then saves."""
    result = file.with_name("result")
    result.unlink(missing_ok=True)
    command = ["octave", "--no-gui", "--quiet", "--eval", f"dynare {file.stem} nolog {arguments}"]
    command[-1] += f";\n{ending}"
    try:
        done = subprocess.run(
            command, cwd=file.parent, capture_output=True, timeout=PATIENCE, check=False
        )
    except subprocess.TimeoutExpired:
        raise DynareError(f"no result in {PATIENCE} s") from None
    if not result.exists():
        output = (done.stdout[-1500:] + done.stderr[-1500:]).decode(errors="replace")
        raise DynareError(f"no result\n{output}")
    return np.loadtxt(result, delimiter=",", ndmin=2)


def distance(found: np.ndarray, expected: np.ndarray) -> float:
    """Returns the largest difference, relative to the expected value or to 1."""
    if found.shape != expected.shape:
        raise DynareError(f"a table of {found.shape}, not {expected.shape}")
    return float(np.max(np.abs(found - expected) / np.maximum(np.abs(expected), 1)))


def steady_state_difference(model: dsgegen.Model, file: Path) -> float:
    """Returns how far Dynare's steady state is from ours, running the file up to its first
    `steady`.
    """
    before, command, after = file.read_text(encoding="utf-8").partition("\nsteady(")
    short = file.with_stem("initial")
    short.write_text(before + command + after.partition("\n")[0] + "\n", encoding="utf-8")
    expected = model.steady_state()[list(model.variables)].to_numpy()
    return distance(dynare(short, "", STEADY)[:, 0], expected)


def response_difference(model: dsgegen.Model, file: Path) -> float:
    """Returns how far Dynare's impulse responses are from ours, over 40 periods."""
    expected = model.solve().irf(periods=40)[list(model.variables)].to_numpy()
    return distance(dynare(file, "-Dscenario=0", RESPONSES), expected)


def path_difference(model: dsgegen.Model, file: Path, scenario: str) -> float:
    """Returns how far Dynare's transition path is from ours, in one scenario."""
    expected = model.simulate(scenario).paths.to_numpy()[1:]
    found = dynare(file, f"-Dscenario={model.scenarios.index(scenario) + 1}", PATH)
    # Lagged definitions may have added exogenous series, which come last.
    return distance(found[: len(expected), : expected.shape[1]], expected)


def differences(model: dsgegen.Model, folder: Path) -> Iterator[tuple[str, float | DynareError]]:
    """Exports `model` to `folder`, and yields each check's title with its difference or error."""
    file = folder / "exported.mod"
    model.convert(file)
    checks = [("steady state", steady_state_difference, ())]
    if "\nstoch_simul(" in file.read_text(encoding="utf-8"):
        checks.append(("first order", response_difference, ()))
    checks += ((name, path_difference, (name,)) for name in model.scenarios)
    for title, check, more in checks:
        try:
            yield title, check(model, file, *more)
        except DynareError as error:
            yield title, error


def main() -> None:
    """Prints the differences for the models named on the command line."""
    warnings.simplefilter("ignore", dsgegen.ModelWarning)
    for name in sys.argv[1:] or bundled_models():
        with tempfile.TemporaryDirectory() as folder:
            for title, found in differences(dsgegen.load(name), Path(folder)):
                shown = f"{found:.1e}" if isinstance(found, float) else str(found).split("\n")[0]
                print(f"{name:16}{title:16}{shown}", flush=True)


if __name__ == "__main__":
    main()

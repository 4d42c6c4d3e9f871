"""Compares dsgegen's MATLAB interpreter with Octave, on the random programs of `programs.py`.

    PYTHONPATH=tests python -m octave.compare --store    refreshes expected.json.gz
    PYTHONPATH=tests python -m octave.compare --first 5000 --count 20000

Both need Octave, and Dynare's folder of MATLAB files for the functions that it adds.
"""

import argparse
import gzip
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from octave.programs import program

from dsgegen.formats.mod.interpreter import Interpreter
from dsgegen.formats.mod.matlab.datatypes import shape_of
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.program import ModFile
from dsgegen.formats.mod.specs import SpecBuilder
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.syntax.source import Source, Text
from dsgegen.support.errors import InputError

HERE = Path(__file__).parent
EXPECTED = HERE / "expected.json.gz"
STORED_COUNT = 4000
_FILE = ModFile(Source("model.mod", "var endogenous; model; endogenous = 1; end;"), {})


def stored():
    """Returns each stored program with its variables in Octave, or with None if it failed there."""
    return json.loads(gzip.decompress(EXPECTED.read_bytes()))


def run_in_octave(programs, dynare):
    """Runs the programs in Octave, and returns the variables of each, or None after an error."""
    with tempfile.TemporaryDirectory() as folder:
        for number, code in enumerate(programs):
            Path(folder, f"p{number}.m").write_text(code)
        script = f"""
            warning('off', 'all'); addpath('{HERE}', '{dynare}', '{dynare}/missing/stats', '-end');
            file = fopen('outcomes', 'w');
            for n = 0:{len(programs) - 1}
              fprintf(file, '%s\\n', outcome(sprintf('p%d.m', n)));
            end
            fclose(file);"""
        command = ["octave", "--no-gui", "--norc", "--eval", script]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return list(map(json.loads, Path(folder, "outcomes").read_text().splitlines()))


def run_in_dsgegen(code):
    """Interprets a script, and returns its variables, or None if it is refused as a whole."""
    specs = SpecBuilder(_FILE.source, _FILE.declared, _FILE.steady_block, None)
    workspace = Workspace(specs, HERE / "nowhere", {})
    try:
        Interpreter(workspace).run_text(Text.from_string(code, "script.m"))
    except InputError:
        return None
    found = {name: getattr(each, "data", each) for name, each in workspace.variables.items()}
    found.pop("ans", None)  # nor is it among those of Octave
    return None if workspace.state.refusals else found


def is_refused(data):
    """Returns whether a value, or any field or cell in it, is unknown."""
    parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return isinstance(data, Unsupported) or any(map(is_refused, parts))


def agrees(data, described, error):
    """Returns whether a value has the class, size and elements that `describe.m` reported.

    `error` is an extra absolute tolerance. An unknown value agrees with anything.
    """
    if isinstance(data, Unsupported):
        return True
    kind, shape, items = described
    if list(shape_of(data)) != shape:
        return False
    if isinstance(data, dict):
        is_alike = kind == "struct" and list(data) == [name for name, _ in items]
        return is_alike and all(agrees(data[name], item, error) for name, item in items)
    if isinstance(data, list):
        return kind == "cell" and all(
            agrees(*pair, error) for pair in zip(data, items, strict=True)
        )
    if isinstance(data, str):
        return kind == "char" and [data] == items
    if kind != ("logical" if data.dtype == bool else "double") or not items:
        return False
    expected = np.array(items[0].replace("NA", "NaN").split(), dtype=float)
    rounding = error + 1e-15 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return np.allclose(data.T.ravel(), expected, rtol=1e-13, atol=rounding, equal_nan=True)


def verdict(code, expected):
    """Compares a program's result with Octave's: `same`, `refused`, `different` or `error`.

    `error` means that the program fails in both.
    """
    found = run_in_dsgegen(code)
    has_refusal = found is None or is_refused(found)
    if expected is None:
        return "error" if has_refusal else "different"
    error = 2e-16 * ("norm" in code)  # Dynare's normal distribution has no digits below this
    for name in {*found, *expected} if found is not None else ():
        is_shared = name in found and name in expected
        if not (
            agrees(found[name], expected[name], error) if is_shared else is_refused(found.get(name))
        ):
            return "different"
    return "refused" if has_refusal else "same"


def main():
    """Runs a range of programs in both interpreters, and prints the differences and the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=STORED_COUNT)
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab")
    parser.add_argument("--store", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    programs = list(dict.fromkeys(map(program, seeds)))
    pairs = list(zip(programs, run_in_octave(programs, options.dynare), strict=True))
    if options.store:
        EXPECTED.write_bytes(gzip.compress(json.dumps(pairs).encode(), mtime=0))
    verdicts = [verdict(*pair) for pair in pairs]
    for (code, expected), each in zip(pairs, verdicts, strict=True):
        if each == "different":
            print(code, end="")
            found = run_in_dsgegen(code)
            for name in {*found, *(expected or ())}:
                octave_value, own_value = expected and expected.get(name), found.get(name)
                if (
                    octave_value is None
                    or own_value is None
                    or not agrees(own_value, octave_value, 0)
                ):
                    print(f"    {name}: {octave_value} in Octave, {own_value!r} here")
    print(dict(Counter(verdicts)))


if __name__ == "__main__":
    main()

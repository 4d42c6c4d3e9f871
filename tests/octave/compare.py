"""Compares dsgegen's MATLAB interpreter with Octave, on the random programs of `programs.py`.

    PYTHONPATH=tests python -m octave.compare --store    refreshes expected.json.gz
    PYTHONPATH=tests python -m octave.compare --first 5000 --count 20000

With --searches they run the searches of `searches.py`, which searched.json.gz stores.

Both need Octave, and Dynare's folder of MATLAB files for the functions that it adds.
"""

import argparse
import gzip
import json
import math
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from octave.programs import program
from octave.searches import search

from dsgegen.formats.mod.interpreter import Interpreter
from dsgegen.formats.mod.matlab.datatypes import CharMatrix, StructArray, shape_of
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.program import ModFile
from dsgegen.formats.mod.specs import SpecBuilder
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.syntax.source import Source, Text
from dsgegen.support.errors import InputError

HERE = Path(__file__).parent
EXPECTED, SEARCHED = HERE / "expected.json.gz", HERE / "searched.json.gz"
STORED_COUNT, STORED_SEARCHES = 6000, 200
_FILE = ModFile(Source("model.mod", "var endogenous; model; endogenous = 1; end;"), {})


def stored(path=EXPECTED):
    """Returns each stored program with its variables in Octave, or with None if it failed there."""
    return json.loads(gzip.decompress(path.read_bytes()))


def run_in_octave(programs, dynare):
    """Runs the programs in Octave, and returns the variables of each, or None after an error."""
    with tempfile.TemporaryDirectory() as folder:
        for number, code in enumerate(programs):
            Path(folder, f"p{number}.m").write_text(code)
        script = f"""
            warning('off', 'all'); addpath('{HERE}', '{dynare}', '{dynare}/missing/stats', '-end');
            addpath('{dynare}/missing/contains', '{dynare}/optimization', '-end');
            file = fopen('outcomes', 'w');
            for n = 0:{len(programs) - 1}
              fprintf(file, '%s\\n', outcome(sprintf('p%d.m', n)));
            end
            fclose(file);"""
        command = ["octave", "--no-gui", "--norc", "--eval", script]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return list(map(json.loads, Path(folder, "outcomes").read_text().splitlines()))


def run_in_dsgegen(code, warnings=None):
    """Interprets a script, and returns its variables, or None if it is refused as a whole."""
    specs = SpecBuilder(_FILE.source, _FILE.declared, _FILE.steady_block, None)
    workspace = Workspace(specs, HERE / "nowhere", {})
    try:
        Interpreter(workspace).run_text(Text.from_string(code, "script.m"))
    except InputError:
        return None
    if warnings is not None:
        warnings += workspace.warnings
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
    if isinstance(data, StructArray):  # `written.py` compares the elements one by one
        return kind == "struct"
    if isinstance(data, dict):
        is_alike = kind == "struct" and list(data) == [name for name, _ in items]
        return is_alike and all(agrees(data[name], item, error) for name, item in items)
    if isinstance(data, list):
        return kind == "cell" and all(
            agrees(*pair, error) for pair in zip(data, items, strict=True)
        )
    if isinstance(data, str | CharMatrix):
        return kind == "char" and ["".join(data[n] for n in range(math.prod(shape)))] == items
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
    error = 2e-16 * ("norm" in code) + 1e-13 * (
        "roots" in code
    )  # Dynare's normal distribution has no digits below this
    for name in {*found, *expected} if found is not None else ():
        is_shared = name in found and name in expected
        if not (
            agrees(found[name], expected[name], error) if is_shared else is_refused(found.get(name))
        ):
            return "different"
    return "refused" if has_refusal else "same"


def search_verdict(code, expected):
    """Compares a search's result with Octave's: `same`, `warned`, `refused` or `different`."""
    warnings = []
    found = run_in_dsgegen(code, warnings)["r"]
    if is_refused(found):
        return "refused"
    if warnings:
        return "warned"
    if expected is None:
        return "different"
    numbers = np.array(expected["r"][2][0].split(), dtype=float)
    tolerance = 1e-4 if "fsolve" in code else 1e-6  # Octave's fsolve stops that far from a root
    is_same = list(found.shape) == expected["r"][1] and np.allclose(
        found.ravel(), numbers, tolerance, tolerance
    )
    return "same" if is_same else "different"


def main():
    """Runs a range of programs in both interpreters, and prints the differences and the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int)
    parser.add_argument("--searches", action="store_true")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab")
    parser.add_argument("--store", action="store_true")
    options = parser.parse_args()
    make, judge, path, count = (
        (search, search_verdict, SEARCHED, STORED_SEARCHES)
        if options.searches
        else (program, verdict, EXPECTED, STORED_COUNT)
    )
    seeds = range(options.first, options.first + (options.count or count))
    programs = list(dict.fromkeys(map(make, seeds)))
    pairs = list(zip(programs, run_in_octave(programs, options.dynare), strict=True))
    if options.store:
        path.write_bytes(gzip.compress(json.dumps(pairs).encode(), mtime=0))
    verdicts = [judge(*pair) for pair in pairs]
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

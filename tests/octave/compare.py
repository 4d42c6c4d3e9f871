"""Holds dsgegen's MATLAB to Octave, on the programs of `programs.py`.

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
from dsgegen.formats.mod.matlab.kinds import shape_of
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
    """Pairs of a program and the variables that Octave is left with, or None after an error."""
    return json.loads(gzip.decompress(EXPECTED.read_bytes()))


def in_octave(programs, dynare):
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


def in_dsgegen(code):
    """The variables that a script leaves, or None if the whole is refused."""
    specs = SpecBuilder(_FILE.source, _FILE.declared, _FILE.closed, None)
    space = Workspace(specs, HERE / "nowhere", {})
    try:
        Interpreter(space).run_text(Text.typed(code, "script.m"))
    except InputError:
        return None
    found = {name: getattr(each, "data", each) for name, each in space.variables.items()}
    found.pop("ans", None)  # nor is it among those of Octave
    return None if space.state.stops else found


def is_refused(data):
    parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return isinstance(data, Unsupported) or any(map(is_refused, parts))


def agrees(data, described, error):
    """In class, size and value. What was refused agrees with anything."""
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
    """`same`, `refused`, `error` where both stop, or `different`."""
    found = in_dsgegen(code)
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=STORED_COUNT)
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab")
    parser.add_argument("--store", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    programs = list(dict.fromkeys(map(program, seeds)))
    pairs = list(zip(programs, in_octave(programs, options.dynare), strict=True))
    if options.store:
        EXPECTED.write_bytes(gzip.compress(json.dumps(pairs).encode(), mtime=0))
    verdicts = [verdict(*pair) for pair in pairs]
    for (code, expected), each in zip(pairs, verdicts, strict=True):
        if each == "different":
            print(code, end="")
            found = in_dsgegen(code)
            for name in {*found, *(expected or ())}:
                theirs, ours = expected and expected.get(name), found.get(name)
                if theirs is None or ours is None or not agrees(ours, theirs, 0):
                    print(f"    {name}: {theirs} in Octave, {ours!r} here")
    print(dict(Counter(verdicts)))


if __name__ == "__main__":
    main()

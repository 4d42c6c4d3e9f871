"""Damaged files give a result or a `dsgegen.Error`, and touch nothing but the named output.

Set DSGEGEN_FUZZ to a range of seeds, as in 100:5000, for a longer run.
"""

import os
import random
import re
import shutil
import warnings
from contextlib import suppress

import pytest
from helpers import GROWTH, ROOT, model

import dsgegen
from dsgegen.exports.module import module_text

SAMPLES = ROOT / "tests" / "samples"
SEEDS = range(*map(int, os.environ.get("DSGEGEN_FUZZ", "0:60").split(":")))
_TOKEN = re.compile(r"\s+|\d+\.?\d*|\w+|.", re.S)
_ODD = [
    *"()[]{}<>,;:=+-*/^'\"#%@&|!?.\\$~\t\n\0é−β²",
    *("0", "-1", "0.5", "1e308", "1e999", "99999999999999999999", "nan", "inf", "..", "[]", "{}"),
    *("for", "in", "if", "end", "sum", "steady", "t", "period", "null", "../up", "\n- ", ": "),
]


def damaged(text, seed):
    chance, tokens = random.Random(seed), _TOKEN.findall(text)
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        place, length = chance.randrange(len(tokens)), chance.choice([0, 1, 1, 1, 2, 8])
        alike = [t for t in tokens if t[0].isalpha() == tokens[place][0].isalpha()]
        other = chance.randrange(len(tokens))
        choices = (
            [],
            [chance.choice(_ODD)],
            [chance.choice(alike)],
            tokens[other : other + length],
        )
        tokens[place : place + length] = chance.choice(choices)
    lines = "".join(tokens if seed % 5 else text).splitlines(keepends=True)
    if seed % 5 == 0:
        lines[chance.randrange(len(lines))] = chance.choice(["", chance.choice(lines)])
    return "".join(lines)


def use(file, output):
    """How many of the things that users do with a model succeed."""
    loaded, successes = dsgegen.load(file), 0
    loaded.steady_state()
    for job in (
        loaded.check,
        lambda: loaded.solve().irf(periods=3),
        lambda: str(loaded.derivation()),
        lambda: loaded.simulate().save(output / "paths.csv"),
        lambda: loaded.convert(output / "model.yaml"),
        lambda: dsgegen.run(file),
    ):
        with suppress(dsgegen.Error):
            job()
            successes += 1
    return successes


@pytest.mark.parametrize(
    "name", ["savers.yaml", "series.csv", "growth.mod", "trade.gcn", "made.py"]
)
def test_damage_is_the_users_error(name, tmp_path, monkeypatch):
    folder, output = shutil.copytree(SAMPLES, tmp_path / "in"), tmp_path / "out"
    (folder / "made.py").write_text(module_text(model(GROWTH)._calibrated), encoding="utf-8")
    monkeypatch.chdir(folder)
    warnings.simplefilter("ignore", dsgegen.ModelWarning)
    file, text = (
        folder / name.replace("series.csv", "savers.yaml"),
        (folder / name).read_text("utf-8"),
    )
    assert use(file, output) >= 5
    before, faults = set(tmp_path.rglob("*")), {}
    for seed in SEEDS:
        (folder / name).write_text(damaged(text, seed), encoding="utf-8")
        try:
            with suppress(dsgegen.Error):
                use(file, output)
        except Exception as error:
            faults.setdefault(repr(error)[:100], seed)
    assert not faults
    assert {path for path in tmp_path.rglob("*") if output not in path.parents} <= before

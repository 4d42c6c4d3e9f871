"""Past a limit, the refusal is clear. On Linux, each runs under a cap on memory."""

import subprocess
import sys

import pytest
from helpers import small

_GIGABYTES, _PROCESSOR_SECONDS = 3, 1000  # the second only ends a process that would never stop


def one(equation, more="", variables="y"):
    return f"variables: {variables}\nequations:\n  - {equation}\n{more}"


ALIASES = "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 10}]\n" for i in range(12))
CHAIN = "".join(f"  p{i}: p{i + 1} + 1\n" for i in range(6000))
CASES = {
    "size.yaml": ("#" * 6_000_000, "at most 5,000,000 characters"),
    "size.mod": (" " * 51_000_000, "larger than 50 MB"),
    "nesting.yaml": ("a: " + "[" * 100_000, "nests too deep"),
    "brackets.yaml": (one("y = " + "(" * 101 + "1" + ")" * 101), "more than 100 deep"),
    "signs.yaml": (one("y = " + "-" * 20_000 + "1"), "more than 1,000 deep"),
    "chain.yaml": (one("y = p0", f"parameters:\n{CHAIN}  p6000: 0"), "more than 1,000 deep"),
    "aliases.yaml": ("a0: &a0 x\n" + ALIASES, "aliases make more than 2,000,000"),
    "set.yaml": (one("y[1,1] = 1", variables="y[1..2000, 1..2000]"), "at most 1,000,000 elements"),
    "sum.yaml": (one("y = sum(1 for i in 1..99999, j in 1..99999)"), "more than 5,000,000"),
    "lag.yaml": (one("y = 0.5*y(-10001)"), "at most 10,000 periods"),
    "dense.yaml": (
        one("y = 0.4*y(-9000) + 0.4*y(+9000) + e", "exogenous: e"),
        "past the limit of 10,000",
    ),
    "horizon.yaml": (one("y = 1", "scenarios: {s: {periods: 1e8}}"), "from 1 to 10,000,000"),
    "memory.yaml": (
        one("y[i] = 1 for i in 1..99", "scenarios: {s: {periods: 1e7}}", "y[1..99]"),
        "needs at least 55.4 GB of memory, and there are 3.0",
    ),
    "text.mod": ('@#define s = "aa"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "1,000,000"),
    "arrays.mod": ("@#define s = [1]\n@#for i in 1:99\n@#define s = [s, s]\n@#endfor", "1,000,000"),
    "loops.mod": ("@#for i in 1:1e5\n@#for j in 1:1e5\n@#endfor\n@#endfor", "3,000,000 steps"),
    "includes.mod": ('@#include "includes.mod"', "Includes nest 50 deep"),
    "matrix.mod": ("var y; parameters a;\nh = ones(1e5);\na = h; model; y = a; end;", "1,000,000"),
    "range.gcn": ("indexsets { S = {'1' .. '99999999'}; }; block B { };", "100,000"),
}


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_CPU, (_PROCESSOR_SECONDS,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (_GIGABYTES * 10**9,) * 2)


@pytest.mark.parametrize("name", CASES)
def test_refusals(name, tmp_path):
    text, message = CASES[name]
    cap = capped if sys.platform == "linux" else None
    if name == "memory.yaml" and not cap:
        pytest.skip("Only Linux enforces a cap on memory")
    (tmp_path / name).write_text(text)
    command = [sys.executable, "-m", "dsgegen", "simulate", name]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert message in done.stderr


def test_a_chain_of_a_thousand_is_within_the_limits():
    chain = "".join(f"  p{i}: p{i + 1} + 1\n" for i in range(1000))
    found = small("y", "y = p0" + "*1" * 1000, more=f"parameters:\n{chain}  p1000: 0")
    assert found.steady_state()["y"] == 1000

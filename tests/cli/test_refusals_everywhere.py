"""Each kind of mistake, in each file format, is told in the same words by every command."""

import re

import pytest
from click.testing import CliRunner
from helpers import write

from dsgegen.cli.main import main

FILES = {
    "yaml": """
        parameters: {beta: 0.5}
        variables: x y
        exogenous: {e: {std: 1}}
        equations:
          - x = beta*x(-1) + e
          - y = 0.5*y(+1) + x
        scenarios: {s: {paths: {e: [1]}}}
    """,
    "mod": """
        var x y; varexo e; parameters beta; beta = 0.5;
        model;
        x = beta*x(-1) + e;
        y = 0.5*y(+1) + x;
        end;
        shocks; var e; stderr 1; end;
    """,
    "gcn": """
        block ALL {
        identities {
        x[] = beta*x[-1] + e[];
        y[] = 0.5*E[][y[1]] + x[];
        };
        shocks { e[]; };
        calibration { beta = 0.5; };
        };
    """,
}
SECOND = {
    "yaml": "y = 0.5*y(+1) + x",
    "mod": "y = 0.5*y(+1) + x",
    "gcn": "y[] = 0.5*E[][y[1]] + x[]",
}
COMMANDS = {
    "steady": [],
    "check": [],
    "simulate": ["--scenario", "push.yaml", "-o", "out.csv"],
    "irf": ["-o", "out.csv"],
    "moments": ["-o", "out.csv"],
    "sweep": ["--scenario", "push.yaml", "--vary", "beta=0.4", "-o", "out.csv"],
    "derive": [],
    "convert": ["-o", "out.yaml"],
    "build": ["-o", "out"],
    "report": ["-o", "out.html"],
}
STEADY = ["steady", "check", "simulate", "irf", "moments", "sweep"]
MISSPELT = r"betta.*Did you mean 'beta'"
# The second equation, in Dynare's timing and in gEcon's; the status; the message; the commands.
MISTAKES = {
    "misspelt": ("y = betta*x", None, 2, MISSPELT, COMMANDS),
    "no value": (None, "y[] = betta*x[]", 2, MISSPELT, [*STEADY, "build"]),
    "no star": ("y = beta(1 + x)", "y[] = beta(1 + x[])", 2, r"\*", COMMANDS),
    "twice": ("x = beta*x(-1) + e + 0*y(0) - 0*y", None, 1, "do not determine y", STEADY),
    "unpaired": ("x = 2*e", None, 2, "y appears in no equation", COMMANDS),
    "too many": (None, "x[] = 2*e[]", 2, "2 equations for 1 variable", COMMANDS),
    "no root": ("y^2 + 1 = x", "y[]^2 + 1 = x[]", 1, r"No steady state(?s:.*)\^2 \+ 1", ["irf"]),
    "domain": ("y = log(x - 1)", "y[] = log(x[] - 1)", 1, r"log\(x(\[\])? - 1\)", STEADY),
    "explosive": (
        "y = 2*y(-1) + x",
        "y[] = 2*y[-1] + x[]",
        1,
        "too many unstable",
        ["check", "irf"],
    ),
    "loose": ("y = 2*y(+1) + x", "y[] = 2*E[][y[1]] + x[]", 1, "too few unstable", STEADY[1:]),
}


@pytest.mark.parametrize(
    ("kind", "mistake"),
    [(kind, name) for kind in FILES for name, case in MISTAKES.items() if case[kind == "gcn"]],
)
def test_mistakes(kind, mistake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    *equations, status, message, commands = MISTAKES[mistake]
    write(tmp_path, FILES[kind].replace(SECOND[kind], equations[kind == "gcn"]), f"m.{kind}")
    write(tmp_path, "paths: {e: [1]}", "push.yaml")
    for command in commands:
        result = CliRunner().invoke(main, [command, f"m.{kind}", *COMMANDS[command]])
        assert result.exit_code == status, (command, result.output)
        assert re.search(message, result.stderr), (command, result.stderr)
        assert status == 1 or re.search(rf"(?s)m\.{kind}:\d+:\d+: .*\^", result.stderr)
        assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize("command", ["derive", "convert", "report"])
def test_what_needs_no_values_warns_of_an_undeclared_name_in_gecon(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, FILES["gcn"].replace(SECOND["gcn"], "y[] = betta*x[]"), "m.gcn")
    result = CliRunner().invoke(main, [command, "m.gcn", *COMMANDS[command]])
    assert result.exit_code == 0
    assert re.search(f"Warning: .*{MISSPELT}", result.stderr)

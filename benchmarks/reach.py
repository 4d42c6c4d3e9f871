"""Finds the largest multiple of each bundled scenario that dsgegen solves, and that Dynare solves.

python benchmarks/reach.py [--only olg_cohorts] [--side dsgegen]
"""

import warnings
from collections.abc import Callable
from typing import Any

import click
import peer
from peer import Job

import dsgegen

MULTIPLES = (1, 1.25, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
PATIENCE = 240
"""Seconds that Dynare is given for each multiple."""


def scaled_shocks(file: str, periods: int, options: tuple[str, str]) -> Callable[[float], Job]:
    """Returns a function from a multiple to Dynare's job with its shocks scaled by it."""
    return lambda m: Job(
        file, periods, edits=((r"values ([0-9.]+);", rf"values (\1*{m});"),), options=(options,)
    )


def scaled_bust(multiple: float) -> Job:
    """Returns Dynare's job for a multiple of the baby bust.

    The job leads Dynare to the final steady state in small steps.
    """
    steps = int(4 * multiple)
    way = "".join(
        f"endval; n_1 = {0.01 - 0.015 * multiple * step / steps}; end; steady(maxit = 500);\n"
        for step in range(1, steps + 1)
    )
    # Each endval block makes the one before it the start, so the true start is put back.
    start = (r"endval;.*?end;\nsteady.*?;\n", f"first = oo_.steady_state;\n{way}ys0_ = first;\n")
    return Job("olg_cohorts/baby_bust.mod", 300, edits=(start,), options=(peer.BYTECODE,))


MODELS: dict[str, tuple[Callable[[float], dict[str, Any]], Callable[[float], Job]]] = {
    "rbc_habit": (
        lambda m: {"epsA": {1: 0.1 * m}, "epsG": {"5..12": 0.05 * m}},
        scaled_shocks("rbc_habit/boom.mod", 300, peer.DEFAULT),
    ),
    "two_country": (
        lambda m: {"epsilon_Z[home]": {1: 0.2 * m}, "epsilon_G[foreign]": {"9..16": 0.02 * m}},
        scaled_shocks("two_country/spillover.mod", 1000, peer.DEFAULT),
    ),
    "olg_demography": (
        lambda m: {"delall": {1: m}},
        scaled_shocks("olg_demography/ageing.mod", 500, peer.DEFAULT),
    ),
    "olg_cohorts": (lambda m: {"n": 0.01 - 0.015 * m}, scaled_bust),
}


def we_solve(name: str, multiple: float) -> bool:
    """Returns whether dsgegen solves this multiple of the model's scenario."""
    paths, job = (each(multiple) for each in MODELS[name])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dsgegen.ModelWarning)
        try:
            dsgegen.load(name).simulate({"paths": paths}, job.periods)
        except dsgegen.SolveError:
            return False
    return True


def they_solve(name: str, multiple: float) -> bool | None:
    """Returns whether Dynare solves this multiple, or None if it runs out of time."""
    return peer.solves(MODELS[name][1](multiple), PATIENCE)


def largest(name: str, solves: Callable[[str, float], bool | None]) -> str:
    """Returns the largest of `MULTIPLES` solved, as text. Stops after two failures in a row."""
    best, failures = "none", []
    for multiple in MULTIPLES:
        outcome = solves(name, multiple)
        best, failures = (f"{multiple:g}", []) if outcome else (best, [*failures, outcome])
        if len(failures) == 2:
            return best + (" (out of time beyond)" if failures[0] is None else "")
    return best if failures else f"{best} or more"


@click.command(help=__doc__)
@click.option("--only", multiple=True, type=click.Choice(list(MODELS)))
@click.option("--side", type=click.Choice(["dsgegen", "Dynare"]))
def main(only: tuple[str, ...], side: str | None) -> None:
    sides = {"dsgegen": we_solve, "Dynare": they_solve}
    print("| Model | dsgegen | Dynare |\n| --- | --- | --- |")
    for name in only or MODELS:
        cells = (largest(name, each) if side in (None, key) else "" for key, each in sides.items())
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""The stylised models that are timed, each with Dynare's counterpart if it has one."""

from dataclasses import dataclass, replace
from pathlib import Path

import peer
import solving
import waiting
from peer import Job
from solving import Case

HERE = Path(__file__).parent
DEMOGRAPHY = Case("olg_demography", 500, ("BBETA", 0.96))
COHORTS = Case("olg_cohorts", 300, ("beta", 0.99))
BUST = Job("olg_cohorts/baby_bust.mod", 300)
BOTH = (peer.BYTECODE, peer.COMPILED)
"""Dynare's options for the small models. `use_dll` falls further behind as a model grows."""
WAR = {
    "paths": {"n": -0.005},
    "initial": {"s[i in country, a in 1..AGES-1]": "0.1*steady(s[i,a])"},
}
WAR_IN_DYNARE = (
    r"(perfect_foresight_setup\(.*?\);)",
    r"\1\nassets = strncmp(M_.endo_names, 's_', 2);\noo_.endo_simul(assets, 1) *= 0.1;",
)


@dataclass(frozen=True)
class Row:
    """A row of the table of stylised models: dsgegen's `case`, and any `job` for Dynare."""

    title: str
    case: Case
    job: Job | None = None
    repeats: int = 5
    """The number of solves in each run of Dynare."""
    over: str | None = None
    """The key of the row with which this row's time is compared, if Dynare is not run."""


def cohorts(countries: int, **details: object) -> Row:
    """Returns the row for olg_cohorts with this many countries. `details` override its fields."""
    case = replace(COHORTS, sizes={"COUNTRIES": countries})
    options = BOTH if countries == 1 else (peer.BYTECODE,)
    job = replace(BUST, macros=(f"-DCOUNTRIES={countries}",), options=options)
    return replace(Row(f"`olg_cohorts` {countries}x60", case, job), **details)


def demography(periods: int, **details: object) -> Row:
    """Returns the row for olg_demography over this horizon. `details` override its fields."""
    case, job = (
        replace(DEMOGRAPHY, periods=periods),
        replace(waiting.AGEING, periods=periods, options=BOTH),
    )
    return replace(Row(f"`olg_demography`, {periods:,} periods", case, job), **details)


def rows(long: bool) -> dict[str, Row]:
    """Returns all the rows by their names for `--only`. With `long`, Dynare runs at 10x60 too."""
    sectors = Case(str(HERE / "models" / "input_output.yaml"), 200, ("beta", 0.96))
    return {
        "ageing": demography(500, repeats=15),
        "5000": demography(5000, repeats=3),
        "50000": demography(50_000, job=None, over="5000"),
        "chains": Row(
            "`olg_demography`, its 58 lags written by hand",
            replace(DEMOGRAPHY, model=solving.with_chains_by_hand()),
            over="ageing",
        ),
        "1x60": cohorts(1),
        "agents": Row("`olg_agents` 1x60", replace(COHORTS, model="olg_agents"), over="1x60"),
        "3x60": cohorts(3, repeats=1),
        "10x60": cohorts(10, repeats=1) if long else cohorts(10, job=None, over="3x60"),
        "mod": Row(
            "`olg_cohorts` 10x60, from its .mod file",
            replace(COHORTS, model=str(peer.FOLDER / BUST.file), sizes={"COUNTRIES": 10}),
            over="10x60",
        ),
        "30x60": cohorts(30, job=None, over="3x60"),
        "war": Row(
            "`olg_cohorts` 1x60, 90% of assets lost",
            replace(COHORTS, scenario=WAR),
            replace(BUST, edits=(WAR_IN_DYNARE,)),
            repeats=3,
        ),
        "sectors": Row(
            "50 input-output sectors",
            sectors,
            Job("input_output/disruption.mod", 200, options=(peer.SPARSE_LU,)),
            1,
        ),
    }

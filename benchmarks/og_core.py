"""Writes OG-Core's default economy as a dsgegen model, from the installed package `ogcore`.

python benchmarks/og_core.py FOLDER [--time]

It needs ogcore 0.16.1, and not dsgegen. OG-Core solves its own steady state once, within a minute,
and FOLDER keeps it: it gives the pension rates and initial wealth, and a check on dsgegen's.
"""

import argparse
import csv
import json
import pickle
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

VERSION = "0.16.1"
AGGREGATES = ("r", "w", "Y", "K", "L", "D")
TAXES = ("etr", "mtrx", "mtry")
"""OG-Core's names for the effective tax rate, and the marginal rates on labour and on capital."""
TERMS = "xx x yy y max_x max_y share min_x min_y shift_x shift_y shift".split()  # noqa: SIM905
"""The coefficients of a tax function, in OG-Core's order."""

MODEL = """\
name: og_core
description: The default calibration of OG-Core {version}, by DeBacker and Evans

sets:
  group: 1..J
  age: 1..S
  term: [{terms}]

parameters:
{parameters}

variables:
  r: Return on capital
  r_gov: Interest on public debt
  r_p: Return on households' portfolio
  w: Wage
  Y: Output
  K: Capital
  L: Effective labour
  B: Household wealth
  D: Public debt at the start of the year
  D_f: Debt held abroad
  G: Public consumption
  surplus: Taxes less pensions and transfers
  BQ[group]: Bequests
  c[group, age]: Consumption
  b[group, age]: Saving for the next year
  n[group, age]: {{min: 0, max: 1, description: Hours}}

exogenous:
  is_opening: 0
  is_closed: 1
  rho_G: 1
{baselines}

definitions:
  wealth[j in group, 1]: 0
  wealth[j in group, a in 2..S]: b[j,a-1](-1)
  earnings[j in group, a in age]: w*e[j,a]*n[j,a]
  interest[j in group, a in age]: r_p*wealth[j,a]
  gross[j in group, a in age]: earnings[j,a] + interest[j,a]
  net_tax[j in group, a in age]: etr_rate[j,a]*gross[j,a] - (a > retire)*theta[j]*w
  transfer[j in group, a in age]: alpha_T*Y*eta[j,a]/(lambdas[j]*omega[a])
  mu[j in group, a in age]: c[j,a]^(-sigma)
  glow[j in group, a in age]: chi_b[j]*rho[a]*b[j,a]^(-sigma)
  K_open: L*((1 - tau_b)*gamma/(r_world + delta - tau_b*delta_tau))^(1/(1 - gamma))
  owed: (1 + r_gov)*D + G - surplus
{rates}

equations:
  - for j in group:
      - budget: c[j,a] + exp(g_y)*b[j,a] + net_tax[j,a]
          = wealth[j,a] + gross[j,a] + BQ[j]/lambdas[j] + transfer[j,a] for a in age
      - hours: (1 - mtrx_rate[j,a])*w*e[j,a]*mu[j,a]
          = chi_n[a]*b_ellipse*n[j,a]^(upsilon - 1)*(1 - n[j,a]^upsilon)^(1/upsilon - 1)
          for a in age
      - saving: mu[j,a] = exp(-sigma*g_y)*(glow[j,a]
          + beta[j]*(1 - rho[a])*(1 + (1 - mtry_rate[j,a+1](+1))*r_p(+1))*mu[j,a+1](+1))
          for a in 1..S-1
      - last_bequest: mu[j,S] = exp(-sigma*g_y)*glow[j,S]
      - bequests: BQ[j] = lambdas[j]*(1 + r_p)*sum(died[a]*b[j,a](-1) for a in age)
  - labour: L = sum(omega[a]*lambdas[j]*e[j,a]*n[j,a] for j in group, a in age)
  - wealth_held: B = sum(saved[a]*lambdas[j]*b[j,a](-1) for j in group, a in age)
  - capital: K = (1 - zeta_K)*(B - (D - D_f)) + zeta_K*K_open
  - output: Y = K^gamma*L^(1 - gamma)
  - wage: w = (1 - gamma)*Y/L
  - rent: r = (1 - tau_b)*gamma*Y/K + tau_b*delta_tau - delta
  - bond_rate: r_gov = max(0, r - r_gov_shift)
  - portfolio: r_p = (r*K + r_gov*D)/(K + D)
  - revenue: surplus = sum(omega[a]*lambdas[j]*net_tax[j,a] for j in group, a in age)
      + tau_b*(Y - w*L - delta_tau*K) - alpha_T*Y
  - debt: D = is_opening*initial_debt_ratio*Y + (1 - is_opening)*owed(-1)/growth
  - debt_abroad: D_f = is_opening*initial_foreign_debt_ratio*D
      + (1 - is_opening)*(zeta_D*D + (D_f(-1) - zeta_D*D(-1))/growth)
  - closure: G = (1 - is_closed)*alpha_G*Y + is_closed*(surplus - (1 + r_gov)*D
      + growth(+1)*(D + rho_G*(debt_ratio_ss*Y - D)))

targets:
  factor: factor*sum(omega[a]*lambdas[j]*gross[j,a] for j in group, a in age) = mean_income_data

guess:
  r: 0.06
  r_gov: r - r_gov_shift
  r_p: 0.05
  L: 0.35
  K: 2
  Y: K^gamma*L^(1 - gamma)
  w: (1 - gamma)*Y/L
  D: debt_ratio_ss*Y
  D_f: zeta_D*D
  B: K + D - D_f
  G: alpha_G*Y
  surplus: G
  BQ: 0.02
  c: 0.4
  b: 3
  n: L

scenarios:
  baseline:
    periods: {periods}
    data: [population.csv, tax_functions.csv]
    hold: false
    paths:
      is_opening: {{1: 1}}
      is_closed: {{1..{closing}: 0}}
      rho_G: {{1..{closed}: {speed}}}
    initial:
      b[j in group, a in age]: {scale!r}*steady(b[j,a])
"""


def tax_rate(tax: str) -> str:
    """Returns the formula of DeBacker, Evans and Phillips's tax rate, on incomes in dollars."""

    def part(axis: str, income: str) -> str:
        square, linear, most, least, shift = (
            f"{tax}[a,{term}]"
            for term in (2 * axis, axis, f"max_{axis}", f"min_{axis}", f"shift_{axis}")
        )
        rise = f"({square}*(factor*{income}[j,a])^2 + {linear}*factor*{income}[j,a])"
        return f"({least} + {shift} + ({most} - {least})*{rise}/(1 + {rise}))"

    labour, capital, share = part("x", "earnings"), part("y", "interest"), f"{tax}[a,share]"
    return f"{tax}[a,shift] + {labour}^{share}*{capital}^(1 - {share})"


def parameters(p: Any, steady: dict[str, Any]) -> dict[str, Any]:
    """Returns the parameters' values by their keys in the model file.

    OG-Core stores most of them by year, with the same value in all years.
    """
    plain = ("S", "J", "sigma", "g_y", "b_ellipse", "upsilon", "delta", "mean_income_data")
    debt = ("debt_ratio_ss", "initial_debt_ratio", "initial_foreign_debt_ratio")
    yearly = ("retire", "gamma", "tau_b", "delta_tau", "zeta_K", "zeta_D", "alpha_G", "alpha_T")
    return {
        **{name: getattr(p, name) for name in (*plain, *debt)},
        **{name: _constant(getattr(p, name)).item() for name in (*yearly, "r_gov_shift")},
        "r_world": _constant(p.world_int_rate),
        "factor": p.initial_guess_factor_SS,
        **{f"{name}[group]": getattr(p, name).ravel() for name in ("lambdas", "beta", "chi_b")},
        "theta[group]": steady["theta"],
        **{f"{name}[age]": _constant(getattr(p, name)) for name in ("rho", "chi_n")},
        **{f"{name}[group, age]": _constant(getattr(p, name)).T for name in ("e", "eta")},
    }


def _constant(by_year: np.ndarray) -> np.ndarray:
    if not (by_year == by_year[0]).all():
        raise SystemExit("A parameter of OG-Core changes by year, and the model has it constant.")
    return by_year[0]


def population(p: Any) -> dict[str, np.ndarray]:
    """Returns the demographic series by year, with the steady state in a last row.

    `saved` and `died` weigh last year's saving of each age, per head of this year's population.
    Immigrants arrive with the wealth of natives of their age.
    """
    rise = 1 + np.append(p.g_n[: p.T], p.g_n_ss)
    before = np.vstack((p.omega_S_preTP, p.omega[: p.T - 1], p.omega_SS))
    arrivals = before * p.imm_rates[[0, *range(p.T - 1), -1]]
    return {
        "growth": rise * np.exp(p.g_y),
        "omega": np.vstack((p.omega[: p.T], p.omega_SS)),
        "saved": (before + np.pad(arrivals[:, 1:], ((0, 0), (0, 1)))) / rise[:, None],
        "died": before * _constant(p.rho) / rise[:, None],
    }


def tax_functions(p: Any) -> dict[str, np.ndarray]:
    """Returns the tax coefficients by year while they change, and then the steady state's."""
    tables = np.array([getattr(p, f"{tax}_params") for tax in TAXES])
    years = np.flatnonzero((tables != tables[:, -1:]).any(axis=(0, 2, 3)))
    return dict(zip(TAXES, tables[:, : years.max(initial=0) + 2], strict=True))


def write_table(path: Path, series: dict[str, np.ndarray]) -> None:
    """Writes series to a CSV file. Each array is by period, and then by age and term if it has
    them.
    """
    headings = ["period"]
    for name, values in series.items():
        for index in np.ndindex(values.shape[1:]):
            words = [*(str(age + 1) for age in index[:1]), *(TERMS[term] for term in index[1:])]
            headings.append(f"{name}[{','.join(words)}]" if words else name)
    rows = np.hstack([values.reshape(len(values), -1) for values in series.values()]).tolist()
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([headings, *([t, *row] for t, row in enumerate(rows, 1))])


def write_model(folder: Path, p: Any, steady: dict[str, Any]) -> None:
    """Writes the model file, its two data files and OG-Core's steady state to `folder`."""
    from ogcore import aggregates

    def entries(values: dict[str, Any]) -> str:
        return "\n".join(f"  {key}: {np.asarray(each).tolist()}" for key, each in values.items())

    baselines = {}
    for file, series in (("population", population(p)), ("tax_functions", tax_functions(p))):
        write_table(folder / f"{file}.csv", {name: each[:-1] for name, each in series.items()})
        for name, each in series.items():
            baselines[name + ("", "[age]", "[age, term]")[each.ndim - 1]] = each[-1]
    text = MODEL.format(
        version=VERSION,
        terms=", ".join(TERMS),
        parameters=entries(parameters(p, steady)),
        baselines=entries(baselines),
        rates=entries({f"{tax}_rate[j in group, a in age]": tax_rate(tax) for tax in TAXES}),
        periods=p.T,
        closing=p.tG1,
        closed=p.tG2,
        speed=p.rho_G,
        # The first year's population holds as much in all as the steady state's.
        scale=float(steady["B"] / aggregates.get_B(steady["b_sp1"], p, "SS", True)),
    )
    found = {name: float(steady[name]) for name in (*AGGREGATES, "factor")}
    (folder / "steady_state.json").write_text(json.dumps(found))
    (folder / "model.yaml").write_text(text, encoding="utf-8")


def steady_state(folder: Path, p: Any, again: bool) -> dict[str, Any]:
    """Returns OG-Core's steady state, which is cached where its path solver looks for it."""
    from ogcore import SS

    path = folder / "SS" / "SS_vars.pkl"
    if again or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(SS.run_SS(p, client=None)))
    return pickle.loads(path.read_bytes())


class NoCluster:
    """A stub for the Dask client that `run_TPI` requires, so that it runs in this process."""

    def __bool__(self) -> bool:
        return False

    def scatter(self, value: Any, **_: Any) -> Any:
        return value


def time_path(folder: Path, p: Any, iterations: int | None) -> None:
    """Times OG-Core's steady state and path, and saves the seconds and aggregates in timed.json."""
    from ogcore import TPI

    if iterations is not None:
        p.maxiter, TPI.ENFORCE_SOLUTION_CHECKS = iterations, False
    wall, cpu = time.perf_counter(), time.process_time()
    steady_state(folder, p, again=True)
    path = TPI.run_TPI(p, client=NoCluster())
    seconds = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    paths = {name: np.ravel(path[name])[: p.T].tolist() for name in AGGREGATES}
    (folder / "timed.json").write_text(json.dumps({**seconds, "paths": paths}))


def main() -> None:
    """Writes the model to the folder named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time", action="store_true", help="Also time OG-Core: over half an hour.")
    parser.add_argument("--iterations", type=int, help="Stop that early, to try the script.")
    options = parser.parse_args()
    try:
        import ogcore
        from ogcore.parameters import Specifications
    except ImportError:
        raise SystemExit(f"This needs OG-Core: pip install ogcore=={VERSION}") from None
    if ogcore.__version__ != VERSION:
        raise SystemExit(f"The model is that of ogcore {VERSION}, not {ogcore.__version__}.")
    folder = options.folder.resolve()
    with redirect_stdout(sys.stderr):
        p = Specifications(baseline=True, baseline_dir=str(folder), output_base=str(folder))
        write_model(folder, p, steady_state(folder, p, again=False))
        if options.time:
            time_path(folder, p, options.iterations)


if __name__ == "__main__":
    main()

"""Runs a folder of .mod files in Dynare and, unedited, in `dsgegen run`, and compares the results.

    python benchmarks/agreement.py FOLDER [--only TEXT ...] [--time] [--chroot NEWER_DYNARE]

If subfolders hold a file `MAIN`, its first line names the .mod file to run. Otherwise every .mod
file is run. Dynare's results are kept in NAME.dynare/, so that a second run needs only dsgegen.

What is compared
----------------
Every `steady`, `check`, `stoch_simul` and perfect-foresight solve that Dynare does must have been
carried out by dsgegen, in the same order. Dynare stops at a residual of 1e-5, so levels are allowed
ten times that, and what is computed from the derivatives at those levels ten times more.

- Steady states, parameters, and the paths of all series in all periods: 1e-4 of the value (for a
  path, of its largest), or of 1 if that is more.
- Impulse responses, the rule's impacts and standard deviations: 1e-3 of the variable's own largest,
  plus 1e-7 of the largest of any variable. Dynare sets variances under 1e-10 to 0, so a standard
  deviation is allowed 1e-5 more.
- Correlations and shares of variance: 1e-3, for variables with a standard deviation over 1e-5.

Not compared are moments of random simulations (`periods`), numbers for which Dynare gives NaN,
and computations for which it finds no real solution. Other calls of Dynare's functions from MATLAB,
such as `simult_`, leave no record. Files in which dsgegen warns of leaving one out are counted.

The classes
-----------
A file is in the first of these that fits.

1. *Dynare does not run it*: Dynare does not reach the last computation within 60 CPU seconds, or
   solves none of the file's transitions and `stoch_simul`s.
2. *Differs silently*: a number differs, or a computation is missing though there was no error, and
   no warning says that the results are not Dynare's. So does a first-order result that is given
   in place of one with second-order terms.
3. *Out of scope*: Dynare's solution has second-order terms above 1e-9, also if order 2 is only the
   default. Or dsgegen refuses estimation or Ramsey policy by name. Estimation includes the commands
   of its toolbox that filter data or test identification: `calib_smoother`, the shock
   decompositions, `identification`, `dynare_sensitivity` and `conditional_forecast`.
4. *Refused*: dsgegen ends with an error, or takes over 300 CPU seconds. An error is allowed only
   if Dynare too fails at some computation, and dsgegen does all the others.
5. *Differs with a warning* that explains it.
6. *Agrees*.

The share is that of class 6 in classes 2, 4, 5 and 6. A second share counts the files that are out
of scope only for that toolbox as refused. To find the cause, a file that differs is run again in
Dynare with a tolerance of 1e-10. That changes neither its class nor the share.

With `--time`, each file that agrees is also timed as a whole process. dsgegen's cache has then seen
only three unrelated models.
"""

import argparse
import compileall
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import recording
import scipy.io
from recording import Case

from dsgegen.support.files import PACKAGE

LEVELS, RESPONSES, NOISE, LEAST_STD, SECOND_ORDER = 1e-4, 1e-3, 1e-7, 1e-5, 1e-9
MOST_CPU_SECONDS = 300
NOT_RUN, OUT_OF_SCOPE, AGREES = "Dynare does not run it", "out of scope", "agrees"
SILENT, REFUSED, WARNED = "differs silently", "refused", "differs with a warning"
ONLY_PRECISION = "all agrees if Dynare is told to go on to a residual of 1e-10"
_LEFT_OUT = re.compile(r"^Warning: \w+ was not carried out", re.MULTILINE)
_EXPLAINING = re.compile(r"(?<!As in )Dynare(?!'s random simulation)|not carried out")
_BEYOND_SCOPE = re.compile(
    r"has no (estimation|method_of_moments|ramsey_\w+|planner_objective)\b|Ramsey"
)
TOOLBOX = "a command of the estimation toolbox"
_TOOLBOX = re.compile(
    r"has no (calib_smoother|(realtime_)?shock_decomposition|initial_condition_decomposition"
    r"|identification|(dynare_)?sensitivity|conditional_forecast)\b"
)
_HERE = Path(__file__).parent
_UNRELATED = """var y i p; varexo e; parameters a; a = 0.5;
model; y = a*y(-1) - 0.1*(i - p(+1)) + e; p = 0.9*p(+1) + 0.1*y; i = max(-1, 1.5*p); end;
steady; check; shocks; var e; stderr 0.01; end;
stoch_simul(order = 1); stoch_simul(order = 1, hp_filter = 1600);
shocks; var e; periods 1; values -9; end; simul(periods = 100);
"""
Record = dict[str, Any]


@dataclass(frozen=True)
class Computed:
    """One computation of dsgegen's: where its tables are, and the model's values at that point."""

    kind: str
    folder: Path
    number: int
    values: dict[str, float]
    renamed: dict[str, str]

    def table(self, stem: str, index: int = 1) -> pd.DataFrame:
        """Reads a saved table under the file's own names. It is empty if it was not saved."""
        path = self.folder / (stem + (f"_{self.number}" if self.number > 1 else "") + ".csv")
        if not path.exists():
            return pd.DataFrame()
        missing = {"keep_default_na": False, "na_values": ["", "nan"]}
        table = pd.read_csv(path, index_col=list(range(index)), **missing)
        return table.rename(index=self.renamed, columns=self.renamed)

    @property
    def is_done(self) -> bool:
        stems = {"steady": "steady", "check": "eigenvalues", "simulate": "paths", "solve": "Q"}
        return bool(len(self.table(stems[self.kind]).columns)) or (
            self.kind == "solve" and bool(len(self.table("P").index) + len(self.table("R").index))
        )


def _names(cells: Any) -> list[str]:
    return [str(name).strip() for name in np.ravel(cells) if np.size(name)]


def _read(path: Path) -> Record:
    record = scipy.io.loadmat(path, simplify_cells=True)
    record["variables"] = _names(record["names"])[: int(record["count"])]
    return record


def _is_solved(record: Record) -> bool:
    """Returns whether Dynare found a real solution in a computation."""
    numbers = (record.get(field, 0) for field in ("steady", "endo_simul", "ys"))
    is_real = all(np.abs(np.imag(each)).max() < 1e-8 for each in numbers)
    return is_real and record.get("status", 1) == 1 and not np.ravel(record.get("info", 0))[0]


def _is_nonlinear(record: Record) -> bool:
    terms = (record.get(field, 0) for field in ("ghxx", "ghuu", "ghxu", "ghs2"))
    return record["kind"] == "solve" and record["order"] > 1 and max(terms) > SECOND_ORDER


def _gap(what: str, ours: Any, theirs: Any, allowed: Any = None) -> Iterator[str]:
    """Yields a description if two arrays differ by more than allowed, by default as levels may."""
    ours, theirs = np.ravel(ours).astype(float), np.real(np.ravel(theirs)).astype(float)
    if ours.shape != theirs.shape:
        yield f"{what}: {len(ours)} numbers, where Dynare has {len(theirs)}"
        return
    if allowed is None:
        allowed = LEVELS * np.abs(theirs[np.isfinite(theirs)]).max(initial=1)
    is_wrong = ~(np.isclose(ours, theirs, rtol=0, atol=allowed) | np.isnan(theirs))
    for place in np.flatnonzero(is_wrong)[:1]:
        yield f"{what}[{place + 1}]: {ours[place]:.8g}, where Dynare has {theirs[place]:.8g}"


def _allowed(own: Any, largest: Any) -> float:
    return RESPONSES * np.abs(np.nan_to_num(own)).max(initial=0) + NOISE * largest + 1e-14


def _path_gaps(ours: Computed, record: Record) -> Iterator[str]:
    paths, first = ours.table("paths").loc[lambda table: table.index != 0], record["maximum_lag"]
    variables = np.reshape(record["endo_simul"], (len(_names(record["names"])), -1))
    periods = slice(int(first), variables.shape[1] - int(record["maximum_lead"]))
    if not pd.api.types.is_integer_dtype(paths.index) or paths.index[0] != 1:  # dated
        paths = ours.table("paths").iloc[1:]
    for name, path in zip(record["variables"], variables, strict=False):
        yield from _gap(f"path of {name}", paths.get(name, []), path[periods])
    if names := _names(record["exo_names"]):
        for name, path in zip(
            names, np.reshape(record["exo_simul"], (-1, len(names))).T, strict=True
        ):
            if name in paths:
                yield from _gap(f"path of {name}", paths[name], path[periods])


def _response_gaps(ours: Computed, record: Record, earlier: Record) -> Iterator[str]:
    """Compares impulse responses. Dynare keeps those of earlier commands beside the new ones."""
    table, listed = ours.table("irf", 2), _names(record.get("var_list", [])) or record["variables"]
    theirs, old = (
        each["irfs"] if isinstance(each.get("irfs"), dict) else {} for each in (record, earlier)
    )
    for shock in _names(record["exo_names"]) if record["irf"] else ():
        given = {v: theirs[f"{v}_{shock}"] for v in listed if f"{v}_{shock}" in theirs}
        if shock not in table.index.get_level_values(0):
            if any(not np.array_equal(given[v], old.get(f"{v}_{shock}")) for v in given):
                yield f"no responses to {shock}"
            continue
        responses = table.loc[shock]
        for name, path in given.items():
            allowed = _allowed(path, responses.abs().max().max())
            yield from _gap(
                f"response of {name} to {shock}", responses.get(name, []), path, allowed
            )


def _impact_gaps(ours: Computed, record: Record) -> Iterator[str]:
    shocks, names = _names(record["exo_names"]), _names(record["names"])
    impacts = pd.concat([ours.table("Q"), ours.table("S")])
    rows = [names[int(place) - 1] for place in np.ravel(record["order_var"])]
    theirs = pd.DataFrame(np.reshape(record["ghu"], (len(rows), len(shocks))), rows, shocks)
    theirs = theirs.loc[record["variables"], [name for name in shocks if name in impacts]]
    for name, row in theirs.iterrows() if theirs.size else ():
        own = impacts.loc[[name], theirs.columns] if name in impacts.index else []
        yield from _gap(f"impacts on {name}", own, row, _allowed(row, theirs.abs().max().max()))


def _moment_gaps(ours: Computed, record: Record, earlier: Record) -> Iterator[str]:
    """Compares theoretical moments, unless they are left over from an earlier command."""
    names, moments = (
        _names(record.get("var_list", [])) or record["variables"],
        ours.table("moments"),
    )
    if record["periods"] or np.size(record.get("var", [])) != len(names) ** 2:
        return
    if np.array_equal(record["var"], earlier.get("var", []), equal_nan=True):
        return
    covariances = np.real(np.reshape(record["var"], (len(names), -1)))
    std = np.sqrt(np.abs(np.diag(covariances)))
    own = moments["std"].reindex(names) if len(moments) else np.zeros(len(names))
    for name, mine, theirs in zip(names, own, std, strict=True):
        allowed = _allowed(theirs, np.nan_to_num(std).max()) + LEAST_STD
        yield from _gap(f"std of {name}", mine, theirs, allowed)
    varies = np.flatnonzero(std > LEAST_STD)
    rows, shocks = [names[place] for place in varies], _names(record["exo_names"])
    correlations = covariances[np.ix_(varies, varies)] / np.outer(std[varies], std[varies])
    own = ours.table("correlations").reindex(index=rows, columns=rows)
    yield from _gap("correlations", own, correlations, RESPONSES)
    shares = record.get("variance_decomposition", [])
    is_old = np.array_equal(shares, earlier.get("variance_decomposition", []), equal_nan=True)
    if np.size(shares) == len(names) * len(shocks) and not is_old:
        own = ours.table("variance_decomposition").reindex(index=rows, columns=shocks, fill_value=0)
        theirs = np.reshape(shares, (len(names), -1))[varies]
        yield from _gap("shares of variance", own / 100, theirs / 100, RESPONSES)


def gaps(ours: Computed, record: Record, earlier: Record) -> Iterator[str]:
    """Yields each difference in a computation. `earlier` is Dynare's last one of that kind."""
    if ours.kind == "check":
        return
    parameters = zip(_names(record["param_names"]), np.ravel(record["params"]), strict=False)
    for name, value in parameters:
        if name in ours.values:
            yield from _gap(f"parameter {name}", ours.values[name], value)
    if ours.kind == "simulate":
        yield from _path_gaps(ours, record)
        return
    is_solve = ours.kind == "solve"
    levels = ours.values if is_solve else ours.table("steady")["value"]
    steady = np.ravel(record["ys" if is_solve else "steady"])
    steady = np.exp(steady) if is_solve and record["loglinear"] else steady
    for name, value in zip(record["variables"], steady, strict=False):
        yield from _gap(f"steady state of {name}", levels.get(name, []), value)
    if is_solve and _is_nonlinear(record):
        yield "first order in place of a higher one"
    elif is_solve:
        yield from _response_gaps(ours, record, earlier)
        yield from _impact_gaps(ours, record)
        yield from _moment_gaps(ours, record, earlier)


def compare(computed: list[Computed], records: list[Record]) -> tuple[list[str], list[str]]:
    """Returns the differences, and the computations of Dynare's that dsgegen did not do.

    A computation within a script leaves no record, so dsgegen may have done more than Dynare
    recorded. As many of its computations as it has to spare may then be passed over.
    """
    differences, missing = [], []
    for kind in ("steady", "check", "solve", "simulate"):
        ours = [each for each in computed if each.kind == kind]
        theirs = [record for record in records if record["kind"] == kind]
        for place, record in enumerate(theirs):
            title, earlier = f"{kind} {place + 1}", theirs[place - 1] if place else {}
            outcomes = []
            for candidate in ours[: max(1, len(ours) - len(theirs) + place + 1)]:
                is_comparable = _is_solved(record) and candidate.is_done
                outcomes.append(
                    next(gaps(candidate, record, earlier), "") if is_comparable else None
                )
                if outcomes[-1] == "":
                    break
            chosen = len(outcomes) - 1 if "" in outcomes else 0
            if outcomes and outcomes[chosen]:
                differences.append(f"{title}: {outcomes[chosen]}")
            elif _is_solved(record) and "" not in outcomes:
                missing.append(title)
            del ours[: chosen + 1]
    return differences, missing


def _python(*arguments: object, cache: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | ({"DSGEGEN_CACHE": str(cache)} if cache else {}),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS,) * 2),
        capture_output=True,
        text=True,
        check=False,
    )


def classify(case: Case, roots: list[Path]) -> tuple[str, str]:
    """Returns a file's class, and the cause. What dsgegen printed is left in `dsgegen.txt`."""
    records = [_read(path) for path in recording.records_of(case, roots)]
    main = [record for record in records if record["kind"] in ("solve", "simulate")] or records
    if not any(map(_is_solved, main)):
        return NOT_RUN, ""
    with tempfile.TemporaryDirectory() as scratch:
        done = _python(_HERE / "saving_run.py", case.file, scratch)
        (case.kept / "dsgegen.txt").write_text(done.stderr)
        listed = Path(scratch, "computations.json")
        entries = json.loads(listed.read_text()) if listed.exists() else []
        computed = [Computed(folder=Path(scratch), **entry) for entry in entries]
        differences, missing = compare(computed, records)
        if differences and not missing:
            precise = [_read(path) for path in recording.records_of(case, roots, True)]
            is_whole = list(map(_is_solved, precise)) == list(map(_is_solved, records))
            if is_whole and compare(computed, precise) == ([], []):
                differences[0] += f" ({ONLY_PRECISION})"
    warnings, _, error = f"\n{done.stderr}".partition("\nError: ")
    error = error or done.stderr[-300:] or "It ran out of time."
    if not done.returncode:
        differences += [f"{title} is missing" for title in missing]
    explaining = [each for each in warnings.split("\nWarning: ")[1:] if _EXPLAINING.search(each)]
    if differences and not explaining:
        return SILENT, differences[0]
    if any(map(_is_nonlinear, records)):
        return OUT_OF_SCOPE, "order 2 or more"
    if done.returncode and (beyond := _BEYOND_SCOPE.search(error)):
        return OUT_OF_SCOPE, beyond[0]
    if done.returncode and _TOOLBOX.search(error):
        return OUT_OF_SCOPE, TOOLBOX
    is_excused = not missing and not all(map(_is_solved, records)) and "has no" not in error
    if done.returncode and not is_excused:
        return REFUSED, " ".join(error.split())[:300]
    if differences:
        return WARNED, f"{differences[0]}. {' '.join(explaining[0].split())[:200]}"
    return AGREES, "a call of Dynare's functions is left out" * bool(_LEFT_OUT.search(warnings))


def timings(cases: list[Case]) -> Iterator[tuple[Case, float, float]]:
    """Yields the CPU seconds of the first `dsgegen run` of each file, and of Dynare."""
    compileall.compile_dir(PACKAGE, quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as scratch:
        seed, cache, small = (Path(scratch, name) for name in ("seed", "cache", "small.mod"))
        small.write_text(_UNRELATED)
        others = (_HERE / "dynare" / name for name in ("rbc_habit", "two_country"))
        for file in (small, *(min(folder.glob("*.mod")) for folder in others)):
            _python("-m", "dsgegen", "run", file, cache=cache)
        cache.rename(seed)
        for case in cases:
            shutil.copytree(seed, cache)
            start = recording.children_seconds()
            _python("-m", "dsgegen", "run", case.file, cache=cache)
            ours = recording.children_seconds() - start
            shutil.rmtree(cache)
            if theirs := recording.whole_process(case):
                yield case, ours, theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    parser.add_argument("--time", action="store_true", help="time the files that agree")
    parser.add_argument("--chroot", type=Path, help="a system with another Dynare, to try second")
    options = parser.parse_args()
    roots = [Path("/"), *filter(None, [options.chroot])]
    classes: dict[Case, str] = {}
    left_out = imprecise = toolbox = 0
    for case in recording.cases_in(options.folder.resolve()):
        if any(part in case.name for part in options.only):
            classes[case], cause = classify(case, roots)
            left_out += classes[case] == AGREES and bool(cause)
            toolbox += cause == TOOLBOX
            imprecise += classes[case] in (SILENT, WARNED) and ONLY_PRECISION in cause
            print(f"{case.name}: {classes[case]}{f': {cause}' * bool(cause)}", flush=True)
    counts = Counter(classes.values())
    print()
    for name in (NOT_RUN, OUT_OF_SCOPE, AGREES, REFUSED, WARNED, SILENT):
        print(f"{counts[name]:4} {name}")
    in_scope = len(classes) - counts[NOT_RUN] - counts[OUT_OF_SCOPE]
    print(f"{counts[AGREES]} of {in_scope} agree: {counts[AGREES] / max(in_scope, 1):.1%}.")
    print(f"In {left_out} of those, a warning says that a call of Dynare's functions is left out.")
    print(f"In {imprecise} of those that differ, {ONLY_PRECISION}.")
    share = counts[AGREES] / max(in_scope + toolbox, 1)
    print(f"{toolbox} are out of scope for {TOOLBOX}. With them, the share is {share:.1%}.")
    pairs = []
    for case, ours, theirs in (
        timings([c for c in classes if classes[c] == AGREES]) if options.time else ()
    ):
        pairs.append((ours, theirs))
        print(f"{case.name}: {ours:.2f} CPU seconds, and Dynare {theirs:.2f}", flush=True)
    if pairs:
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        faster = sum(mine < other for mine, other in pairs)
        print(f"Medians: {ours:.2f} against {theirs:.2f}. Faster on {faster} of {len(pairs)}.")


if __name__ == "__main__":
    main()

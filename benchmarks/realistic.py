"""Times realistic models beside a release of dsgegen and beside OG-Core, and prints the tables.

python benchmarks/realistic.py --release FOLDER [--og-core FOLDER] [--model FILE[:SCENARIO]]

A time is that of a warm process, from the scenario's data files to a verified DataFrame.
"""

import json
import re
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import long_table
import numpy as np
import pandas as pd
import stylised
import wide_table
from ruamel.yaml import YAML
from table_text import table_head, table_row
from worker import CHECKOUT, RefusedError, Work, Worker

FISCAL = Work(str(CHECKOUT / "models" / "olg_fiscal.yaml"), "ageing")
_ROUNDS, _PATIENCE = 5, 5.0
"""The most turns that two workers take, and the total seconds after which they stop sooner."""


@dataclass(frozen=True)
class Setup:
    """The command-line options that the parts of this benchmark share."""

    release: Path | None
    og_core: Path | None
    time_og_core: Path | None
    models: tuple[str, ...]
    cpu: bool

    @property
    def python(self) -> Path:
        """The release's interpreter. Links are not resolved, which would leave its environment."""
        assert self.release is not None
        path = self.release.absolute()
        return path / ".venv" / "bin" / "python" if path.is_dir() else path

    @property
    def og_work(self) -> Work:
        """The transition of OG-Core's default economy."""
        assert self.og_core is not None
        return Work(str(self.og_core.resolve() / "model.yaml"))


def _in_turns(first: Worker, second: Worker, cpu: bool) -> tuple[float, float]:
    """Returns each worker's seconds, from the round with the median ratio.

    The workers take turns because the machine's speed drifts.
    """
    rounds: list[tuple[float, float]] = []
    while len(rounds) < _ROUNDS and sum(map(sum, rounds)) < _PATIENCE:
        rounds.append((first.seconds(cpu), second.seconds(cpu)))
    return sorted(rounds, key=lambda each: each[1] / each[0])[(len(rounds) - 1) // 2]


def _difference(found: Any, expected: Any) -> float:
    """Returns the largest difference, relative to the expected value or to 1."""
    return float(np.max((found - expected).abs() / np.maximum(expected.abs(), 1)))


def _beside_release(setup: Setup, title: str, works: dict[str, Work]) -> Iterator[str]:
    """Yields a table of this checkout's solve time against the release's, a row for each work."""
    yield table_head(
        title, "Equations", "dsgegen", "The release", "Ratio", "Peak memory", "Difference"
    )
    ratios = []
    for name, work in works.items():
        with ExitStack() as stack:
            try:
                ours = stack.enter_context(Worker(work))
            except RefusedError as error:
                ratios.append(0.0)
                yield table_row(name, "", f"Refused: {error}", "", "0x", "", "")
                continue
            try:
                theirs = stack.enter_context(Worker(work, setup.python))
            except RefusedError:
                cells, gap = (f"{ours.seconds(setup.cpu):.3g} s", "Refused", ""), ""
            else:
                new, old = _in_turns(ours, theirs, setup.cpu)
                ratios.append(old / new)
                cells = f"{new:.3g} s", f"{old:.3g} s", f"{old / new:.1f}x"
                half = len(ours.paths) // 2  # near the horizon, terminal conditions may differ
                gap = f"{_difference(ours.paths[:half], theirs.paths[:half]):.0e}"
            yield table_row(name, f"{ours.equations:,}", *cells, f"{ours.megabytes:,.0f} MB", gap)
    for name, summary in (("Median", statistics.median), ("Worst", min)) if ratios else ():
        yield table_row(f"**{name}**", "", "", "", f"**{summary(ratios):.1f}x**", "", "")


def realistic(setup: Setup) -> Iterator[str]:
    """Yields the table of the realistic models beside the release, and the OG-Core check."""
    works = {"`og_core`": setup.og_work} if setup.og_core else {}
    works["`olg_fiscal`, `ageing`"] = FISCAL
    for given in setup.models:
        file, _, scenario = given.partition(":")
        title = ", ".join(f"`{Path(each).name}`" for each in (file, scenario) if each)
        if Path(scenario).is_file():
            scenario = str(Path(scenario).resolve())
        works[title] = Work(str(Path(file).resolve()), scenario or None)
    yield from _beside_release(setup, "Realistic model", works)
    yield ""
    yield _beside_og_core(setup) if setup.og_core else "`og_core` is left out: it needs --og-core."


def _beside_og_core(setup: Setup) -> str:
    """Returns sentences that compare our steady state, and optionally path and time, with
    OG-Core's.
    """
    folder = Path(setup.og_work.model).parent
    if setup.time_og_core:
        script = Path(__file__).with_name("og_core.py")
        subprocess.run([setup.time_og_core, script, folder, "--time"], check=True)
    with Worker(setup.og_work) as ours:
        seconds = statistics.median(ours.seconds(setup.cpu) for _ in range(3))
    steady = pd.Series(json.loads((folder / "steady_state.json").read_text()))
    gap = _difference(ours.steady_state[steady.index], steady)
    text = f"`og_core` is solved by {ours.method}. Its steady state is {gap:.0e} from OG-Core's."
    if not setup.time_og_core:
        return text
    timed = json.loads((folder / "timed.json").read_text())
    theirs, paths = timed["cpu" if setup.cpu else "wall"], pd.DataFrame(timed["paths"])
    paths.index += 1
    found = ours.paths.loc[paths.index, paths.columns]
    early, late = (_difference(found.loc[t:], paths.loc[t:]) for t in (1, 50))
    return (
        f"{text} Its path is {early:.0e} from OG-Core's, and {late:.0e} from period 50. It takes"
        f" {seconds:.3g} s, and OG-Core {theirs:,.0f} s: **{theirs / seconds:,.0f}x**."
    )


def unslowed(setup: Setup) -> Iterator[str]:
    """Yields the table of the stylised models beside the release, to show any that got slower."""
    with tempfile.TemporaryDirectory() as scratch:
        works = {}
        for key, row in stylised.rows(long=False).items():
            case, model = row.case, row.case.model
            if "\n" in model:
                Path(model := f"{scratch}/{key}.yaml").write_text(case.model, encoding="utf-8")
            works[row.title] = Work(model, case.scenario, case.periods, case.sizes)
        yield from _beside_release(setup, "Stylised model", works)


def _with_more_types(work: Work, folder: str, types: str, ability: str, *shares: str) -> Work:
    """Writes a copy of the model to `folder` with each household type split into ten.

    The ten divide the parameters named in `shares`, and differ a little in the parameter `ability`.
    """
    file, yaml = Path(work.model), YAML(typ="safe")
    document = yaml.load(file)
    parameters = document["parameters"]
    for key, entry in parameters.items():
        name, value = key.partition("[")[0], entry["value"] if isinstance(entry, dict) else entry
        if name == "J":
            parameters[key] = 10 * value
        elif re.search(rf"\[{types}\b", key):
            factors = np.linspace(0.9, 1.1, 10) if name == ability else np.ones(10)
            copies = np.kron(np.transpose(value), factors / 10 if name in shares else factors)
            parameters[key] = copies.T.tolist()
    for data in file.parent.glob("*.csv"):
        shutil.copy(data, folder)
    yaml.sort_base_mapping_type_on_output = False
    yaml.dump(document, Path(folder, file.name))
    return replace(work, model=str(Path(folder, file.name)))


def scaling(setup: Setup) -> Iterator[str]:
    """Yields the table of time and memory at ten times the horizon, and ten times the types.

    Memory is the process's peak, less what it holds after solving a tiny model.
    """
    yield table_head("Model", "Ten times the", "Time", "Memory")
    models = {"olg_fiscal": (FISCAL, ("type", "level", "lam"))}
    if setup.og_core:
        models = {"og_core": (setup.og_work, ("group", "e", "lambdas", "eta")), **models}
    for name, (work, names) in models.items():
        with tempfile.TemporaryDirectory() as scratch, Worker(work) as usual:
            for what, larger in {
                "horizon": replace(work, periods=10 * (len(usual.paths) - 1)),
                "types": _with_more_types(work, scratch, *names),
            }.items():
                try:
                    with Worker(larger) as large:
                        short, long = _in_turns(usual, large, setup.cpu)
                except RefusedError as error:
                    yield table_row(f"`{name}`", what, f"Refused: {error}", "")
                    continue
                little, much = (each.megabytes - each.idle_megabytes for each in (usual, large))
                time = f"{long / short:.1f} times, {long:.3g} s"
                yield table_row(
                    f"`{name}`", what, time, f"{much / little:.1f} times, {much:,.0f} MB"
                )


PARTS: dict[str, Callable[[Setup], Iterator[str]]] = {
    "realistic": realistic,
    "unslowed": unslowed,
    "scaling": scaling,
    "table": lambda setup: wide_table.table(setup.cpu),
    "long_table": lambda setup: long_table.table(setup.cpu),
}


def show(setup: Setup, parts: Sequence[str]) -> None:
    """Prints the named `parts`, skipping any that needs a release if none was given."""
    if setup.time_og_core and not setup.og_core:
        raise click.UsageError("--time-og-core needs --og-core.")
    for name in (name for name in PARTS if name in parts):
        if name in ("realistic", "unslowed") and setup.release is None:
            print(f"The part '{name}' is left out: it needs --release.")
        else:
            for line in PARTS[name](setup):
                print(line, flush=True)
        print()


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds a Click option to `command` for each field of `Setup`."""
    path = click.Path(exists=True, path_type=Path)
    for option in (
        click.option("--cpu", is_flag=True, help="Count CPU seconds, for a machine that is busy."),
        click.option(
            "--model",
            "models",
            multiple=True,
            metavar="FILE[:SCENARIO]",
            help="A further realistic model, with a scenario's name or file. May be repeated.",
        ),
        click.option(
            "--time-og-core",
            type=path,
            metavar="PYTHON",
            help="Also time OG-Core, under this Python. It takes over half an hour.",
        ),
        click.option("--og-core", type=path, help="The folder that og_core.py wrote."),
        click.option("--release", type=path, help="A release's folder with .venv, or its Python."),
    ):
        command = option(command)
    return command


@click.command(help=__doc__)
@options
@click.option("--only", multiple=True, type=click.Choice(list(PARTS)), help="May be repeated.")
def main(only: tuple[str, ...], **given: Any) -> None:
    show(Setup(**given), only or list(PARTS))


if __name__ == "__main__":
    main()

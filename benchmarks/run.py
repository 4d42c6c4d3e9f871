"""Times dsgegen beside its peers in one run, compares their answers, and prints the tables.

python benchmarks/run.py [--release FOLDER --og-core FOLDER] [--published FOLDER] [--long]
    [--chroot FOLDER]

The realistic and the published models come first. Each needs its option, or is left out.
"""

import statistics
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import alternatives
import click
import growth
import module
import numpy as np
import pandas as pd
import peer
import policy
import published
import realistic
import risk
import solving
import sweeping
import systems
import waiting
from peer import Job
from solving import Measurement
from stylised import BUST, HERE, Row, rows

AGREEMENT = 1e-7
ROUNDS = 3


def difference(paths: pd.DataFrame, expected: pd.DataFrame) -> float:
    """Returns the largest relative difference from `expected`.

    Only the periods in `expected` count, since the terminal conditions differ near the horizon.
    """
    found = paths.loc[expected.index, expected.columns]
    return float(((found - expected).abs() / np.maximum(expected.abs(), 1)).to_numpy().max())


def disagreement(paths: pd.DataFrame, expected: pd.DataFrame) -> float:
    """Returns the `difference`, and stops the run if it is large."""
    if not (gap := difference(paths, expected)) <= AGREEMENT:
        raise SystemExit(f"The answers differ by {gap:.1e}.")
    return gap


def table(name: str) -> pd.DataFrame:
    """Returns the reference paths stored as `tests/reference/NAME.csv`."""
    frame = pd.read_csv(HERE.parent / "tests" / "reference" / f"{name}.csv", index_col=0)
    return frame.rename(columns=peer.indexed)


def in_turns(row: Row, job: Job) -> tuple[Measurement, float, pd.DataFrame]:
    """Times both programs alternately. Returns our measurement, Dynare's seconds and its path.

    The figures are from the round with the median ratio, and the path is cut at half the horizon.
    Options that give another path are dropped, and one must be left. Under `block, bytecode`,
    Dynare 7.2 reports success on `olg_demography` with residuals of 1e-2 in its own equations.
    """
    options, rounds = peer.options_of(job), []
    for _ in range(ROUNDS if row.repeats > 1 else 1):
        ours, tried = solving.measure(row.case), {}
        for each in options:
            try:
                seconds, path = peer.solve(job, each, row.repeats)
            except RuntimeError as error:
                print(f"{each}: {error}", file=sys.stderr)
                continue
            first_half = path.loc[: row.case.periods // 2]
            if (gap := difference(ours.paths, first_half)) <= AGREEMENT:
                tried[each] = seconds, first_half
            else:
                print(f"Dropped {each} for {row.title}: it differs by {gap:.1e}.", file=sys.stderr)
        if not tried:
            raise SystemExit(f"Under no options does Dynare find our path for {row.title}.")
        options = (min(tried, key=lambda each: statistics.median(tried[each][0])),)
        seconds, first_half = tried[options[0]]
        rounds.append((ours, statistics.median(seconds), first_half))
    print(f"Dynare's best options for {row.title}: {options[0]}", file=sys.stderr)
    return sorted(rounds, key=lambda found: found[1] / found[0].seconds)[len(rounds) // 2]


def solve_rows(chosen: dict[str, Row]) -> tuple[dict[str, Measurement], dict[str, float]]:
    """Prints the stylised models' table. Returns our measurements and Dynare's seconds, by row."""
    tables = {
        "agents": "olg_cohorts/baby_bust_1x60",
        "chains": "olg_demography/ageing",
        "10x60": "olg_cohorts/baby_bust_10x60",
        "mod": "olg_cohorts/baby_bust_10x60",
    }
    ours: dict[str, Measurement] = {}
    theirs: dict[str, float] = {}
    print("| Work | dsgegen | Dynare | Ratio | Over the floor | Peak memory | Difference |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for key, row in chosen.items():
        expected = table(tables[key]) if key in tables else None
        if row.job is None:
            ours[key] = solving.measure(row.case)
        else:
            ours[key], theirs[key], expected = in_turns(row, row.job)
        found = ours[key]
        if not found.residual <= 1e-10:
            raise SystemExit(f"{row.title}: residual {found.residual:.1e} by {found.method}.")
        if key in theirs:
            ratio = f"{theirs[key] / found.seconds:,.0f}x"
        else:
            base = rows(False)[row.over or key]
            ratio = f"{solving.times_as_long(row.case, base.case):.1f} times {base.title}"
        cells = (
            row.title,
            f"{1000 * found.seconds:,.0f} ms",
            f"{theirs[key]:.3g} s" if key in theirs else "",
            ratio,
            f"{found.seconds / found.residual_seconds:.0f}",
            f"{found.megabytes:,.0f} MB",
            f"residual {found.residual:.0e}"
            if expected is None
            else f"{disagreement(found.paths, expected):.0e}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)
    return ours, theirs


def wait_rows() -> None:
    """Prints the table of the times that whole commands take."""
    seconds, paths = waiting.measure()
    disagreement(paths, table("olg_demography/ageing"))
    print(
        f"\n| Whole process | Time | Over Dynare's {seconds['dynare']:.2f} s |\n| --- | --- | --- |"
    )
    for key, title in {
        "first": "The first run on a machine",
        "later": "Any later run, of a new model too",
        "help": "`dsgegen --help`",
    }.items():
        print(f"| {title} | {seconds[key]:.2f} s | {seconds[key] / seconds['dynare']:.2f} |")
    print(f"\nThe first run of `olg_cohorts` on a machine: {seconds['first cohorts']:.1f} s.")
    first, later = seconds["first README"], seconds["later README"]
    print(f"\nThe README's job, with its figure: {first:.1f} s at first, and {later:.1f} s later.")
    small, large = seconds["build 1"], seconds["build 10"]
    print(f"\nBuilding: {small:.1f} s at 1x60, {large:.1f} s at 10x60, {large / small:.2f} times.")


def draw(
    path: Path, ours: dict[str, Measurement], theirs: dict[str, float], chosen: dict[str, Row]
) -> None:
    """Saves a figure of solve time against the number of equations and of periods."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    panels = (
        ("olg_cohorts, 300 periods", "Equations", {k: ours[k].equations for k in ours if "x" in k}),
        (
            "olg_demography",
            "Periods",
            {k: chosen[k].case.periods for k in ("ageing", "5000", "50000")},
        ),
    )
    for axes, (title, label, sizes) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        timed = [key for key in sizes if key in theirs]
        axes.loglog(
            [sizes[k] for k in timed],
            [theirs[k] for k in timed],
            "s--",
            color="#D55E00",
            label="Dynare",
        )
        axes.loglog(
            sizes.values(), [ours[k].seconds for k in sizes], "o-", color="#0072B2", label="dsgegen"
        )
        axes.set(title=title, xlabel=label)
        axes.set_xticks(list(sizes.values()), [f"{size:,}" for size in sizes.values()])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Seconds to solve")
    figure.axes[1].legend(frameon=False)
    figure.savefig(path, dpi=130)


@click.command(help=__doc__)
@click.option("--long", is_flag=True, help="Also run Dynare at 10x60, which takes it many minutes.")
@click.option(
    "--only",
    multiple=True,
    type=click.Choice(
        [
            *realistic.PARTS,
            "published",
            *rows(False),
            "waiting",
            "reading",
            "alternatives",
            "module",
            "growth",
            "risk",
            "sweep",
            "policy",
        ]
    ),
)
@realistic.options
@systems.option
@risk.options
@click.option(
    "--published",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of published .mod files.",
)
@click.option("--figure", type=click.Path(path_type=Path), help="Draw time against size.")
def main(
    long: bool, only: tuple[str, ...], folder: Path | None, figure: Path | None, **given: Any
) -> None:
    if figure and only:
        raise click.UsageError("The figure needs every row.")
    peers = given.pop("by_hand"), given.pop("sequence_jacobian")
    setup, parts = realistic.Setup(**given), only or realistic.PARTS
    realistic.show(setup, [part for part in parts if part == "realistic"])
    if "published" in only or not only:
        if folder is None:
            print("The published models are left out: they need --published.\n")
        else:
            print(published.table(published.measure(folder, cpu=setup.cpu)), end="\n\n")
    realistic.show(setup, [part for part in parts if part != "realistic"])
    chosen = {key: row for key, row in rows(long).items() if key in only or not only}
    ours, theirs = solve_rows(chosen) if chosen else ({}, {})
    if figure:
        draw(figure, ours, theirs, chosen)
    if "waiting" in only or not only:
        wait_rows()
    if "reading" in only or not only:
        own, other = waiting.reading(replace(BUST, macros=("-DCOUNTRIES=10",)))
        print(f"\nReading 10x60's .mod file: {own:.1f} s, and {other:.1f} s in Dynare.")
    if "alternatives" in only or not only:
        for line in alternatives.tables(setup.og_core):
            print(line, flush=True)
    if "module" in only or not only:
        print("", *module.tables(setup.release), sep="\n")
    if "growth" in only or not only:
        print("", *growth.table(), sep="\n")
    if "policy" in only or not only:
        print("", *policy.table(), sep="\n")
    if "risk" in only or not only:
        print("", *risk.table(*peers, setup.cpu), sep="\n")
    if "sweep" in only or not only:
        one, two = sweeping.measure().values()
        print(
            f"\nSweep: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f} times as fast."
        )


if __name__ == "__main__":
    main()

"""The folder that holds a sweep's finished batches until all are done."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats
from dsgegen.support.csv_cells import csv_line
from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file
from dsgegen.sweeps.batches import PointResult, is_whole, outcomes_in, paths_in
from dsgegen.sweeps.points import Points


class Store:
    def __init__(self, folder: Path, points: Points, batch_size: int) -> None:
        self.folder = folder
        self._points, self._size = points, batch_size
        self._count = -(-len(points.values) // batch_size)

    def open(self, digest: str, restart: bool) -> list[int]:
        """The batches that are still to do. `digest` stands for all the sweep's inputs."""
        mark = self.folder / "inputs"
        known = mark.read_bytes() if mark.is_file() else None
        if known is None and any(not f.name.endswith(".tmp") for f in self.folder.glob("*")):
            raise InputError(f"{self.folder} exists, and is not a sweep's. Move it first.")
        if known is not None and restart:
            self.remove()
        elif known not in (None, digest.encode()):
            raise InputError(
                f"{self.folder} holds part of a sweep with another model, scenario, set of points"
                " or version. Run that one to its end, or discard it with --restart."
            )
        with output_file(mark) as scratch:
            scratch.write_text(digest)
        return [number for number in range(self._count) if not is_whole(self._file(number))]

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def count_done(self) -> int:
        return sum(len(self.points_of(n)) for n in range(self._count) if self._file(n).is_file())

    def points_of(self, batch: int) -> Floats:
        return self._points.values[batch * self._size : (batch + 1) * self._size]

    def add(self, batch: int, content: bytes) -> None:
        with output_file(self._file(batch)) as scratch:
            scratch.write_bytes(content)

    def outcomes(self) -> Iterator[tuple[list[float], PointResult]]:
        for batch in range(self._count):
            found = outcomes_in(self._file(batch))
            yield from zip(self.points_of(batch).tolist(), found, strict=True)

    def columns(self) -> list[str]:
        """Of all points together. They differ only if a size is varied."""
        groups: dict[str, dict[str, None]] = {}
        for _, outcome in self.outcomes():
            for column in outcome.columns or ():
                groups.setdefault(column.partition("[")[0], {})[column] = None
        return [column for group in groups.values() for column in group]

    def headings(self) -> list[str]:
        """For the varied names. An exogenous series already has a column under its own."""
        taken = {*self.columns(), "period", "residual", "failure", "warnings"}
        return [name + "_varied" * (name in taken) for name in self._points.names]

    def tables(self, calendar: Calendar) -> Iterator[Table]:
        """One for each batch."""
        place_of = {column: place for place, column in enumerate(self.columns())}
        headings = self.headings()
        for batch in range(self._count):
            numbers, periods, tables = list[int](), list[int | str](), []
            for number, columns, values in paths_in(self._file(batch)):
                numbers += [number] * len(values)
                periods += calendar.labels(len(values))
                tables.append(np.full((len(place_of), len(values)), np.nan))
                tables[-1][[place_of[column] for column in columns]] = values.T
            if tables:
                index = dict(zip(headings, self.points_of(batch)[numbers].T.tolist(), strict=True))
                yield Table({**index, "period": periods}, list(place_of), np.hstack(tables).T)

    def write_outcomes(self, path: Path) -> None:
        with output_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(csv_line([*self.headings(), "residual", "failure", "warnings"]) + "\n")
            for point, each in self.outcomes():
                cells = [*point, each.residual, each.failure, "\n".join(each.warnings)]
                file.write(csv_line(cells) + "\n")

    def _file(self, batch: int) -> Path:
        return self.folder / f"{batch}.zip"

"""The result of a sweep."""

from __future__ import annotations

import io
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsgegen.results.notebook import summary_html
from dsgegen.results.table import Table
from dsgegen.support.csv_cells import unmarked
from dsgegen.support.errors import counted

if TYPE_CHECKING:
    import pandas as pd


class Sweep:
    """`Model.sweep` makes one."""

    file: Path | None
    record: dict[str, Any]
    """What produced the result, and how many points `failed`. It is saved with it."""

    def __init__(
        self,
        file: Path | None,
        outcomes: Path,
        varied: list[str],
        record: dict[str, Any],
        tables: Iterable[Table] | None,
    ) -> None:
        self.file, self.record = file and file.absolute(), record
        self._outcomes, self._varied = outcomes.read_bytes(), varied
        self._tables = list(tables or ())

    def __repr__(self) -> str:
        return f"<dsgegen.Sweep {sweep_headline(self)}>"

    def _repr_html_(self) -> str:
        first = self.points[[*self._varied, "residual"]].head(20)
        table = Table.of("point", list(first.index), list(first.columns), first.to_numpy())
        more = f"The first {len(first)} points:" * (len(first) < len(self.points))
        return summary_html(sweep_headline(self), [more], table)

    @cached_property
    def points(self) -> pd.DataFrame:
        """For each point its values and residual, why it failed if it did, and any warnings."""
        return _read_csv(io.BytesIO(self._outcomes), ("failure", "warnings"))

    @cached_property
    def paths(self) -> pd.DataFrame:
        """All the paths at once, indexed by the varied names and the period."""
        import pandas as pd

        if self.file is None:
            return pd.concat(table.frame(copy=False) for table in self._tables)
        if self.file.suffix.lower() == ".csv":
            frame = _read_csv(self.file, ())
        else:
            frame = (pd.read_excel if self.file.suffix.lower() == ".xlsx" else pd.read_parquet)(
                self.file
            )
        return frame.set_index([*self._varied, "period"])


def sweep_headline(sweep: Sweep) -> str:
    """Returns one line with a sweep's model, scenario, number of points solved and residual."""
    record = sweep.record
    return (
        f"{record['model']}: {record['scenario_name']}, {record['points'] - record['failed']:,}"
        f" of {counted(record['points'], 'point')} solved, to a residual of"
        f" {record['residual']:.1e}"
    )


def _read_csv(source: Path | io.BytesIO, texts: tuple[str, ...]) -> pd.DataFrame:
    """Through text, since pandas' own reader may lose a number's last digit."""
    import pandas as pd

    frame = pd.read_csv(source, dtype=object, keep_default_na=False)
    for name in frame.columns.difference([*texts, "period"]):
        frame[name] = frame[name].where(frame[name] != "", "nan").astype(float)
    for name in texts:
        frame[name] = frame[name].map(unmarked).astype(object)
    is_numbered = "period" in frame and not frame["period"].str.contains("Q").any()
    return frame.astype({"period": int}) if is_numbered else frame

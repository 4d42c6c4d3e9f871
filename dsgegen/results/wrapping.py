"""How the rest of dsgegen reaches the plain data inside a public result.

The members of `Run`, `Solution` and `Diagnosis` return pandas objects, and pandas takes longer to
import than most models take to solve. Commands and reports therefore work on the data behind them.
"""

from typing import Protocol, TypeVar

_Data = TypeVar("_Data", covariant=True)


class _Wrapper(Protocol[_Data]):
    @property
    def _data(self) -> _Data: ...


def data_of(result: _Wrapper[_Data]) -> _Data:
    """Returns the `RunData`, `SolutionData` or `DiagnosisData` inside a public result."""
    return result._data

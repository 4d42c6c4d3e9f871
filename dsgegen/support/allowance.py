"""Limits the work that a caller spends on one attempt, however deep the solvers' own retries go.

Work is counted in rounds of some dozens of households' steps, and so is alike on any machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_TOO_LONG = "The households' steady state was not found soon enough."


@dataclass
class _Allowance:
    left: float


_open: ContextVar[tuple[_Allowance, ...]] = ContextVar("open", default=())


class _OverdrawnError(Exception):
    """Unwinds the solvers. It is no `SolveError`, which would start their fallbacks."""


@contextmanager
def allowing(rounds: float, message: str = _TOO_LONG) -> Iterator[None]:
    """Raises `SolveError` with `message` once the `with` block has spent more than `rounds`."""
    own = _Allowance(rounds)
    token = _open.set((*_open.get(), own))
    try:
        yield
    except _OverdrawnError as error:
        if error.args[0] is not own:
            raise
        raise SolveError(message, kind=Trouble.HOUSEHOLDS) from None
    finally:
        _open.reset(token)


def spend(rounds: float) -> None:
    """Charges some work to every allowance that is open."""
    for each in _open.get():
        each.left -= rounds
        if each.left < 0:
            raise _OverdrawnError(each)

"""The errors and warnings that users see, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Sequence
from copy import copy
from typing import TypeVar

from dsgegen.support.troubles import Trouble


class Error(Exception):
    """The base class of `InputError` and `SolveError`: every error that a user can cause.

    Its message is written for the user, and can be shown as it is. If the manual's page "When it
    does not solve" has a section on this kind of error, the message's last line names that section.

    Examples
    --------
    >>> try:
    ...     dsgegen.load("rbc_habit").simulate("bust")
    ... except dsgegen.Error as error:
    ...     print(error)
    There is no scenario or scenario file 'bust'. The model has: boom.
    """

    def __init__(self, *args: object, kind: Trouble | None = None) -> None:
        super().__init__(*args)
        self._kind = kind

    def __str__(self) -> str:
        reason = reason_of(self)
        return reason if self._kind is None else f"{reason}\n{self._kind.pointer}"

    def _render_traceback_(self) -> list[str]:
        """Returns what IPython shows in place of a traceback through dsgegen's own code."""
        from dsgegen.support.notebook import error_lines

        return error_lines(self)


class InputError(Error):
    """A model, scenario, data file or argument is invalid. Commands exit with status 2.

    The message shows the place of the mistake where that is known, and may list several mistakes.

    Examples
    --------
    >>> try:
    ...     dsgegen.load("rbc_habit").with_parameters(beta=0.98)
    ... except dsgegen.InputError as error:
    ...     print("Did you mean 'betta'?" in str(error))
    True
    """


class SolveError(Error):
    """The input is well formed, but no solution was found. Commands exit with status 1.

    The steady state, the first-order solution or a transition path may be what failed.

    Examples
    --------
    >>> try:
    ...     dsgegen.load("rbc_habit").with_parameters(rhoA=1.1).solve()
    ... except dsgegen.SolveError as error:
    ...     print(error)
    The Blanchard-Kahn conditions fail: too many unstable roots...
    See "No single stable path" in the manual (docs/troubleshooting.md).
    """


class ModelWarning(UserWarning):
    """The category of dsgegen's warnings: a result was computed, but may not be what was meant.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     run = dsgegen.load("rbc_habit").simulate("boom", periods=15)
    >>> print(caught[0].category.__name__, caught[0].message)
    ModelWarning The path has not settled...
    """


_AnyError = TypeVar("_AnyError", bound=Error)


def reason_of(error: Error) -> str:
    """Returns an error's message without the line that points to the manual."""
    return Exception.__str__(error)


def kind_of(error: Error) -> Trouble | None:
    """Returns an error's kind, if the manual has a section on it."""
    return error._kind


def reworded(error: _AnyError, reason: str, kind: Trouble | None = None) -> _AnyError:
    """Returns a copy of `error` with another reason, and of its kind unless `kind` is given."""
    other = copy(error)
    other.args, other._kind = (reason,), kind or error._kind
    return other


class ErrorCollector:
    """A collector of input errors, so that one run reports all of them."""

    _MOST_SHOWN = 10

    def __init__(self) -> None:
        self._messages: dict[str, Trouble | None] = {}

    def add(self, error: InputError) -> None:
        """Records an error, unless an error with the same message is already recorded."""
        self._messages[reason_of(error)] = kind_of(error)

    def gathered(self) -> "ErrorCollector":
        """Returns a context manager that records and suppresses an `InputError`."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.add(error)
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        """Raises one `InputError` with the first ten recorded messages, if any were recorded."""
        messages = list(self._messages)
        if len(messages) > self._MOST_SHOWN:
            messages[self._MOST_SHOWN :] = [f"... and {len(messages) - self._MOST_SHOWN} more."]
        if messages:
            kind = next(filter(None, self._messages.values()), None)
            raise InputError("\n\n".join(messages), kind=kind)


def suggestion(name: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """Returns " Did you mean 'x'?" for the `known` x closest to `name`, or "" if none is near."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    nearest = nearest or difflib.get_close_matches(name, names, n=1, cutoff=likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Sequence[str], most: int = 8) -> str:
    """Returns the first `most` items joined by commas, and counts the rest: "a, b and 5 more"."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def counted(number: int, noun: str) -> str:
    """Returns a number with its noun in the singular or plural: "1 root" or "1,200 roots"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")

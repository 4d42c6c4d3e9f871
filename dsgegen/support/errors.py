"""The errors and warnings that users see, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Sequence


class Error(Exception):
    """Base of every error that a user can cause."""


class InputError(Error):
    """Something is wrong before any equation is evaluated. Commands exit with status 2."""


class SolveError(Error):
    """The input is well formed, but no solution was found. Commands exit with status 1."""


class ModelWarning(UserWarning):
    """The result stands, but may not be what the user meant."""


class Mistakes:
    """Gathers input errors, so that one run reports all of them."""

    _MOST_SHOWN = 10

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    def add(self, error: InputError) -> None:
        self._messages[str(error)] = None

    def gathered(self) -> "Mistakes":
        """A context in which an input error is noted instead of raised."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.add(error)
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        messages = list(self._messages)
        if len(messages) > self._MOST_SHOWN:
            messages[self._MOST_SHOWN :] = [f"... and {len(messages) - self._MOST_SHOWN} more."]
        if messages:
            raise InputError("\n\n".join(messages))


def suggestion(name: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence naming the nearest of `known`, or nothing if none is near."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    nearest = nearest or difflib.get_close_matches(name, names, n=1, cutoff=likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Sequence[str], most: int = 8) -> str:
    """`a, b, c and 5 more`."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")

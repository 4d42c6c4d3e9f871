"""The commands of a .mod file that fail, gathered so that each reason is given once."""

from collections.abc import Callable

from dsgegen.formats.mod.state import Computation
from dsgegen.pipeline.mod_models import ModFileModels
from dsgegen.support.errors import Error, SolveError, counted, listing

_MOST_REASONS = 5


def title_of(computation: Computation) -> str:
    return f"{computation.command.word} (line {computation.command.span.line_number})"


def _subject(*titles: str) -> str:
    if len(titles) > _MOST_REASONS:
        return f"{listing(titles, _MOST_REASONS)} were"
    return f"{listing(titles[:-1])} and {titles[-1]} were" if titles[1:] else f"{titles[0]} was"


class Failures:
    def __init__(
        self, readings: ModFileModels, carry_out: Callable[[ModFileModels, Computation], None]
    ) -> None:
        """`carry_out` repeats a command, in a copy of the file that has a suspected slip mended."""
        self._readings, self._carry_out = readings, carry_out
        self._by_reason: dict[str, tuple[Error, list[Computation]]] = {}

    def add(self, computation: Computation, error: Error) -> None:
        self._by_reason.setdefault(str(error), (error, []))[1].append(computation)

    def tell_of(self, reason: str) -> bool:
        return any(reason in each for each in self._by_reason)

    def raise_any(self) -> None:
        if not (failures := list(self._by_reason.values())):
            return
        titles: dict[str, dict[str, None]] = {}
        for error, computations in failures[:_MOST_REASONS]:
            if isinstance(error, SolveError):
                error = self._with_cause(error, computations[0])
            titles.setdefault(str(error), {}).update(dict.fromkeys(map(title_of, computations)))
        messages = [f"{_subject(*names)} not carried out.\n{why}" for why, names in titles.items()]
        if rest := sum(len(computations) for _, computations in failures[_MOST_REASONS:]):
            messages.append(f"... and {counted(rest, 'more command')}.")
        raise type(failures[0][0])("\n\n".join(messages))

    def _with_cause(self, error: SolveError, computation: Computation) -> SolveError:
        place = self._readings.program.computations.index(computation)

        def repeat(other: ModFileModels) -> None:
            if len(other.program.computations) != len(self._readings.program.computations):
                raise error
            self._carry_out(other, other.program.computations[place])

        return self._readings.with_cause(error, repeat)

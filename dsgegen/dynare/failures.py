"""Collects the errors of a .mod file's commands, so that each distinct reason is reported once."""

from collections.abc import Callable

from dsgegen.formats.mod.state import Computation
from dsgegen.pipeline.mod_file.models import ModFileModels
from dsgegen.support.errors import Error, SolveError, counted, kind_of, listing, reason_of, reworded

_MOST_REASONS = 5


def title_of(computation: Computation) -> str:
    """Returns a command's name and line number, such as "steady (line 12)"."""
    return f"{computation.command.word} (line {computation.command.span.line_number})"


def _sentence_subject(*titles: str) -> str:
    """Returns the start of a sentence about some commands: "A was", or "A and B were"."""
    if len(titles) > _MOST_REASONS:
        return f"{listing(titles, _MOST_REASONS)} were"
    return f"{listing(titles[:-1])} and {titles[-1]} were" if titles[1:] else f"{titles[0]} was"


class Failures:
    """The commands of a .mod file that failed, grouped by their error messages.

    `carry_out` runs one command silently. It is used to look for the cause of a failure, by
    repeating the command in a copy of the file in which a suspected mistake is corrected.
    """

    def __init__(
        self, models: ModFileModels, carry_out: Callable[[ModFileModels, Computation], None]
    ) -> None:
        self._models, self._carry_out = models, carry_out
        self._by_reason: dict[str, tuple[Error, list[Computation]]] = {}

    def add(self, computation: Computation, error: Error) -> None:
        """Records that a command failed with this error."""
        self._by_reason.setdefault(reason_of(error), (error, []))[1].append(computation)

    def mentions(self, reason: str) -> bool:
        """Returns whether any recorded error message contains the text `reason`."""
        return any(reason in each for each in self._by_reason)

    def raise_any(self) -> None:
        """Raises one error that lists the failures, if any. Its type is the first failure's."""
        if not (failures := list(self._by_reason.values())):
            return
        titles: dict[str, dict[str, None]] = {}
        kind = None
        for error, computations in failures[:_MOST_REASONS]:
            if isinstance(error, SolveError):
                error = self._with_cause(error, computations[0])
            kind = kind or kind_of(error)
            titles.setdefault(reason_of(error), {}).update(
                dict.fromkeys(map(title_of, computations))
            )
        messages = [
            f"{_sentence_subject(*names)} not carried out.\n{why}" for why, names in titles.items()
        ]
        if rest := sum(len(computations) for _, computations in failures[_MOST_REASONS:]):
            messages.append(f"... and {counted(rest, 'more command')}.")
        raise reworded(failures[0][0], "\n\n".join(messages), kind)

    def _with_cause(self, error: SolveError, computation: Computation) -> SolveError:
        """Returns an error that names the mistake in the file behind `error`, or else `error`."""
        place = self._models.program.computations.index(computation)

        def repeat(other: ModFileModels) -> None:
            if len(other.program.computations) != len(self._models.program.computations):
                raise error
            self._carry_out(other, other.program.computations[place])

        return self._models.with_cause(error, repeat)

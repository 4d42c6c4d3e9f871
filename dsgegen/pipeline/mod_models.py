"""The models that one .mod file gives: one for each kind of computation."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dsgegen.formats.mod.matlab.values import EVERYTHING, Value
from dsgegen.formats.mod.program import ModelAtComputation, ModFile, Program
from dsgegen.formats.mod.specs import SteadyLevels
from dsgegen.formats.mod.state import KINDS, Computation
from dsgegen.language.spec.records import Assignment, ModelSpec
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.source import read_source
from dsgegen.language.syntax.tree import Expression, Listing
from dsgegen.pipeline.calibrated import CalibratedModel, warn
from dsgegen.pipeline.causes import explained
from dsgegen.pipeline.mod_causes import Edit, edited, suspects
from dsgegen.pipeline.parsed import ModFileCache, ParsedModel, assignments_of
from dsgegen.support.errors import Error, InputError, SolveError, counted, listing
from dsgegen.support.progress import log


def open_mod(path: Path, macros: Mapping[str, Any], pins: Sequence[Assignment]) -> "ModFileModels":
    file = ModFile(read_source(path), macros)
    readings = ModFileModels(file, _pins(pins, file))
    for message in readings.program.warnings:
        warn(message)
    if skipped := readings.program.skipped:
        words = [word + f" ({count})" * (count > 1) for word, count in skipped.items()]
        total = counted(skipped.total(), "statement")
        log.info("Note: %s got skipped: %s.", total, listing(words, 20))
    return readings


def _pins(overrides: Sequence[Assignment], file: ModFile) -> dict[str, Expression]:
    """By the file's own names. A name that is reserved here may be given in either spelling."""
    return {
        file.declared.theirs(each.key.name): each.value
        for each in overrides
        if not isinstance(each.value, Listing)
    }


def order_of(program: Program, computation: Computation) -> float:
    order = computation.options.get("order")
    return (
        1 if program.specs.declared.is_linear else order.number if isinstance(order, Value) else 2
    )


class ModFileModels:
    def __init__(
        self, file: ModFile, pins: dict[str, Expression], earlier: "ModFileModels | None" = None
    ) -> None:
        """`earlier` went through the same file with other pins."""
        self.file, self.pins = file, pins
        self.relatives: ModFileCache = ModFileCache(earlier.relatives.structures if earlier else [])
        self._said: set[str] = earlier._said if earlier else set()
        self._parsed: dict[str, ParsedModFile] = {}
        self.program = Program(file, pins, self._steady_state)

    def under(self, pins: dict[str, Expression]) -> "ModFileModels":
        return ModFileModels(self.file, self.pins | pins, self)

    def model(self) -> "ParsedModFile":
        """The blueprint that stands for the file. Reading it may take a steady state."""
        try:
            return self.parsed("whole")
        except SolveError as error:
            raise self.with_cause(error, lambda other: other.parsed("whole")) from None

    def with_cause(
        self, error: SolveError, work: Callable[["ModFileModels"], object]
    ) -> SolveError:
        """`error`, or one that names the slip in the file that caused it. `work` raised it."""

        def trial(edits: Sequence[Edit]) -> None:
            other = ModFileModels(edited(self.file, edits), self.pins, self)
            other._said = set()
            work(other)

        size = len(self.file.declared.equations)
        return explained(error, suspects(self.file, self.program), trial, size)

    def calibrated(self, spec: ModelSpec) -> CalibratedModel:
        return CalibratedModel(_ModelAtCommand(spec, self.relatives), ())

    def _steady_state(self, spec: ModelSpec) -> SteadyLevels:
        calibrated = self.calibrated(spec)
        levels = SteadyLevels(
            zip(calibrated.layout.variables, calibrated.steady.point.tolist(), strict=False)
        )
        levels.has_unit_roots = len(calibrated.steady.unit_roots) > 0
        return levels

    def say(self, *messages: str) -> None:
        """Once for a file, however often it is gone through."""
        for message in messages:
            if message not in self._said:
                self._said.add(message)
                warn(message)

    def parsed(self, kind: str) -> "ParsedModFile":
        """The kind `whole` has as much of the file as one model can hold."""
        if kind not in self._parsed:
            self._parsed[kind] = self._whole() if kind == "whole" else self._for(kind)
        return self._parsed[kind]

    def _at(self, computation: Computation | None, kind: str) -> "ParsedModFile":
        reading = self.program.at(
            computation, is_whole=True, for_paths=kind in ("whole", "simulate")
        )
        self.say(*reading.warnings)
        return ParsedModFile(self, reading, computation, kind)

    def _whole(self) -> "ParsedModFile":
        """What stops one kind of computation must not stop the others."""
        program, errors = self.program, list[Error]()
        choices = (program.first("simulate"), program.first("solve"), program.first(*KINDS))
        for computation in dict.fromkeys(each for each in choices if each or not any(choices)):
            try:
                parsed = self._at(computation, "whole")
            except Error as error:
                errors.append(error)
            else:
                parsed.left_out = errors
                return parsed
        raise errors[-1]

    def _for(self, kind: str) -> "ParsedModFile":
        program, whole = self.program, self.parsed("whole")
        computation = program.first(kind) or program.first(*KINDS)
        if computation and computation.kind == kind:
            self.say(*computation.warnings)
            if kind == "solve" and (order := order_of(program, computation)) != 1:
                message = f"The file asks for order {order:g}. These results are at FIRST order."
                self.say(computation.command.span.locate(message))
        return (
            whole
            if program.is_like(computation, whole.computation)
            else self._at(computation, kind)
        )


class _ModelAtCommand(ParsedModel):
    """The model at one step of the file. Whoever goes through the file looks for causes."""

    def with_cause(self, error: SolveError, work: Callable[[ParsedModel], object]) -> SolveError:
        return error


class ParsedModFile(ParsedModel):
    def __init__(
        self,
        readings: ModFileModels,
        reading: ModelAtComputation,
        computation: Computation | None,
        kind: str,
    ) -> None:
        super().__init__(reading.spec, readings.relatives)
        self.computation = computation
        self.left_out: list[Error] = []
        self._readings, self._frozen, self._kind = readings, reading.frozen, kind

    def overrides(self, values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
        """A helper that no formula names has done its work when the file was gone through."""
        ours, fresh = self._readings.file.declared.ours, self._fresh(assignments_of(values, origin))
        done = set(map(ours, self._readings.program.pinned - fresh.keys()))
        done -= self.spec.symbols.keys()
        return super().overrides(
            {ours(name): v for name, v in values.items() if ours(name) not in done}, origin
        )

    def _fresh(self, overrides: Sequence[Assignment]) -> dict[str, Expression]:
        old, new = self._readings.pins, _pins(overrides, self._readings.file)
        return {n: v for n, v in new.items() if n not in old or text(old[n]) != text(v)}

    def _is_frozen(self, name: str) -> bool:
        return bool({self._readings.file.declared.theirs(name), EVERYTHING} & self._frozen)

    def variant(self, kind: str | None, overrides: Sequence[Assignment]) -> ParsedModel:
        fresh = self._fresh(overrides)
        try:
            found = self._readings.parsed(kind or self._kind)
            if not any(map(found._is_frozen, fresh)):
                return found
        except Error:
            if not fresh:
                raise
        return self._readings.under(fresh).parsed(kind or self._kind)

    def with_cause(self, error: SolveError, work: Callable[[ParsedModel], object]) -> SolveError:
        return self._readings.with_cause(error, lambda other: work(other.parsed("whole")))

    def require_formulas(self, names: Sequence[str]) -> None:
        for name in filter(self._is_frozen, names):
            raise InputError(
                f"The file computes other values from {name} in MATLAB code or from a steady state,"
                " which a sweep cannot follow. Convert it to YAML, and write those as formulas."
            )

    def warn_of_variants(self) -> None:
        program = self._readings.program
        for error in self.left_out:
            warn(f"One of the file's computations is left out. {error}")
        if (solve := program.first("solve")) and not program.is_like(solve, self.computation):
            warn(
                solve.command.span.locate(
                    "This has other values than the first transition, whose values are written."
                )
            )
        others = [
            each
            for each in program.computations
            if each.kind in ("solve", "other") and each is not solve
        ]
        if others:
            warn(
                others[0].command.span.locate(
                    f"{counted(len(others), 'computation')} from here on are not carried over."
                )
            )
        if self._frozen:
            names = (
                "the steady state" if EVERYTHING in self._frozen else listing(sorted(self._frozen))
            )
            log.info(
                "Note: Some values that the file computes from %s are written as numbers.", names
            )

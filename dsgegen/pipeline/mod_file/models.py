"""The models that one .mod file yields: one for each kind of computation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.formats.mod.linearity import first_nonlinear
from dsgegen.formats.mod.matlab.values import ALL_PARAMETERS, Value
from dsgegen.formats.mod.program import ModelAtComputation, ModFile, Program
from dsgegen.formats.mod.results import ResultSource
from dsgegen.formats.mod.specs import SteadyLevels
from dsgegen.formats.mod.state import COMPUTATION_KINDS, Computation
from dsgegen.language.spec.records import Assignment, ModelSpec
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.source import read_source
from dsgegen.language.syntax.tree import Expression, Listing
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.causes import name_culprits
from dsgegen.pipeline.compiled import CompiledModel
from dsgegen.pipeline.mod_file.sharing import ModFileCache, SharingModel
from dsgegen.pipeline.mod_file.suspects import Edit, edited, suspects
from dsgegen.pipeline.parsed import ParsedModel, assignments_of
from dsgegen.support.errors import Error, InputError, SolveError, counted, listing, reason_of
from dsgegen.support.progress import log
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    from dsgegen.pipeline.mod_file.growth import DeclaredGrowth


SolverMaker = Callable[["ModFileModels"], ResultSource]
"""A function that returns what solves a file's computations, which lies in a higher layer."""


def open_mod(
    path: Path, macros: Mapping[str, Any], pins: Sequence[Assignment], solver: SolverMaker
) -> "ModFileModels":
    """Reads and interprets a .mod file, and reports its warnings and the statements skipped."""
    file = ModFile(read_source(path), macros)
    models = ModFileModels(file, _pins(pins, file), solver)
    for message in models.program.warnings:
        warn(message)
    if skipped := models.program.skipped:
        words = [word + f" ({count})" * (count > 1) for word, count in skipped.items()]
        total = counted(skipped.total(), "statement")
        log.info("Note: %s got skipped: %s.", total, listing(words, 20))
    if deflated := list(file.declared.growth.deflators):
        log.info(
            "Note: As in Dynare, all values and results of %s are detrended, by the deflators. For"
            " levels, convert the file to YAML and simulate that.",
            listing(deflated),
        )
    return models


def _pins(overrides: Sequence[Assignment], file: ModFile) -> dict[str, Expression]:
    """Returns the scalar overrides by the file's own names, for the interpreter to apply.

    A name that dsgegen reserves may be given in either spelling.
    """
    return {
        file.declared.mod_name(each.key.name): each.value
        for each in overrides
        if not isinstance(each.value, Listing)
    }


def order_of(program: Program, computation: Computation) -> float:
    """Returns the order of approximation that a `stoch_simul` needs. Dynare's default is 2.

    Linear equations have the same solution at every order.
    """
    given, declared = computation.options.get("order"), program.specs.declared
    order = given.number if isinstance(given, Value) else 2
    return 1 if order == 1 or declared.is_linear or not first_nonlinear(declared) else order


class ModFileModels:
    """One interpretation of a .mod file, and the models that its computations use."""

    def __init__(
        self,
        file: ModFile,
        pins: dict[str, Expression],
        solver: SolverMaker,
        earlier: "ModFileModels | None" = None,
    ) -> None:
        """`earlier` is an interpretation with other overrides, whose compiled code is reused."""
        self.file, self.overrides = file, pins
        self.cache: ModFileCache = ModFileCache(earlier.cache.compilations if earlier else [])
        self._warned: set[str] = earlier._warned if earlier else set()
        self._parsed: dict[str, ParsedModFile] = {}
        self.program = Program(file, pins, self._steady_state)
        self._make_solver, self.solver = solver, solver(self)
        if self.program.lacks_results:
            self.program.interpret(self.solver)

    def with_overrides(self, pins: dict[str, Expression]) -> "ModFileModels":
        """Interprets the file again, with further overrides."""
        return ModFileModels(self.file, self.overrides | pins, self._make_solver, self)

    def main_model(self) -> "ParsedModFile":
        """Returns the model that represents the whole file. That may take a steady state."""
        try:
            return self.parsed("whole")
        except SolveError as error:
            raise self.with_cause(error, lambda other: other.parsed("whole")) from None

    def with_cause(
        self, error: SolveError, work: Callable[["ModFileModels"], object]
    ) -> SolveError:
        """Adds to the `error` that `work` raised the mistake in the file behind it, if found."""

        def trial(edits: Sequence[Edit]) -> None:
            other = ModFileModels(edited(self.file, edits), self.overrides, self._make_solver, self)
            other._warned = set()
            work(other)

        size = len(self.file.declared.equations)
        return name_culprits(error, suspects(self.file, self.program), trial, size)

    def model_at(
        self, computation: Computation | None, is_whole: bool = False, for_paths: bool = False
    ) -> ModelAtComputation:
        """Returns the program's model at a computation, linearised if the computation says so."""
        found = self.program.model_at(computation, is_whole, for_paths)
        if found.linearise_at is None:
            return found
        from dsgegen.pipeline.mod_file.linearised import linearised

        return replace(found, spec=linearised(found.spec, found.linearise_at), linearise_at=None)

    def calibrated(self, spec: ModelSpec) -> CalibratedModel:
        """Returns the model at one command of the file, whose checked form is `spec`."""
        return CalibratedModel(_ModelAtCommand(spec, self.cache), ())

    def growth(self, spec: ModelSpec) -> "DeclaredGrowth | None":
        """Returns the model `spec` in levels, if the file declares trends."""
        if not self.file.declared.growth.trends:
            return None
        from dsgegen.pipeline.mod_file.growth import DeclaredGrowth

        return DeclaredGrowth(spec, self.file.declared)

    def _steady_state(self, spec: ModelSpec) -> SteadyLevels:
        """Solves a steady state for the interpreter, when a later statement reads it."""
        calibrated = self.calibrated(spec)
        levels = SteadyLevels(
            zip(calibrated.layout.variables, calibrated.steady.point.tolist(), strict=False)
        )
        levels.has_unit_roots = len(calibrated.steady.unit_roots) > 0
        return levels

    def warn_once(self, *messages: str) -> None:
        """Issues each warning once for the file, however often the file is interpreted."""
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warn(message)

    def parsed(self, kind: str) -> "ParsedModFile":
        """Returns the model for a kind of computation, or for "whole" the main model."""
        if kind not in self._parsed:
            self._parsed[kind] = self._for_whole_file() if kind == "whole" else self._for_kind(kind)
        return self._parsed[kind]

    def _at_computation(self, computation: Computation | None, kind: str) -> "ParsedModFile":
        found = self.model_at(computation, True, for_paths=kind in ("whole", "simulate"))
        self.warn_once(*found.warnings)
        return ParsedModFile(self, found, computation, kind)

    def _for_whole_file(self) -> "ParsedModFile":
        """Returns the model at the first transition, else `stoch_simul`, else any command.

        One that cannot be read is passed over, so that it does not stop other computations.
        """
        program, errors = self.program, list[Error]()
        choices = (
            program.first("simulate"),
            program.first("solve"),
            program.first(*COMPUTATION_KINDS),
        )
        for computation in dict.fromkeys(each for each in choices if each or not any(choices)):
            try:
                parsed = self._at_computation(computation, "whole")
            except Error as error:
                errors.append(error)
            else:
                parsed.left_out = errors
                return parsed
        raise errors[-1]

    def _for_kind(self, kind: str) -> "ParsedModFile":
        """Returns the model at the file's first computation of this kind, or else of any kind."""
        program, whole = self.program, self.parsed("whole")
        computation = program.first(kind) or program.first(*COMPUTATION_KINDS)
        if computation and computation.kind == kind:
            self.warn_once(*computation.warnings)
            if kind == "solve" and (order := order_of(program, computation)) != 1:
                message = f"The file asks for order {order:g}. These results are at FIRST order."
                self.warn_once(computation.command.span.locate(message))
        return (
            whole
            if program.can_share_model(computation, whole.computation)
            else self._at_computation(computation, kind)
        )


class _ModelAtCommand(SharingModel):
    """The model at one command of the file. Its caller looks for the causes of failures."""

    def with_cause(self, error: SolveError, work: Callable[[ParsedModel], object]) -> SolveError:
        return error


class ParsedModFile(SharingModel):
    """The model that a user loads from a .mod file, which can turn into the file's others."""

    def __init__(
        self,
        models: ModFileModels,
        found: ModelAtComputation,
        computation: Computation | None,
        kind: str,
    ) -> None:
        super().__init__(found.spec, models.cache)
        self.computation = computation
        self.left_out: list[Error] = []
        """The errors of the computations that were passed over in choosing this model."""
        self._models, self._frozen, self._kind = models, found.untracked, kind
        self._growth = models.growth(found.spec)

    def overrides(self, values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
        """Parses overrides, leaving out MATLAB variables that the interpreter has used up."""
        ours, fresh = (
            self._models.file.declared.spec_name,
            self._new_overrides(assignments_of(values, origin)),
        )
        done = set(map(ours, self._models.program.overridden - fresh.keys()))
        done -= self.spec.symbols.keys()
        return super().overrides(
            {ours(name): v for name, v in values.items() if ours(name) not in done}, origin
        )

    def _new_overrides(self, overrides: Sequence[Assignment]) -> dict[str, Expression]:
        """Returns the overrides that the interpreter has not applied yet."""
        old, new = self._models.overrides, _pins(overrides, self._models.file)
        return {n: v for n, v in new.items() if n not in old or text(old[n]) != text(v)}

    def _is_frozen(self, name: str) -> bool:
        """Whether the file computes plain numbers from `name`, which no formula would update."""
        return bool({self._models.file.declared.mod_name(name), ALL_PARAMETERS} & self._frozen)

    def compiled(self, overrides: Sequence[Assignment]) -> tuple[CompiledModel, SizedModel]:
        found = super().compiled(overrides)
        if self._growth:
            self._models.warn_once(*self._growth.warnings(overrides))
        return found

    def in_levels(self, overrides: Sequence[Assignment]) -> ModelSpec:
        return self._growth.in_levels(overrides) if self._growth else self.spec

    def variant(self, kind: str | None, overrides: Sequence[Assignment]) -> ParsedModel:
        fresh, file = self._new_overrides(overrides), self._models.file
        try:
            found = self._models.parsed(kind or self._kind)
            # MATLAB code that gives the steady state is run again, as it may choose among several.
            is_stale = fresh and (file.steady_file or file.steady_block.calls_matlab)
            if not (is_stale or any(map(found._is_frozen, fresh))):
                return found
        except Error:
            if not fresh:
                raise
        return self._models.with_overrides(fresh).parsed(kind or self._kind)

    def with_cause(self, error: SolveError, work: Callable[[ParsedModel], object]) -> SolveError:
        return self._models.with_cause(error, lambda other: work(other.parsed("whole")))

    def require_formulas(self, names: Sequence[str], work: str) -> None:
        for name in filter(self._is_frozen, names):
            raise InputError(
                f"The file computes other values from {name} in MATLAB code or from its results,"
                f" which {work} cannot follow. Convert it to YAML, and write those as formulas."
            )

    def warn_of_variants(self) -> None:
        program = self._models.program
        for error in self.left_out:
            warn(f"One of the file's computations is left out. {reason_of(error)}")
        if (solve := program.first("solve")) and not program.can_share_model(
            solve, self.computation
        ):
            warn(
                solve.command.span.locate(
                    "This has other values than the first transition, whose values are written."
                )
            )
        others = [
            each
            for each in program.computations
            if each.kind in ("solve", "forecast", "other") and each is not solve
        ]
        if others:
            warn(
                others[0].command.span.locate(
                    f"{counted(len(others), 'computation')} from here on are not carried over."
                )
            )
        if self._frozen:
            names = (
                "the steady state or from other results"
                if ALL_PARAMETERS in self._frozen
                else listing(sorted(self._frozen))
            )
            log.info(
                "Note: Some values that the file computes from %s are written as numbers.", names
            )

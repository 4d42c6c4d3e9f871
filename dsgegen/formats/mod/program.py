"""A .mod file, read once, and the models and computations that it gives under some overrides."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from dsgegen.formats.mod.closed_forms import SteadyStateBlock
from dsgegen.formats.mod.comments import differences
from dsgegen.formats.mod.control import flattened, nested
from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.first_line import read_first_line
from dsgegen.formats.mod.interpreter import Interpreter
from dsgegen.formats.mod.macros.expansion import expand
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.specs import Solve, SpecBuilder, agree, all_alike
from dsgegen.formats.mod.state import KINDS, Computation, Snapshot
from dsgegen.formats.mod.statements import Command, Scanner
from dsgegen.formats.mod.steady_file import SteadyFile
from dsgegen.formats.mod.transitions import ScenarioBuilder, baseline_of
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind, ModelSpec
from dsgegen.language.syntax.source import Source, read_source
from dsgegen.language.syntax.tree import Expression
from dsgegen.support.errors import InputError, SolveError, listing, suggestion

_MOST_CHECKED = 200
_OWN_ADVICE = ("Did you mean", "horizon", "_setup", "after the set-up")
"""A reason with these words already says what to do."""
ADVICE = "Rewrite or remove it, or give the values that it would set with --set."


@dataclass(frozen=True)
class ModelAtComputation:
    spec: ModelSpec
    frozen: frozenset[str]
    """Names whose overrides the formulas would miss, so that the file is gone through again."""
    warnings: tuple[str, ...]


class ModFile:
    def __init__(self, source: Source, macros: Mapping[str, object]) -> None:
        first_line = read_first_line(source)
        self.source, unused = expand(source, macros, first_line)
        self.statements = nested(Scanner(self.source).statements())
        commands = [each for each in flattened(self.statements) if isinstance(each, Command)]
        if not any(command.word == "model" for command in commands):
            if control := re.search(r"[\x00-\x08\x0e-\x1f]", source.text):
                message = "This is a control character. Is it a plain text file?"
                raise InputError(source.locate(message, *control.span()))
            raise InputError(f"{source.name}: The file has no model block.")
        self.declared = ModDeclarations(commands, first_line.is_strict)
        self.closed = SteadyStateBlock(commands, self.declared)
        self.warnings = [f"The file never uses the macro variable {name}." for name in unused]
        self.warnings += first_line.warnings + self.declared.warnings
        self.warnings += differences(self.source, flattened(self.statements))
        if renamed := [f"{old} is {new}" for old, new in self.declared.translate.renamed.items()]:
            self.warnings.append(f"Some names are reserved here, so {listing(renamed)}.")


def _misspelt(file: ModFile, space: Workspace) -> Iterator[str]:
    """`Beta = 0.9` sets a MATLAB variable, of which Dynare says nothing."""
    parameters = file.declared.of_kind(Kind.PARAMETER)
    helpers = [name for name in space.variables if name not in file.declared.kinds]
    scripts = (read_source(path).text for path in space.state.scripts)
    counts = Counter(re.findall(r"\w+", " ".join((file.source.text, *scripts))) if helpers else ())
    for name in [name for name in helpers if counts[name] == 1][:_MOST_CHECKED]:
        hint = suggestion(name, parameters, likeness=0.75)
        # A name that a script or a data file set is mentioned once where it is used.
        if hint and (place := re.search(rf"\b{name}(?=\s*=(?!=))", file.source.text)):
            message = f"'{name}' is no parameter, and nothing uses it.{hint}"
            yield file.source.locate(message, *place.span())


class Program:
    def __init__(self, file: ModFile, pins: Mapping[str, Expression], solve: Solve) -> None:
        path = Path(file.source.name)
        self.specs = SpecBuilder(file.source, file.declared, file.closed, solve)
        self._space = space = Workspace(self.specs, path.parent, pins)
        if (steady_file := path.with_name(f"{path.stem}_steadystate.m")).is_file():
            space.read_steady_file = SteadyFile(space, steady_file).apply
        space.apply_pins()
        interpreter = Interpreter(space)
        interpreter.run_file(file.statements)
        self.computations, self.skipped, self.pinned = (
            space.computations,
            space.skipped,
            space.pinned,
        )
        doubts = (*file.warnings, *file.closed.warnings, *space.warnings, *_misspelt(file, space))
        self.warnings = list(dict.fromkeys(doubts))
        self._last = space.state.moments
        if self.first(*KINDS) is None:
            space.apply_pins()
            point = interpreter.commands.solved(space.state.before or space.state.point)
            self._end = Snapshot(space.state.parameters, point, self._last)

    def first(self, *kinds: str) -> Computation | None:
        return next((each for each in self.computations if each.kind in kinds), None)

    def is_like(self, first: Computation | None, whole: Computation | None) -> bool:
        """Whether the whole reading at `whole` serves for `first` too."""
        if first and self.specs.declared.bounded and not self.first("simulate"):
            return False  # the whole has the bounds, for scenarios that the user brings
        if (
            first is None
            or whole is None
            or first is whole
            or first.stop
            or first.kind == "simulate"
        ):
            return first is whole
        ours, theirs = first.standing, baseline_of(whole)
        is_same = ours.point is theirs.point and all_alike(ours.parameters, theirs.parameters)
        return is_same and not (
            self.specs.declared.bounded and (ours.has_bounds or theirs.has_bounds)
        )

    def at(
        self, computation: Computation | None, is_whole: bool = False, for_paths: bool = False
    ) -> ModelAtComputation:
        """None is the file's end. A whole reading has all transitions, and the covariance.

        One `for_paths` has the bounds, if the file has no transition that would say otherwise.
        """
        try:
            if (
                stop := self._space.state.stops.get("steady")
                if computation is None
                else computation.stop
            ):
                raise stop
            return self._reading(computation, is_whole, for_paths)
        except Unsupported as unsupported:
            is_plain = any(words in unsupported.reason for words in _OWN_ADVICE)
            raise unsupported.error(
                "" if is_plain else f"The results would depend on this. {ADVICE}"
            ) from None

    def _reading(
        self, computation: Computation | None, is_whole: bool, for_paths: bool
    ) -> ModelAtComputation:
        standing = self._end if computation is None else baseline_of(computation)
        warnings = list(computation.warnings if computation else ())
        if is_whole and (computation is None or computation.kind != "solve"):
            solve = self.first("solve")
            moments = solve.standing.moments if solve else standing.moments or self._last
            is_known = not any(isinstance(each.value, Unsupported) for each in moments.values())
            is_stopped = "solve" in self._space.state.stops and (solve is None or solve.stop)
            standing = replace(standing, moments=moments if is_known and not is_stopped else {})
        elif (
            computation
            and computation.kind != "solve"
            and computation.command.word != "extended_path"
        ):
            standing = replace(standing, moments={})
        transitions = [each for each in self.computations if each.kind == "simulate"]
        if for_paths and not transitions:
            standing = replace(standing, has_bounds=True)
        formulas, scenarios = self.specs.formulas(standing), {}
        spec = self.specs.spec(standing, formulas)
        for number, each in enumerate(transitions, start=1):
            name = spec.name + (f"_{number}" if number > 1 else "")
            try:
                if each is computation or (is_whole and computation in transitions):
                    if each.stop or each.standing.has_bounds != standing.has_bounds:
                        raise each.stop or Unsupported(each.command.span, "This has other bounds")
                    builder = ScenarioBuilder(self.specs, each, standing, formulas)
                    scenarios[name] = builder.scenario(name)
                    warnings += (*each.warnings, *builder.warnings())
            except (Unsupported, SolveError) as error:
                if each is computation:
                    raise
                reason = error.error() if isinstance(error, Unsupported) else error
                warnings.append(f"The scenario {name} is left out. {reason}")
        if self.specs.declared.static:
            static, dynamic = (self.specs.steady_state(standing, flag) for flag in (True, False))
            if not agree(static, dynamic):
                span = next(iter(self.specs.declared.static.values())).equality.span
                raise span.error(
                    "The [dynamic] equations do not hold in the steady state that this gives."
                )
        spec = replace(spec, symbols={**formulas.helpers, **spec.symbols}, scenarios=scenarios)
        return ModelAtComputation(
            spec, frozenset(formulas.frozen | self._space.frozen), tuple(warnings)
        )

"""The driver for .mod files: parses one, interprets it, and builds the model at any computation.

`ModFile` parses once. `Program` interprets the parsed file under one set of overrides.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from dsgegen.formats.mod.closed_forms import check_levels
from dsgegen.formats.mod.comments import comment_warnings
from dsgegen.formats.mod.complementarity import PERPENDICULAR
from dsgegen.formats.mod.control import flatten, nest_statements
from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.first_line import read_first_line
from dsgegen.formats.mod.interpreter import Interpreter
from dsgegen.formats.mod.keywords import MODEL_EDITS, SINCE_DYNARE_6
from dsgegen.formats.mod.macros.expansion import expand
from dsgegen.formats.mod.matlab.values import ALL_PARAMETERS, Unsupported, known
from dsgegen.formats.mod.results import ResultSource
from dsgegen.formats.mod.specs import SpecBuilder, SteadyStateSolver, all_values_equal, levels_close
from dsgegen.formats.mod.state import COMPUTATION_KINDS, Computation, Snapshot
from dsgegen.formats.mod.statements import Command, Scanner
from dsgegen.formats.mod.steady_block import SteadyStateBlock
from dsgegen.formats.mod.transitions import ScenarioBuilder, baseline_of
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind, ModelSpec
from dsgegen.language.syntax.source import Source, read_source
from dsgegen.language.syntax.tree import Expression
from dsgegen.support.errors import InputError, SolveError, listing, reason_of, suggestion

_MAX_SPELLING_CHECKS = 200
_OWN_ADVICE = (
    "Did you mean",
    "horizon",
    "_setup",
    "after the set-up",
    "the data",
    "The data",
    "There is no file",
)
"""The phrases that show that a reason already tells the user what to do."""
ADVICE = "Rewrite or remove it, or give the values that it would set with --set."


@dataclass(frozen=True)
class ModelAtComputation:
    """The model that a .mod file defines at one of its computations, with its warnings."""

    spec: ModelSpec
    untracked: frozenset[str]
    """The untracked names: overriding any of them requires interpreting the file again."""
    warnings: tuple[str, ...]
    linearise_at: Mapping[str, float] | None = None
    """The levels around which the equations are still to be linearised, if they are."""


class ModFile:
    """A parsed .mod file: its macro-expanded text, statements, declarations and closed forms."""

    def __init__(self, source: Source, macros: Mapping[str, object]) -> None:
        first_line = read_first_line(source)
        self.source, unused = expand(source, macros, first_line)
        statements, retyped = list(Scanner(self.source).statements()), dict[str, str | None]()
        written = [each for each in statements if isinstance(each, Command)]
        if any(c.word in MODEL_EDITS or (c.word == "var" and "log" in c.options) for c in written):
            from dsgegen.formats.mod.model_edits import ModelEditor

            editor = ModelEditor(statements)
            statements, retyped = editor.statements, editor.retyped
        self.statements = nest_statements(statements)
        commands = [each for each in flatten(self.statements) if isinstance(each, Command)]
        if not any(command.word == "model" for command in commands):
            if control := re.search(r"[\x00-\x08\x0e-\x1f]", source.text):
                message = "This is a control character. Is it a plain text file?"
                raise InputError(source.locate(message, *control.span()))
            raise InputError(f"{source.name}: The file has no model block.")
        self.declared = ModDeclarations(
            commands, first_line.is_strict, retyped, any(map(_is_recent, written))
        )
        path = Path(source.name).with_name(f"{Path(source.name).stem}_steadystate.m")
        self.steady_file = path if path.is_file() else None
        self.steady_block = SteadyStateBlock([] if self.steady_file else commands, self.declared)
        self.warnings = [f"The file never uses the macro variable {name}." for name in unused]
        self.warnings += (
            each.span.locate(f"As in Dynare, {path.name} is used in place of this block.")
            for each in commands
            if self.steady_file and each.word == "steady_state_model"
        )
        self.warnings += first_line.warnings + self.declared.warnings
        self.warnings += comment_warnings(self.source, flatten(self.statements))
        if renamed := [f"{old} is {new}" for old, new in self.declared.translate.renamed.items()]:
            self.warnings.append(f"Some names are reserved here, so {listing(renamed)}.")


def _is_recent(command: Command) -> bool:
    """Returns whether a statement is one that Dynare 5 cannot read."""
    options = () if command.word.endswith("_file") else command.options
    return (
        not SINCE_DYNARE_6.isdisjoint((command.word, *options))
        or (command.word == "var" and "log" in options)
        or any(PERPENDICULAR.search(line.value) for line in command.lines)
    )


def _misspelling_warnings(file: ModFile, workspace: Workspace) -> Iterator[str]:
    """Yields a warning for each unused MATLAB variable whose name is close to a parameter's.

    `Beta = 0.9` sets a MATLAB variable instead of `beta`, and Dynare does not warn of it.
    """
    parameters = file.declared.of_kind(Kind.PARAMETER)
    helpers = [name for name in workspace.variables if name not in file.declared.kinds]
    scripts = (read_source(path).text for path in workspace.state.scripts)
    counts = Counter(re.findall(r"\w+", " ".join((file.source.text, *scripts))) if helpers else ())
    for name in [name for name in helpers if counts[name] == 1][:_MAX_SPELLING_CHECKS]:
        hint = suggestion(name, parameters, likeness=0.75)
        # Require an assignment: a name that a script or `load` set also occurs once, at its use.
        if hint and (place := re.search(rf"\b{name}(?=\s*=(?!=))", file.source.text)):
            message = f"'{name}' is no parameter, and nothing uses it.{hint}"
            yield file.source.locate(message, *place.span())


class Program:
    """A .mod file interpreted under the user's overrides, with the computations that it asks for.

    `solve` is called whenever the levels of a steady state are needed. Other results are unknown to
    MATLAB code, until `interpret` is called with a source of them.
    """

    def __init__(
        self, file: ModFile, overrides: Mapping[str, Expression], solve: SteadyStateSolver
    ) -> None:
        self._file, self._overrides, self._solve = file, overrides, solve
        self.interpret(None)

    @property
    def lacks_results(self) -> bool:
        """Whether a computation depends on results that MATLAB code has asked for in vain."""
        return self._workspace.results.are_needed_by(self.computations)

    def interpret(self, results: ResultSource | None) -> None:
        """Interprets the file from its start, and solves what MATLAB code reads with `results`."""
        file = self._file
        self.specs = SpecBuilder(file.source, file.declared, file.steady_block, self._solve)
        folder = Path(file.source.name).parent
        self._workspace = workspace = Workspace(self.specs, folder, self._overrides)
        workspace.results.source = results
        self.computations: list[Computation] = workspace.computations
        interpreter = Interpreter(workspace)
        if file.steady_file:
            from dsgegen.formats.mod.steady_file import SteadyFile

            steady_file = SteadyFile(workspace, interpreter.functions, file.steady_file)
            workspace.run_steady_file = steady_file.apply
        workspace.apply_overrides()
        interpreter.run_file(file.statements)
        self.skipped = workspace.skipped
        self.overridden = workspace.overridden
        """The names of the overrides that took effect."""
        self._final_moments = workspace.state.moments
        if self.first(*COMPUTATION_KINDS) is None:
            workspace.apply_overrides()
            point = interpreter.commands.steady_point(
                workspace.state.initial or workspace.state.point
            )
            self._end = Snapshot(workspace.state.parameters, point, self._final_moments)
        warnings = (*file.warnings, *workspace.warnings, *_misspelling_warnings(file, workspace))
        self.warnings = list(dict.fromkeys(warnings))

    def first(self, *kinds: str) -> Computation | None:
        """Returns the file's first computation of any of the given kinds, or None."""
        return next((each for each in self.computations if each.kind in kinds), None)

    def can_share_model(self, first: Computation | None, whole: Computation | None) -> bool:
        """Returns whether the model built at the computation `whole` can be reused for `first`."""
        if first and self.specs.declared.bounded and not self.first("simulate"):
            return False  # the whole model has the mcp bounds, for the user's own scenarios
        if (
            first is None
            or whole is None
            or first is whole
            or first.refusal
            or first.kind == "simulate"
            or whole.snapshot.is_linearised
        ):
            return first is whole
        own, baseline = first.snapshot, baseline_of(whole)
        is_same = own.point is baseline.point and all_values_equal(
            own.parameters, baseline.parameters
        )
        return is_same and not (
            self.specs.declared.bounded and (own.has_bounds or baseline.has_bounds)
        )

    def model_at(
        self, computation: Computation | None, is_whole: bool = False, for_paths: bool = False
    ) -> ModelAtComputation:
        """Returns the model at a computation, or at the end of the file for None.

        With `is_whole`, the model also has the shocks' covariance and, at a transition, all the
        other transitions as scenarios. With `for_paths`, the `mcp` bounds apply if the file has no
        transition to decide that. Raises `InputError` if the computation is refused.
        """
        try:
            refusals = self._workspace.state.refusals
            if refusal := refusals.get("steady") if computation is None else computation.refusal:
                raise refusal
            return self._build_model(computation, is_whole, for_paths)
        except Unsupported as unsupported:
            has_advice = any(words in unsupported.reason for words in _OWN_ADVICE)
            raise unsupported.error(
                "" if has_advice else f"The results would depend on this. {ADVICE}"
            ) from None

    def _build_model(
        self, computation: Computation | None, is_whole: bool, for_paths: bool
    ) -> ModelAtComputation:
        snapshot = self._end if computation is None else baseline_of(computation)
        warnings = list(computation.warnings if computation else ())
        if is_whole and (computation is None or computation.kind != "solve"):
            solve = self.first("solve")
            moments = solve.snapshot.moments if solve else snapshot.moments or self._final_moments
            is_known = not any(isinstance(each.value, Unsupported) for each in moments.values())
            is_refused = "solve" in self._workspace.state.refusals and (
                solve is None or solve.refusal
            )
            snapshot = replace(snapshot, moments=moments if is_known and not is_refused else {})
        elif (
            computation
            and computation.kind != "solve"
            and computation.command.word != "extended_path"
        ):
            snapshot = replace(snapshot, moments={})
        transitions = [each for each in self.computations if each.kind == "simulate"]
        if for_paths and not transitions:
            snapshot = replace(snapshot, has_bounds=True)
        formulas, scenarios = self.specs.formulas(snapshot), {}
        spec = self.specs.spec(snapshot, formulas)
        for number, each in enumerate(transitions, start=1):
            name = spec.name + (f"_{number}" if number > 1 else "")
            try:
                if each is computation or (is_whole and computation in transitions):
                    if each.refusal or each.snapshot.has_bounds != snapshot.has_bounds:
                        raise each.refusal or Unsupported(
                            each.command.span, "This has other bounds"
                        )
                    if each is not computation and (
                        each.snapshot.is_linearised or snapshot.is_linearised
                    ):
                        raise Unsupported(
                            each.command.span, "Under linear_approximation this has other equations"
                        )
                    builder = ScenarioBuilder(self.specs, each, snapshot, formulas)
                    scenarios[name] = builder.scenario(name)
                    warnings += (*each.warnings, *builder.warnings())
            except (Unsupported, SolveError) as error:
                if each is computation:
                    raise
                reason = error.error() if isinstance(error, Unsupported) else reason_of(error)
                warnings.append(f"The scenario {name} is left out. {reason}")
        if self.specs.declared.static:
            static, dynamic = (self.specs.steady_state(snapshot, flag) for flag in (True, False))
            if not levels_close(static, dynamic):
                span = next(iter(self.specs.declared.static.values())).equality.span
                raise span.error(
                    "The [dynamic] equations do not hold in the steady state that this gives."
                )
        ends = [computation.setup.end] if computation and computation.setup else []
        for point in () if computation and computation.kind == "resid" else (snapshot.point, *ends):
            warnings += check_levels(self.specs, point, formulas.untracked)
        spec = replace(spec, symbols={**formulas.helpers, **spec.symbols}, scenarios=scenarios)
        untracked, levels = frozenset(formulas.untracked | self._workspace.untracked), None
        if computation and snapshot.is_linearised:
            untracked, levels = untracked | {ALL_PARAMETERS}, self._final_levels(computation)
        return ModelAtComputation(spec, untracked, tuple(warnings), levels)

    def _final_levels(self, computation: Computation) -> dict[str, float]:
        """Returns the level of every series at a transition's end, which must be a steady state."""
        specs, end = self.specs, replace(baseline_of(computation), moments={})
        given = {
            specs.declared.spec_name(name): known(specs.level(end.point, name)).number
            for name in specs.declared.of_kind(Kind.VARIABLE, Kind.EXOGENOUS)
        }
        steady = specs.steady_state(end, True)
        if not all(
            math.isclose(v, given.get(n, v), rel_tol=1e-4, abs_tol=1e-4) for n, v in steady.items()
        ):
            raise computation.command.span.error(
                "linear_approximation needs a path that ends in a steady state. Put 'steady;'"
                " before the set-up."
            )
        return given | steady

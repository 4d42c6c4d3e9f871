"""The variables of a .mod file while it is interpreted, with Dynare's and MATLAB's lookup rules."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from dsgegen.formats.mod.covariance import covariance_of
from dsgegen.formats.mod.dynare_structs import COPIED_FIELDS, SavedStructure, copy_of
from dsgegen.formats.mod.frames import Frame, Variables, without_long_formula
from dsgegen.formats.mod.matlab.assignment import assign_part, cleared_names
from dsgegen.formats.mod.matlab.datatypes import DeclaredName
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.handles import dotted_field
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.session import FunctionScope, Session
from dsgegen.formats.mod.matlab.tokens import Token, tokenise_line
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.results import ReadResults
from dsgegen.formats.mod.specs import SpecBuilder
from dsgegen.formats.mod.state import (
    INITIAL_VECTORS,
    Computation,
    FileState,
    LeftVariable,
    MatlabLevels,
    Point,
)
from dsgegen.formats.mod.statements import MatlabStatement
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.arithmetic import parse_plain_arithmetic
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Name, Operation
from dsgegen.support.errors import suggestion

SERIES = (Kind.VARIABLE, Kind.EXOGENOUS)
_CONTESTED = (
    "As in Dynare 6, {name} has kept the file's own value. Dynare 5 would put its results there."
)


def parse_dynare(text: Text) -> Expression:
    """Parses an expression outside the `model` block, such as a parameter's value.

    Dynare passes such an expression to MATLAB, so it may use MATLAB's syntax and variables.
    """
    if (sides := parse_plain_arithmetic(text)) and len(sides) == 1:
        return sides[0]
    statements, _ = tokenise_line(text.value.replace("\n", " "), 0, len(text.value))
    try:
        if len(statements) != 1 or text.value[statements[0][-1].end :].strip():
            raise Unsupported(text.span, "One expression is expected here")
        node = parse_tokens(statements[0], text)
    except Unsupported as unsupported:
        raise unsupported.error() from None
    pending = [node]
    for part in pending:
        inner = part.operands if isinstance(part, Operation) else getattr(part, "arguments", ())
        if all(getattr(each, "operator", "") == "^" for each in (part, *inner[:1])):
            raise part.span.error("a^b^c is ambiguous: write (a^b)^c or a^(b^c).")
        pending += inner
    return node


class Workspace:
    """Everything that interpreting a .mod file reads and changes: values, computations, warnings.

    `overrides` are the user's `--set` values, which replace the file's assignments before its first
    computation.
    """

    def __init__(
        self, specs: SpecBuilder, folder: Path, overrides: Mapping[str, Expression]
    ) -> None:
        self.specs, self.declared, self.folder = specs, specs.declared, folder
        self.state = FileState()
        self.session = Session(folder)
        self.frame = self.base = Frame()
        """The frame of the running function, and that of the .mod file itself."""
        self.base_scope: FunctionScope | None = None
        """The functions that the .mod file itself can call."""
        self.variables = self.frame.variables
        """MATLAB's variables in the running frame, by name."""
        self.globals: Variables = {}
        self.computations: list[Computation] = []
        self.warnings = self.session.warnings
        self.skipped: Counter[str] = Counter()
        """The number of statements skipped under each label, for the summary that the user sees."""
        self.shadowed: dict[str, Span] = {}
        """Where MATLAB code has set a parameter's namesake, which leaves the parameter as is."""
        self.run_steady_file: Callable[[Point], MatlabLevels | None] | None = None
        """The function that runs the model's `_steadystate.m` file, if it has one."""
        self.results = ReadResults()
        self.read_back: Callable[[Name], MaybeValue | None]
        """The function that looks up results, and the variables in `left`."""
        self.run_text: Callable[[Text], None]
        """The function that interprets a script in the running frame."""
        self.left: dict[str, LeftVariable] = {}
        """The MATLAB variables that computations have left, which are solved for when read."""
        self.contested: dict[str, Value] = {}
        """The file's own variables that Dynare 5, unlike Dynare 6, would have overwritten."""
        self.forced: frozenset[str] | None = None
        """While that file runs, the parameters whose assignments an override replaces."""
        self.untracked = self.session.untracked
        """The names that have determined a condition, an index, a count or an option."""
        self.uncertainty: Unsupported | None = None
        """Why it is unknown whether the current statement would run, or None if it would."""
        self.is_in_try = False
        """True inside `try`, where an unknown result may be an error that skips the rest."""
        self.load_failure: Unsupported | None = None
        """Why a `load` failed, after which any undefined name may be a variable of that file."""
        self.overrides, self.overridden = overrides, set[str]()
        self.dynare = Evaluator(self.dynare_lookup, self.session)
        """The evaluator for Dynare statements, in which declared names come first."""
        self.matlab = Evaluator(self._matlab_lookup, self.session)
        """The evaluator for MATLAB statements, which see MATLAB's variables and `M_`, `oo_` etc."""

    @contextmanager
    def entering(self, frame: Frame, scope: FunctionScope | None) -> Iterator[None]:
        """Runs the `with` block with the variables of `frame` and the functions of `scope`."""
        around = self.frame, self.session.scope
        self._switch(frame, scope)
        try:
            yield
        finally:
            self._switch(*around)

    @contextmanager
    def in_state(self, state: FileState) -> Iterator[None]:
        """Makes the lookups in the `with` block see an earlier state of Dynare's structs."""
        present, self.state = self.state, state
        try:
            yield
        finally:
            self.state = present

    def _switch(self, frame: Frame, scope: FunctionScope | None) -> None:
        self.frame.suspend()
        frame.resume()
        self.frame, self.variables, self.session.scope = frame, frame.variables, scope

    def evaluate_scalar(self, text: Text) -> MaybeValue:
        """Evaluates a scalar in a Dynare statement, retrying in its real form if that fails."""
        value = self.uncertainty or self.dynare.try_scalar(parse_dynare(text))
        if (
            isinstance(value, Unsupported)
            and not self.uncertainty
            and (plain := parse_plain_arithmetic(text))
        ):
            return self.dynare.try_scalar(self.declared.real_forms.expression(plain[0]))
        return value

    def require_integer(self, stored: MaybeValue, span: Span, least: int, most: int) -> int:
        """Returns a value as an integer from `least` to `most`, or raises an error at `span`."""
        value = known(stored)
        if value.formula is None or not (
            least <= value.number <= most and value.number.is_integer()
        ):
            raise span.error(f"This must be a whole number from {least} to {most:,}.")
        self.untracked |= value.sources
        return int(value.number)

    def define(
        self, name: str, role: str, value: MaybeValue, is_forced: bool = False
    ) -> MaybeValue:
        """Records the assignment of `value` to `name`, and returns the value to store under it.

        An override of `name` replaces the value before the first computation, or always if
        `is_forced`. An uncertain statement gives an unknown value. For `role`, see `Definition`.
        """
        is_late = bool(self.computations) and not is_forced
        if name in self.overrides and not is_late:
            value = self.dynare.try_scalar(self.overrides[name])
            self.overridden.add(name)
        elif name in self.overridden and role == "parameter":
            self.warnings.append(f"The file later sets {name} again, and that value then holds.")
        value = self.uncertainty or value
        self.session.count_elements(value)
        return (
            value
            if isinstance(value, Unsupported)
            else self.specs.definitions.add(name, role, value, is_late=is_late)
        )

    def set_variable(
        self, statement: MatlabStatement, left: list[Token], value: MaybeValue
    ) -> None:
        """Assigns to the MATLAB variable, or the part of one, that the tokens `left` name."""
        name, new = left[0].text, value
        if left[1:]:
            keeps_items = self.frame is not self.base and not self.session.is_trial
            new = assign_part(
                self.matlab, left, statement.tokens, statement.whole, value, keeps_items
            )
        for each in (value, new) if self.is_in_try else ():
            if isinstance(each, Unsupported):
                self.uncertainty = self.uncertainty or each
        self.assign(name, new, statement.span)

    def assign(self, name: str, value: MaybeValue, span: Span) -> None:
        """Sets a MATLAB variable. Overrides reach those of the .mod file, but not a function's."""
        if self.frame is self.base:
            if self.declared.kinds.get(name) is Kind.PARAMETER:
                self.shadowed[name] = span
            self.variables[name] = self.define(name, "helper", value)
            return
        value = self.uncertainty or value
        self.session.count_elements(value)
        if not self.session.is_trial:
            value = without_long_formula(value)
        if name in self.frame.parameters:
            value = self._as_parameter(name, value)
        self.variables[name] = value

    def _as_parameter(self, name: str, value: MaybeValue) -> MaybeValue:
        """Returns what a steady-state file stores for a parameter, unless it only makes a copy."""
        if name in (self.forced or ()):
            return self.define(name, "parameter", value, is_forced=True)
        if isinstance(value, Unsupported) or value.formula is getattr(
            self.state.parameters[name], "formula", None
        ):
            return value
        return self.specs.definitions.add(name, "parameter", value)

    def clear(self, words: list[MaybeValue], span: Span) -> None:
        """Executes MATLAB's `clear` with the arguments `words`, sparing Dynare's own structs."""
        names = [name for name in self.variables if "." not in name]
        names += self.left.keys() - self.variables.keys() if self.frame is self.base else ()
        gone = cleared_names([getattr(word, "data", None) for word in words], names)
        self.untracked.update(*(word.sources for word in words if isinstance(word, Value)))
        uncertainty = (
            Unsupported(span, "It is not known what this clears")
            if gone is None
            else self.uncertainty
        )
        for name in names if gone is None else gone:
            if uncertainty:
                self.variables[name] = uncertainty
            else:
                self.variables.pop(name, None)
                self.left.pop(name if self.frame is self.base else "", None)
                self.frame.shared.pop(name, None)
        if [getattr(word, "data", None) for word in words] in (["all"], ["-all"]):
            self.globals.clear()

    def set_parameter(self, name: str, value: MaybeValue) -> None:
        """Assigns a value to a model parameter, subject to the user's overrides."""
        if self.forced is not None:
            self.state.parameters[name] = self._as_parameter(name, self.uncertainty or value)
            return
        self.shadowed.pop(name, None)
        self.state.parameters[name] = self.define(name, "parameter", value)

    def set_series(self, values: Mapping[str, MaybeValue]) -> None:
        """Assigns current values to endogenous or exogenous variables, subject to the overrides."""
        given = {name: self.define(name, "series", value) for name, value in values.items()}
        self.state.point = self.state.point.with_values(given)

    def apply_overrides(self) -> None:
        """Applies the overrides of parameters and exogenous series that have no known value yet.

        It has no effect after the first computation.
        """
        for name in () if self.computations else self.overrides:
            old = self.state.parameters.get(name) or self.state.point.values.get(name)
            if not isinstance(old, Value) and self.declared.kinds.get(name) is Kind.PARAMETER:
                self.set_parameter(name, Value.of(0))
            elif not isinstance(old, Value) and self.declared.kinds.get(name) is Kind.EXOGENOUS:
                self.set_series({name: Value.of(0)})

    def parameter(self, name: str, span: Span) -> MaybeValue:
        """Returns a parameter's current value, or an `Unsupported` at `span` if it has none."""
        return self.state.parameters.get(name) or Unsupported(span, f"{name} has no value yet")

    def dynare_lookup(self, name: Name) -> MaybeValue | None:
        """Returns a name's value in a Dynare statement: as a parameter, a series, or in MATLAB."""
        kind = self.declared.kinds.get(name.name)
        if kind is Kind.PARAMETER:
            return self.parameter(name.name, name.span)
        if kind in SERIES:
            return self.specs.level(self.state.point, name.name)
        found = self._matlab_lookup(name)
        if found is None and name.is_bare and not self.session.is_function(name.name):
            hint = suggestion(name.name, (*self.declared.kinds, *self.variables))
            return Unsupported(name.span, f"'{name.name}' is not declared.{hint}")
        return found

    def _variable(self, name: Name) -> MaybeValue:
        """Returns a MATLAB variable of the running frame. A saved `oo_` shows its fields."""
        found = self.variables[name.name]
        if isinstance(found, SavedStructure):
            with self.in_state(replace(self.state, **found.parts)):
                found.fields = found.fields or self._copy_of(found.name, name.span)
            return found.fields
        if self.contested and self.contested.get(name.name) is found:
            self.session.warn(name.span, _CONTESTED.format(name=name.name))
            self.contested.pop(name.name if not self.session.is_trial else "", None)
        return found

    def _copy_of(self, struct: str, span: Span) -> Value:
        fields = tuple(self.state.options) if struct == "options_" else COPIED_FIELDS[struct]
        return copy_of(struct, fields, self._dynare_variable, span)

    def _matlab_lookup(self, name: Name) -> MaybeValue | None:
        """Returns a MATLAB variable or a field of `M_`, `oo_` or `options_`, or None if neither."""
        word = name.name
        if word in self.variables:
            return self._variable(name)
        if not self.frame.sees_dynare(word):
            return dotted_field(self.variables, name)
        return self._dynare_variable(name)

    def _label(self, name: str, style: str) -> str:
        """Returns a name's `tex` or `long` form, which by default is the name itself."""
        symbol = self.declared.symbols.get(self.declared.spec_name(name))
        if style == "long":
            return (symbol and symbol.description) or name
        return (symbol and symbol.tex) or name.replace("_", r"\_")

    def _dynare_variable(self, name: Name) -> MaybeValue | None:
        """Returns one of Dynare's variables or of their fields, or None for any other name."""
        word, declared, layout = name.name, self.declared, self.specs.layout
        # A steady-state file gives levels to the declared variables alone.
        has_auxiliaries = self.forced is None
        if has_auxiliaries and (word.startswith("oo_") or word in INITIAL_VECTORS):
            self.session.doubtful_rows = layout.doubtful
        if word in COPIED_FIELDS:
            return self._copy_of(word, name.span)
        if word in ("M_.fname", "M_.dname"):
            return Value(self.specs.name)
        kinds = {"param": Kind.PARAMETER, "endo": Kind.VARIABLE, "exo": Kind.EXOGENOUS}
        stem, _, part = word.removeprefix("M_.").removeprefix("orig_").rpartition("_")
        if word.startswith("M_.") and stem in kinds and part in ("names", "nbr"):
            names = self.specs.stochastic if stem == "exo" else declared.of_kind(kinds[stem])
            if stem == "endo" and has_auxiliaries and "orig_" not in word:
                names = layout.names
            return (
                Value(list(map(DeclaredName, names))) if part == "names" else Value.of(len(names))
            )
        if word.startswith("M_.") and stem.endswith("_names") and part in ("long", "tex"):
            plain = self._dynare_variable(replace(name, name=f"M_.{stem}"))
            if isinstance(plain, Value):
                return Value([DeclaredName(self._label(each, part)) for each in plain.data])
        if word == "M_.params":
            stored = [self.parameter(each, name.span) for each in declared.of_kind(Kind.PARAMETER)]
            return Value.column(stored)
        if word == "M_.Sigma_e":
            return covariance_of(self.state.moments, self.specs.stochastic)
        if word in INITIAL_VECTORS:
            kind, before = INITIAL_VECTORS[word], self.state.initial
            if before is None or kind not in self.state.initial_kinds:
                return Unsupported(name.span, f"{word} is empty until there is an endval block")
            return self.specs.vector(before, kind, has_auxiliaries)
        if word in ("oo_.steady_state", "oo_.exo_steady_state", "oo_.dr.ys"):
            state = self.state
            point = (state.linearised_at if word == "oo_.dr.ys" else None) or state.point
            if state.logged is state.point and "exo" not in word:
                return Unsupported(name.name_span, f"After loglinear, Dynare's {word} is in logs")
            kind = Kind.EXOGENOUS if "exo" in word else Kind.VARIABLE
            return self.specs.vector(point, kind, has_auxiliaries)
        if (found := self.read_back(name)) is not None:
            return found
        if word.startswith("options_.") and word[9:] in self.state.options:
            return self.state.options[word[9:]]
        if word.startswith(("M_.", "oo_.", "options_.")):
            return Unsupported(name.name_span, f"dsgegen does not keep Dynare's {word}")
        return (
            self.load_failure if self.load_failure and not self.session.is_function(word) else None
        )

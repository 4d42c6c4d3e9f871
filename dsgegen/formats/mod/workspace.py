"""The values that a .mod file has set so far, as Dynare's statements and MATLAB's see them."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsgegen.formats.mod.covariance import covariance_of
from dsgegen.formats.mod.matlab.assignment import changed, cleared
from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.functions import FUNCTIONS
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.tokens import Token, line_tokens
from dsgegen.formats.mod.matlab.values import ZERO, Stored, Unsupported, Value, known
from dsgegen.formats.mod.specs import SpecBuilder
from dsgegen.formats.mod.state import INITIAL_VECTORS, Computation, FileState, SimulationSetup
from dsgegen.formats.mod.statements import MatlabStatement
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.arithmetic import plain_sides
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Name, Operation
from dsgegen.support.errors import suggestion

SERIES = (Kind.VARIABLE, Kind.EXOGENOUS)


def parse_dynare(text: Text) -> Expression:
    """An expression outside the model. Dynare hands it to MATLAB, whose variables it may use."""
    if (sides := plain_sides(text)) and len(sides) == 1:
        return sides[0]
    statements, _ = line_tokens(text.value.replace("\n", " "), 0, len(text.value))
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
    """`pins` are the user's overrides. They take the place of the file's first calibration."""

    def __init__(self, specs: SpecBuilder, folder: Path, pins: Mapping[str, Expression]) -> None:
        self.specs, self.declared, self.folder = specs, specs.declared, folder
        self.state = FileState()
        self.variables: dict[str, Stored] = {}
        self.computations: list[Computation] = []
        self.warnings: list[str] = []
        self.skipped: Counter[str] = Counter()
        self.shadowed: dict[str, Span] = {}
        """Parameters whose namesake MATLAB code has set, which leaves the parameter as it was."""
        self.read_steady_file: Callable[[], None] | None = None
        self.frozen: set[str] = set()
        """The names on which the file's own course has turned."""
        self.doubt: Unsupported | None = None
        """Why it is not known whether the present statement would run."""
        self.is_trying = False
        """Within `try`, what cannot be worked out may be an error, which would skip the rest."""
        self.missing: Unsupported | None = None
        """Why there may be variables that are not here."""
        self.cells_set = 0
        self.pins, self.pinned = pins, set[str]()
        self.dynare = Evaluator(self.for_dynare, folder)
        self.matlab = Evaluator(self._for_matlab, folder)

    def number(self, text: Text) -> Stored:
        value = self.doubt or self.dynare.scalar(parse_dynare(text))
        if isinstance(value, Unsupported) and not self.doubt and (plain := plain_sides(text)):
            return self.dynare.scalar(self.declared.real_forms.expression(plain[0]))
        return value

    def count(self, stored: Stored, span: Span, least: int, most: int) -> int:
        value = known(stored)
        if value.formula is None or not (
            least <= value.number <= most and value.number.is_integer()
        ):
            raise span.error(f"This must be a whole number from {least} to {most:,}.")
        self.frozen |= value.sources
        return int(value.number)

    def defined(self, name: str, role: str, value: Stored, is_forced: bool = False) -> Stored:
        if name in self.pins and (is_forced or not self.computations):
            value = self.dynare.scalar(self.pins[name])
            self.pinned.add(name)
        elif name in self.pinned and role == "parameter":
            self.warnings.append(f"The file later sets {name} again, and that value then holds.")
        value = self.doubt or value
        self.cells_set += getattr(getattr(value, "data", None), "size", 0)
        return (
            value
            if isinstance(value, Unsupported)
            else self.specs.definitions.add(name, role, value)
        )

    def set_variable(self, statement: MatlabStatement, left: list[Token], value: Stored) -> None:
        """Sets one of MATLAB's variables, or the part of it that `left` names."""
        name, new = left[0].text, value
        if left[1:]:
            new = changed(self.matlab, left, statement.tokens, statement.whole, value)
        for each in (value, new) if self.is_trying else ():
            if isinstance(each, Unsupported):
                self.doubt = self.doubt or each
        self.variables[name] = self.defined(name, "helper", new)

    def clear(self, words: list[Stored], span: Span) -> None:
        """Dynare's own structures stay."""
        names = [name for name in self.variables if "." not in name]
        gone = cleared([getattr(word, "data", None) for word in words], names)
        self.frozen.update(*(word.sources for word in words if isinstance(word, Value)))
        doubt = (
            Unsupported(span, "It is not known what this clears") if gone is None else self.doubt
        )
        for name in names if gone is None else gone:
            if doubt:
                self.variables[name] = doubt
            else:
                del self.variables[name]

    def set_parameter(self, name: str, value: Stored) -> None:
        self.shadowed.pop(name, None)
        self.state.parameters[name] = self.defined(name, "parameter", value)

    def set_series(self, values: Mapping[str, Stored]) -> None:
        given = {name: self.defined(name, "series", value) for name, value in values.items()}
        self.state.point = self.state.point.with_values(given)

    def apply_pins(self) -> None:
        """Also to what the file leaves out."""
        for name in () if self.computations else self.pins:
            old = self.state.parameters.get(name) or self.state.point.values.get(name)
            if not isinstance(old, Value) and self.declared.kinds.get(name) is Kind.PARAMETER:
                self.set_parameter(name, Value.of(0))
            elif not isinstance(old, Value) and self.declared.kinds.get(name) is Kind.EXOGENOUS:
                self.set_series({name: Value.of(0)})

    def run_closed_forms(self) -> None:
        """For the parameters that they set."""
        local: dict[str, Stored] = {}
        if self.read_steady_file is not None:
            self.read_steady_file()
        evaluator = Evaluator(
            lambda name: local.get(name.name) or self.for_dynare(name), self.folder
        )
        for line in self.specs.closed.lines if self.specs.closed.sets_parameters else ():
            name = str(line.name)
            value = (
                line.value if isinstance(line.value, Unsupported) else evaluator.scalar(line.value)
            )
            if self.declared.kinds.get(name) is Kind.PARAMETER:
                self.state.parameters[name] = self.defined(name, "parameter", value, True)
            else:
                local[name] = self.defined(f"{name}_ss", "helper", value, True)

    def parameter(self, name: str, span: Span) -> Stored:
        return self.state.parameters.get(name) or Unsupported(span, f"{name} has no value yet")

    def for_dynare(self, name: Name) -> Stored | None:
        kind = self.declared.kinds.get(name.name)
        if kind is Kind.PARAMETER:
            return self.parameter(name.name, name.span)
        if kind in SERIES:
            return self.specs.level(self.state.point, name.name)
        found = self._for_matlab(name)
        if found is None and name.is_bare and name.name not in FUNCTIONS:
            hint = suggestion(name.name, (*self.declared.kinds, *self.variables))
            return Unsupported(name.span, f"'{name.name}' is not declared.{hint}")
        return found

    def _path(self, plan: SimulationSetup, span: Span) -> Stored:
        """`oo_.endo_simul`, of which only period 0 is known before the work is done."""
        rest = Unsupported(span, "Of Dynare's oo_.endo_simul, dsgegen keeps only period 0")
        lag, lead = (self.variables.get(f"M_.maximum_{word}") for word in ("lag", "lead"))
        if not (isinstance(lag, Value) and isinstance(lead, Value) and lag.number):
            return rest
        history = plan.history
        first = Value.column(
            [
                plan.first.get(n)
                or (
                    self.specs.level(plan.start, n)
                    if history is None
                    else history.get((n, 0), ZERO)
                )
                for n in self.declared.of_kind(Kind.VARIABLE)
            ]
        )
        later = np.full((len(first.items), plan.periods + int(lead.number)), np.nan)
        items = first.items + (rest,) * later.size
        return replace(first, data=np.hstack([first.data, later]), formula=None, items=items)

    def _for_matlab(self, name: Name) -> Stored | None:
        word, declared = name.name, self.declared
        if word in self.variables:
            return self.variables[word]
        if word.startswith("parameter "):
            return self.parameter(word.removeprefix("parameter "), name.span)
        kinds = {"param": Kind.PARAMETER, "endo": Kind.VARIABLE, "exo": Kind.EXOGENOUS}
        stem, _, part = word.removeprefix("M_.").removeprefix("orig_").rpartition("_")
        if word.startswith("M_.") and stem in kinds and part in ("names", "nbr"):
            names = self.specs.stochastic if stem == "exo" else declared.of_kind(kinds[stem])
            return Value(names) if part == "names" else Value.of(len(names))
        if word == "M_.params":
            stored = [self.parameter(each, name.span) for each in declared.of_kind(Kind.PARAMETER)]
            return Value.column(stored)
        if word == "M_.Sigma_e":
            return covariance_of(self.state.moments, self.specs.stochastic)
        if word in INITIAL_VECTORS:
            kind, before = INITIAL_VECTORS[word], self.state.before
            if before is None or kind not in self.state.kinds_before:
                return Unsupported(name.span, f"{word} is empty until there is an endval block")
            return Value.column([self.specs.level(before, n) for n in self.specs.in_vector(kind)])
        if word in ("oo_.steady_state", "oo_.exo_steady_state", "oo_.dr.ys"):
            state = self.state
            point = (state.linearised_at if word == "oo_.dr.ys" else None) or state.point
            if state.logged is state.point and "exo" not in word:
                return Unsupported(name.name_span, f"After loglinear, Dynare's {word} is in logs")
            names = self.specs.in_vector(Kind.EXOGENOUS if "exo" in word else Kind.VARIABLE)
            return Value.column([self.specs.level(point, each) for each in names])
        if word == "oo_.endo_simul" and self.state.plan:
            return self._path(self.state.plan, name.span)
        if word.startswith("options_.") and word[9:] in self.state.options:
            return self.state.options[word[9:]]
        if word.startswith(("M_.", "oo_.", "options_.")):
            return Unsupported(name.name_span, f"dsgegen does not keep Dynare's {word}")
        return None if word in FUNCTIONS else self.missing

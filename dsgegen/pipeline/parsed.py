"""A model file, and the structures that it has been compiled to at various sizes."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.compiler.codegen.kernel_cache import kernel_routines
from dsgegen.compiler.codegen.tables import Lowered, lower
from dsgegen.compiler.codegen.wellposed import check_well_posed
from dsgegen.compiler.derivation.dating import AT_START
from dsgegen.compiler.derivation.records import DerivedModel, as_written
from dsgegen.compiler.expansion.model import ExpandedModel, expand_model
from dsgegen.compiler.expansion.signs import Signs, signs_of
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.formats.document import from_python
from dsgegen.formats.yaml.values import read_assignments
from dsgegen.language.spec.checks import check_overrides
from dsgegen.language.spec.labels import Label
from dsgegen.language.spec.records import Assignment, Kind, ModelSpec
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax.source import Source, read_source
from dsgegen.pipeline.examples import bundled_models
from dsgegen.runtime.layout import Layout
from dsgegen.runtime.reader import StoredModule, read_module
from dsgegen.runtime.system import System
from dsgegen.runtime.tape import Routine
from dsgegen.solvers.steady.solver import SteadyResult
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import InputError, SolveError, suggestion
from dsgegen.support.progress import log

_MOST_STRUCTURES = 8


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """All that stays the same when only the values of parameters change."""

    expanded: ExpandedModel
    derived: DerivedModel
    stored: StoredModule | None = None
    relative: "CompiledModel | None" = None
    """An earlier one with the same equations and series, whose compilation serves here too."""
    switched: dict[tuple[tuple[int, int], ...], "ParsedModel"] = field(default_factory=dict)
    """The larger models that imposed paths have needed."""
    dated: dict[tuple[frozenset[str], bool], "ParsedModel | None"] = field(default_factory=dict)
    """Those that reforms and `initial(x)` have needed: see `scenarios/dating.py`."""

    @cached_property
    def lowered(self) -> Lowered:
        if self.relative:
            return self.relative.lowered.with_parameters(self.expanded.sized.labels(Kind.PARAMETER))
        lowered = lower(self.expanded)
        check_well_posed(self.expanded, lowered.layout)
        return lowered

    @property
    def layout(self) -> Layout:
        return self.stored.layout if self.stored else self.lowered.layout

    @cached_property
    def labels(self) -> dict[str, Label]:
        """How to show each variable and exogenous series."""
        sized = self.expanded.sized
        symbols = (*sized.spec.of_kind(Kind.VARIABLE), *sized.spec.of_kind(Kind.EXOGENOUS))
        return {s.name: Label(s.description, s.tex, sized.axis_names(s.name)) for s in symbols}

    @cached_property
    def signs(self) -> Signs:
        if self.relative:
            return self.relative.signs
        return signs_of(self.expanded, len(self.layout.variables))

    @property
    def reported_count(self) -> int:
        """How many variables were eliminated, and keep an equation only for the results."""
        pairs = zip(self.derived.relations, self.expanded.equations, strict=True)
        return sum(len(equation.labels) for relation, equation in pairs if relation.defines)

    @cached_property
    def system(self) -> System:
        if self.relative and self.relative.layout is self.layout:
            return self.relative.system
        return System(self.layout, self._routines)

    @cached_property
    def _routines(self) -> Mapping[str, Routine]:
        if self.stored:
            return self.stored.routines
        if self.relative:
            return self.relative._routines
        return kernel_routines(self.lowered.kernels)

    @cached_property
    def steady_inputs(self) -> Ints:
        """The slots of a point that can have a say in the steady state."""
        layout, extents = self.layout, self.expanded.sized.extents
        is_read = np.arange(len(layout.labels)) < layout.slots.parameters.start
        is_read[layout.operand_slots[layout.operand_slots < len(is_read)]] = True
        for name in {name for formula in self.expanded.closed_forms for name in formula.uses}:
            is_read[extents.get(name, slice(0))] = True
        return np.flatnonzero(is_read)


@dataclass(frozen=True)
class ModFileCache:
    """What the models that one .mod file gives have in common, so that it is worked out once."""

    structures: list[CompiledModel] = field(default_factory=list)
    steady_states: dict[tuple[CompiledModel, bytes], SteadyResult | str] = field(
        default_factory=dict
    )
    """By the first structure with these equations, and the point from which the search began.
    A text says why it failed."""

    def structure_like(self, spec: ModelSpec) -> CompiledModel | None:
        alike = (s for s in self.structures if s.expanded.sized.spec.equations == spec.equations)
        return next(alike, None)


def mapping_of(given: Any) -> dict[str, Any]:
    if given is not None and not hasattr(given, "keys"):
        raise InputError(f"Expected a dict, such as {{'beta': 0.98}}, not {given!r}.")
    return {} if given is None else dict(given)


def assignments_of(values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
    return read_assignments(from_python(values, origin), "values")


class ParsedModel:
    def __init__(self, spec: ModelSpec, relatives: ModFileCache | None = None) -> None:
        self.spec, self.relatives = spec, relatives
        self.vocabulary = Vocabulary(spec)
        self._structures: list[CompiledModel] = []

    def overrides(self, values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
        assignments = assignments_of(values, origin)
        check_overrides(assignments, self.vocabulary)
        return assignments

    def variant(self, kind: str | None, overrides: Sequence[Assignment]) -> "ParsedModel":
        """Only a .mod file is a program, whose model differs from one computation to the next."""
        return self

    def warn_of_variants(self) -> None:
        """For a use of `spec` that stands for the whole file."""

    def with_cause(
        self, error: SolveError, work: Callable[["ParsedModel"], object]
    ) -> SolveError | None:
        """`error` with its cause named, if the format has slips of its own. `work` raised it."""

    def require_formulas(self, names: Sequence[str]) -> None:
        """Raises unless overrides of `names` need nothing but `spec`."""

    def compiled(
        self, overrides: Sequence[Assignment], stored: StoredModule | None = None
    ) -> tuple[CompiledModel, SizedModel]:
        for compiled in self._structures:
            if (sized := compiled.expanded.sized.under(overrides)) is not None:
                return compiled, sized
        derived = _derived(self.spec, overrides)
        relative = self.relatives.structure_like(self.spec) if self.relatives else None
        bound = relative.expanded.equations if relative else None
        model = expand_model(derived.spec, overrides, derived.sizes, bound)
        compiled = CompiledModel(model, derived, stored, relative)
        if self.relatives and not relative and not model.sized.sizes:
            self.relatives.structures.append(compiled)
        for note in derived.notes:
            log.info("Note: %s", note)
        self._structures = [compiled, *self._structures[: _MOST_STRUCTURES - 1]]
        return compiled, compiled.expanded.sized


def _derived(spec: ModelSpec, overrides: Sequence[Assignment]) -> DerivedModel:
    if not spec.agents and not spec.eliminate:
        return DerivedModel(spec, (), as_written(spec))
    from dsgegen.compiler.derivation.system import derive

    return derive(spec, overrides)


def open_model(
    source: Any, macros: Mapping[str, Any], pins: Sequence[Assignment]
) -> tuple[ParsedModel, tuple[Assignment, ...]]:
    """The blueprint of a file, a bundled name or a generated module, and any overrides in it."""
    path = locate(source)
    if path.suffix.lower() in (".mod", ".dyn"):
        from dsgegen.pipeline.mod_models import open_mod

        return open_mod(path, macros, pins).model(), ()
    if macros:
        raise InputError("Macro variables, as with -D, are for .mod files. Others take --set.")
    text = read_source(path)
    if path.suffix.lower() == ".gcn":
        from dsgegen.formats.gcn.model import read_gcn

        return ParsedModel(read_gcn(text)), ()
    from dsgegen.formats.yaml.model_reader import read_model

    if path.suffix.lower() != ".py":
        return ParsedModel(read_model(text)), ()
    stored = read_module(path, text.text)
    spec = read_model(Source(f"{path} (SOURCE)", stored.source))
    parsed = ParsedModel(replace(spec, name=stored.name))
    overrides = tuple(
        assignment
        for key, value in stored.overrides
        for assignment in parsed.overrides({key: value}, "OVERRIDES")
    )
    # One with `initial(x)` holds the larger model, and the model as written is compiled anew.
    labels = tuple(label for label in stored.layout.labels if not label.startswith(AT_START))
    usable = stored if labels == stored.layout.labels else None
    if parsed.compiled(overrides, usable)[1].point_labels() != labels:
        raise InputError(f"{path} was edited: its SOURCE and its tables differ. Build it again.")
    return parsed, overrides


def locate(source: Any) -> Path:
    name = getattr(source, "__file__", source)  # an imported module
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            f"A model is a file, a bundled name or a generated module, not {source!r}."
        )
    path, models = Path(name), bundled_models()
    for candidate in (path, models.get(str(name)), Path(f"{path}.py")):
        if candidate is not None and os.path.isfile(candidate):
            return candidate
    neighbours = [str(f) for kind in ("*.y*ml", "*.mod", "*.gcn") for f in path.parent.glob(kind)]
    hint = suggestion(str(name), [*neighbours, *models]) or f" Bundled models: {', '.join(models)}."
    raise InputError(f"There is no model file or bundled model '{name}'.{hint}")

"""A model file, and the structures that it has been compiled to at various sizes."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.api.examples import bundled_models
from dsgegen.compiler.build import kernel_routines
from dsgegen.compiler.tables import Lowered, lower
from dsgegen.compiler.wellposed import check_well_posed
from dsgegen.contract.layout import Layout
from dsgegen.contract.reader import StoredModule, read_module
from dsgegen.contract.system import System
from dsgegen.contract.tape import Routine
from dsgegen.derivation.dating import AT_START
from dsgegen.derivation.records import Derived, as_written
from dsgegen.expansion.impositions import Pair
from dsgegen.expansion.model import ExpandedModel, expand_model
from dsgegen.expansion.signs import Signs, signs_of
from dsgegen.expansion.space import Space
from dsgegen.readers.document import from_python
from dsgegen.readers.values import read_assignments
from dsgegen.results.labels import Label
from dsgegen.spec.checks import check_overrides
from dsgegen.spec.records import Assignment, Kind, ModelSpec
from dsgegen.spec.vocabulary import Vocabulary
from dsgegen.steady.solver import Found
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import InputError, SolveError, suggestion
from dsgegen.support.progress import log
from dsgegen.syntax.source import Source, read_source

_MOST_STRUCTURES = 8


@dataclass(frozen=True, eq=False)
class Structure:
    """All that stays the same when only the values of parameters change."""

    model: ExpandedModel
    derived: Derived
    stored: StoredModule | None = None
    relative: "Structure | None" = None
    """An earlier one with the same equations and series, whose compilation serves here too."""
    switched: dict[tuple[Pair, ...], "Blueprint"] = field(default_factory=dict)
    """The larger models that imposed paths have needed."""
    dated: dict[tuple[frozenset[str], bool], "Blueprint | None"] = field(default_factory=dict)
    """Those that reforms and `initial(x)` have needed: see `api/dating.py`."""

    @cached_property
    def lowered(self) -> Lowered:
        if self.relative:
            return self.relative.lowered.with_parameters(self.model.space.labels(Kind.PARAMETER))
        lowered = lower(self.model)
        check_well_posed(self.model, lowered.layout)
        return lowered

    @property
    def layout(self) -> Layout:
        return self.stored.layout if self.stored else self.lowered.layout

    @cached_property
    def labels(self) -> dict[str, Label]:
        """How to show each variable and exogenous series."""
        space = self.model.space
        symbols = (*space.spec.of_kind(Kind.VARIABLE), *space.spec.of_kind(Kind.EXOGENOUS))
        return {s.name: Label(s.description, s.tex, space.axis_names(s.name)) for s in symbols}

    @cached_property
    def signs(self) -> Signs:
        if self.relative:
            return self.relative.signs
        return signs_of(self.model, len(self.layout.variables))

    @property
    def reported_count(self) -> int:
        """How many variables were eliminated, and keep an equation only for the results."""
        pairs = zip(self.derived.relations, self.model.equations, strict=True)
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
        layout, extents = self.layout, self.model.space.extents
        is_read = np.arange(len(layout.labels)) < layout.slots.parameters.start
        is_read[layout.operand_slots[layout.operand_slots < len(is_read)]] = True
        for name in {name for formula in self.model.closed_forms for name in formula.uses}:
            is_read[extents.get(name, slice(0))] = True
        return np.flatnonzero(is_read)


@dataclass(frozen=True)
class Relatives:
    """What the models that one .mod file gives have in common, so that it is worked out once."""

    structures: list[Structure] = field(default_factory=list)
    steady_states: dict[tuple[Structure, bytes], Found | str] = field(default_factory=dict)
    """By the first structure with these equations, and the point from which the search began.
    A text says why it failed."""

    def structure_like(self, spec: ModelSpec) -> Structure | None:
        alike = (s for s in self.structures if s.model.space.spec.equations == spec.equations)
        return next(alike, None)


def mapping_of(given: Any) -> dict[str, Any]:
    if given is not None and not hasattr(given, "keys"):
        raise InputError(f"Expected a dict, such as {{'beta': 0.98}}, not {given!r}.")
    return {} if given is None else dict(given)


def assignments_of(values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
    return read_assignments(from_python(values, origin), "values")


class Blueprint:
    def __init__(self, spec: ModelSpec, relatives: Relatives | None = None) -> None:
        self.spec, self.relatives = spec, relatives
        self.vocabulary = Vocabulary(spec)
        self._structures: list[Structure] = []

    def overrides(self, values: Mapping[str, Any], origin: str) -> tuple[Assignment, ...]:
        assignments = assignments_of(values, origin)
        check_overrides(assignments, self.vocabulary)
        return assignments

    def variant(self, kind: str | None, overrides: Sequence[Assignment]) -> "Blueprint":
        """Only a .mod file is a program, whose model differs from one computation to the next."""
        return self

    def warn_of_variants(self) -> None:
        """For a use of `spec` that stands for the whole file."""

    def with_cause(
        self, error: SolveError, work: Callable[["Blueprint"], object]
    ) -> SolveError | None:
        """`error` with its cause named, if the format has slips of its own. `work` raised it."""

    def require_formulas(self, names: Sequence[str]) -> None:
        """Raises unless overrides of `names` need nothing but `spec`."""

    def structure(
        self, overrides: Sequence[Assignment], stored: StoredModule | None = None
    ) -> tuple[Structure, Space]:
        for structure in self._structures:
            if (space := structure.model.space.under(overrides)) is not None:
                return structure, space
        derived = _derived(self.spec, overrides)
        relative = self.relatives.structure_like(self.spec) if self.relatives else None
        bound = relative.model.equations if relative else None
        model = expand_model(derived.spec, overrides, derived.sizes, bound)
        structure = Structure(model, derived, stored, relative)
        if self.relatives and not relative and not model.space.sizes:
            self.relatives.structures.append(structure)
        for note in derived.notes:
            log.info("Note: %s", note)
        self._structures = [structure, *self._structures[: _MOST_STRUCTURES - 1]]
        return structure, structure.model.space


def _derived(spec: ModelSpec, overrides: Sequence[Assignment]) -> Derived:
    if not spec.agents and not spec.eliminate:
        return Derived(spec, (), as_written(spec))
    from dsgegen.derivation.system import derive

    return derive(spec, overrides)


def open_model(
    source: Any, macros: Mapping[str, Any], pins: Sequence[Assignment]
) -> tuple[Blueprint, tuple[Assignment, ...]]:
    """The blueprint of a file, a bundled name or a generated module, and any overrides in it."""
    path = locate(source)
    if path.suffix.lower() in (".mod", ".dyn"):
        from dsgegen.api.dynare.readings import open_mod

        return open_mod(path, macros, pins).model(), ()
    if macros:
        raise InputError("Macro variables, as with -D, are for .mod files. Others take --set.")
    text = read_source(path)
    if path.suffix.lower() == ".gcn":
        from dsgegen.readers.gcn.model import read_gcn

        return Blueprint(read_gcn(text)), ()
    from dsgegen.readers.model_file import read_model

    if path.suffix.lower() != ".py":
        return Blueprint(read_model(text)), ()
    stored = read_module(path, text.text)
    spec = read_model(Source(f"{path} (SOURCE)", stored.source))
    blueprint = Blueprint(replace(spec, name=stored.name))
    overrides = tuple(
        assignment
        for key, value in stored.overrides
        for assignment in blueprint.overrides({key: value}, "OVERRIDES")
    )
    # One with `initial(x)` holds the larger model, and the model as written is compiled anew.
    labels = tuple(label for label in stored.layout.labels if not label.startswith(AT_START))
    usable = stored if labels == stored.layout.labels else None
    if blueprint.structure(overrides, usable)[1].point_labels() != labels:
        raise InputError(f"{path} was edited: its SOURCE and its tables differ. Build it again.")
    return blueprint, overrides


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

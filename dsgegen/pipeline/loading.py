"""Finds the model that the user names, and loads it with the user's parameter values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsgegen.compiler.expansion.detrending import AT_START
from dsgegen.language.spec.records import Assignment
from dsgegen.language.syntax.source import Source, read_source
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.driver import compile_model, compile_stored, read_spec
from dsgegen.pipeline.examples import bundled_models
from dsgegen.pipeline.input_warnings import (
    warn_of_dropped_targets,
    warn_of_rates_as_factors,
    warn_of_unused_closed_forms,
)
from dsgegen.pipeline.parsed import ParsedModel, assignments_of
from dsgegen.runtime.reader import read_module
from dsgegen.support.errors import InputError, suggestion
from dsgegen.support.files import MODEL_SUFFIXES
from dsgegen.support.process_state import reading
from dsgegen.support.progress import working

if TYPE_CHECKING:
    from dsgegen.pipeline.mod_file.models import SolverMaker

MOD_SUFFIXES = (".mod", ".dyn")


@reading()
@working("Reading the model")
def load_model(
    source: Any,
    values: Mapping[str, Any],
    origin: str,
    macros: Mapping[str, Any],
    solver: "SolverMaker",
) -> CalibratedModel:
    """Reads and compiles a model, with `values` overriding its parameters from the start.

    `origin` names the argument or flag that gave the values, for messages. `solver` is for a
    .mod file whose MATLAB code reads its own results.
    """
    given = assignments_of(values, origin)
    parsed, stored_overrides = _parse(locate(source), macros, given, solver)
    overrides = parsed.overrides(values, origin)
    model = CalibratedModel(parsed, (*stored_overrides, *overrides))
    warn_of_unused_closed_forms(model)
    warn_of_dropped_targets(model, overrides)
    warn_of_rates_as_factors(model)
    return model


def locate(source: Any) -> Path:
    """Returns the file for a path, the name of a bundled model, or an imported generated module."""
    name = getattr(source, "__file__", source)
    if not isinstance(name, str | os.PathLike):
        raise InputError(
            f"A model is a file, a bundled name or a generated module, not {source!r}."
        )
    path, models = Path(name), bundled_models()
    for candidate in (path, models.get(str(name)), Path(f"{path}.py")):
        if candidate is not None and os.path.isfile(candidate):
            return candidate
    neighbours = [str(f) for suffix in MODEL_SUFFIXES for f in path.parent.glob(f"*{suffix}")]
    hint = suggestion(str(name), [*neighbours, *models]) or f" Bundled models: {', '.join(models)}."
    raise InputError(f"There is no model file or bundled model '{name}'.{hint}")


def _parse(
    path: Path, macros: Mapping[str, Any], overrides: Sequence[Assignment], solver: "SolverMaker"
) -> tuple[ParsedModel, tuple[Assignment, ...]]:
    """Returns the model in a file of any format, and the overrides that the file itself holds."""
    if path.suffix.lower() in MOD_SUFFIXES:
        from dsgegen.pipeline.mod_file.models import open_mod

        return open_mod(path, macros, overrides, solver).main_model(), ()
    if macros:
        raise InputError("Macro variables, as with -D, are for .mod files. Others take --set.")
    if path.suffix.lower() == ".py":
        return _parse_generated_module(path)
    return ParsedModel(read_spec(path)), ()


def _parse_generated_module(path: Path) -> tuple[ParsedModel, tuple[Assignment, ...]]:
    """Returns the model in a generated module, and the overrides with which it was built."""
    from dsgegen.formats.yaml.model_reader import read_model

    stored = read_module(path, read_source(path).text)
    spec = replace(read_model(Source(f"{path} (SOURCE)", stored.source)), name=stored.name)
    checker = ParsedModel(spec)
    overrides = tuple(
        assignment
        for key, value in stored.overrides
        for assignment in checker.overrides({key: value}, "OVERRIDES")
    )
    labels = tuple(label for label in stored.layout.labels if not label.startswith(AT_START))
    if labels == stored.layout.labels:
        compiled = compile_stored(stored, spec, overrides)
    else:  # the module has further parameters for `initial(x)`, so it is not the model as written
        compiled = compile_model(spec, overrides)
    if compiled.expanded.sized.point_labels() != labels:
        raise InputError(f"{path} was edited: its SOURCE and its tables differ. Build it again.")
    return ParsedModel(spec, compiled, stored), overrides

"""Converts a model to a YAML or .mod file."""

from dataclasses import replace
from pathlib import Path

from dsgegen.formats.yaml.model_writer import yaml_text
from dsgegen.language.spec.records import Declaration, ModelSpec, Symbol
from dsgegen.language.syntax import algebra, tree
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.input_warnings import warn_of_blank_parameters
from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file
from dsgegen.support.progress import working


@working("Converting")
def convert(model: CalibratedModel, path: Path) -> None:
    """Writes the model, with its overrides applied, in the format that the path's suffix names."""
    if path.suffix.lower() not in (".yaml", ".yml", ".mod"):
        raise InputError(f"Cannot write {path}: a model is converted to .yaml or .mod.")
    if path.resolve() == Path(model.spec.source.name).resolve():
        raise InputError(f"{path} is the model's own file, whose comments would be lost.")
    model.parsed.warn_of_variants()
    if path.suffix.lower() == ".mod":
        for agent in (agent for agent in model.parsed.spec.agents if agent.grid):
            raise agent.key.span.error(
                f"{agent.key.name} has a grid, and a .mod file cannot hold a distribution of"
                " households. Convert to .yaml instead."
            )
        from dsgegen.exports.mod import export_mod

        export_mod(model, path)
        return
    spec = with_overrides(model, model.parsed.in_levels(model.calibration.overrides))
    warn_of_blank_parameters(model, str(path))
    with output_file(path) as scratch:
        scratch.write_text(yaml_text(spec, path.parent), encoding="utf-8")


def with_overrides(model: CalibratedModel, spec: ModelSpec | None = None) -> ModelSpec:
    """Returns `spec`, by default the model's own, with the user's overrides as its values.

    A target whose parameter is overridden is dropped. Overriding only part of a target is an error.
    """
    spec, overrides = spec or model.parsed.spec, model.calibration.overrides
    symbols = dict(spec.symbols)
    for override in overrides:
        symbol = symbols[override.key.name]
        if symbol.rank:
            symbols[symbol.name] = _with_numbers(symbol, model)
        else:
            old = symbol.declarations[0]
            given = Declaration(old.key, {**old.attributes, "value": override.value})
            symbols[symbol.name] = replace(symbol, declarations=(given,))
    fixed, sized = set(model.calibration.overridden.tolist()), model.sized
    targets = []
    for target in spec.targets:
        slots = set((sized.extents[target.key.name].start + sized.select(target.key)[0]).tolist())
        if slots & fixed and slots - fixed:
            raise target.key.span.error("Only part of this target is overridden. Edit it instead.")
        targets += [] if slots & fixed else [target]
    return replace(spec, symbols=symbols, targets=tuple(targets))


def _with_numbers(symbol: Symbol, model: CalibratedModel) -> Symbol:
    """Returns an indexed parameter whose declarations hold its current values as plain numbers."""
    values, owners = model.calibration.values_of(symbol.name), model.sized.owners(symbol.name)
    declarations = []
    for number, old in enumerate(symbol.declarations):
        items = tuple(map(algebra.number, values[owners == number]))
        value = items[0] if len(set(items)) == 1 else tree.Listing(items, old.key.span)
        declarations.append(Declaration(old.key, {**old.attributes, "value": value}))
    return replace(symbol, declarations=tuple(declarations))

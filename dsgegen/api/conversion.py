"""Writes a model in another format."""

from dataclasses import replace
from pathlib import Path

from dsgegen.api.economy import Economy
from dsgegen.spec.records import Declaration, ModelSpec, Symbol
from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file
from dsgegen.syntax import algebra, tree
from dsgegen.writers.yaml_file import yaml_text


def convert(economy: Economy, path: Path) -> None:
    if path.suffix.lower() not in (".yaml", ".yml", ".mod"):
        raise InputError(f"Cannot write {path}: a model is converted to .yaml or .mod.")
    if path.resolve() == Path(economy.spec.source.name).resolve():
        raise InputError(f"{path} is the model's own file, whose comments would be lost.")
    economy.blueprint.warn_of_variants()
    if path.suffix.lower() == ".mod":
        from dsgegen.api.exporting import export_mod

        export_mod(economy, path)
        return
    spec = with_overrides(economy)
    economy.warn_of_blank_parameters(str(path))
    with output_file(path) as scratch:
        scratch.write_text(yaml_text(spec, path.parent), encoding="utf-8")


def with_overrides(economy: Economy) -> ModelSpec:
    """The model as written, but with the overrides as its own values."""
    spec, overrides = economy.blueprint.spec, economy.calibration.overrides
    symbols = dict(spec.symbols)
    for override in overrides:
        symbol = symbols[override.key.name]
        if symbol.rank:
            symbols[symbol.name] = _with_numbers(symbol, economy)
        else:
            old = symbol.declarations[0]
            given = Declaration(old.key, {**old.attributes, "value": override.value})
            symbols[symbol.name] = replace(symbol, declarations=(given,))
    fixed, space = set(economy.calibration.overridden.tolist()), economy.space
    targets = []
    for target in spec.targets:
        slots = set((space.extents[target.key.name].start + space.select(target.key)[0]).tolist())
        if slots & fixed and slots - fixed:
            raise target.key.span.error("Only part of this target is overridden. Edit it instead.")
        targets += [] if slots & fixed else [target]
    return replace(spec, symbols=symbols, targets=tuple(targets))


def _with_numbers(symbol: Symbol, economy: Economy) -> Symbol:
    values, owners = economy.calibration.values_of(symbol.name), economy.space.owners(symbol.name)
    declarations = []
    for number, old in enumerate(symbol.declarations):
        items = tuple(map(algebra.number, values[owners == number]))
        value = items[0] if len(set(items)) == 1 else tree.Listing(items, old.key.span)
        declarations.append(Declaration(old.key, {**old.attributes, "value": value}))
    return replace(symbol, declarations=tuple(declarations))

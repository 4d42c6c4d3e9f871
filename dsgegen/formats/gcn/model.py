"""Assembles a `ModelSpec` from the blocks of a .gcn file."""

from dataclasses import replace
from pathlib import PurePath

from dsgegen.formats.gcn.blocks import BlockContents, BlockReader, GcnEntry, entry_key
from dsgegen.formats.gcn.expressions import GcnTranslator, steady_call, unchanged
from dsgegen.formats.gcn.grammar import GcnFile, Node, parts, statements
from dsgegen.formats.gcn.names import GcnNames, SymbolIdentity, block_name, is_steady_block
from dsgegen.formats.gcn.sets import read_sets
from dsgegen.formats.gcn.usage import Element, Usage, label_expression
from dsgegen.language.spec.agents import key_of, with_agents
from dsgegen.language.spec.checks import check_model
from dsgegen.language.spec.records import Assignment, Declaration, Kind, ModelSpec, Symbol, Target
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import identifiers_in, map_children
from dsgegen.language.syntax.source import Source
from dsgegen.support.errors import ErrorCollector, listing
from dsgegen.support.progress import log
from dsgegen.support.wording import GECON

_CALIBRATED_GUESS = 0.5
"""The starting value of a calibrated parameter, the same as in gEcon."""


def read_gcn(source: Source) -> ModelSpec:
    """Parses a .gcn file, and returns its checked `ModelSpec`."""
    return _GcnReader(source).spec()


class _GcnReader:
    """Holds the names, uses and declarations that accumulate while one .gcn file is read."""

    def __init__(self, source: Source) -> None:
        self._source, self._parsed = source, GcnFile(source)
        labels = read_sets(self._parsed)
        self._names = names = GcnNames(self._parsed, labels)
        self._sets = {names.sets[s]: list(map(names.label, given)) for s, given in labels.items()}
        self._usage, self._contents = Usage(self._sets), BlockContents()
        self._symbols: dict[str, Symbol] = {}
        self._top = GcnTranslator(self._parsed, names, "", unchanged)
        self._levels: dict[str, str] = {}
        """For each variable x, the name that holds its steady-state level, such as `x_ss`."""
        options = {
            line.children[0]: line.children[-1].lower()
            for line in statements(self._parsed.root, "options")
        }
        self._is_linear = options.get("linear") == "true"

    def spec(self) -> ModelSpec:
        """Reads every block, infers the declarations, and returns the checked model."""
        mistakes, contents = ErrorCollector(), self._contents
        steady = self._level_name if self._is_linear else steady_call
        for block in parts(self._parsed.root, "block"):
            BlockReader(self._parsed, self._names, block, steady, self._usage, contents).read(
                mistakes
            )
        mistakes.raise_any()
        eliminate = self._read_keys(statements(self._parsed.root, "tryreduce"))
        closed_forms = self._closed_forms({key.name for key in eliminate})
        targets = self._pair_targets()
        self._declare_given(targets)
        self._declare_used()
        spec = ModelSpec(
            name=PurePath(self._source.name).stem,
            description="",
            source=self._source,
            sets=self._all_sets(),
            symbols=self._symbols,
            equations=tuple(contents.equations),
            guess=(),
            steady_state=closed_forms,
            targets=tuple(targets),
            correlations=(),
            scenarios={},
            wording=GECON,
            eliminate=tuple(k for k in eliminate if self._kind(k.name) is Kind.VARIABLE),
        )
        spec = with_agents(spec, contents.problems, mistakes)
        mistakes.raise_any()
        check_model(spec)
        if self._names.renamed:
            log.info("Note: A name has one meaning here, so %s.", listing(self._names.renamed))
        if contents.assumes_std:
            log.info("Note: A shock that the file gives no size has a standard deviation of 1.")
        return spec

    def _kind(self, name: str) -> Kind | None:
        return self._symbols[name].kind if name in self._symbols else None

    def _read_keys(self, entries: list[Node]) -> list[tree.Key]:
        """Converts the entries of `tryreduce` or of an assumption to keys."""
        return [
            key_of(self._top.name(entry.children[1]), self._top.loops(entry.children[0]))
            for entry in entries
        ]

    def _level_name(self, name: tree.Name) -> tree.Expression:
        """Returns the name that holds a variable's steady-state level, such as `x_ss` for `x`."""
        if name.name not in self._levels:
            self._levels[name.name] = self._names.new(f"{name.name}_ss", "level")
        return replace(name, name=self._levels[name.name])

    def _closed_forms(self, reduced: set[str]) -> tuple[Assignment, ...]:
        """Returns the entries of gEconpy's steady-state block as `steady_state` assignments.

        gEconpy never checks the closed forms of `reduced` variables, so these serve only as
        temporaries. In a linear model the variables are deviations, so the closed forms become
        parameters instead, and nothing is returned.
        """
        entries, names = (
            self._contents.closed_forms,
            {e.name.name for e in self._contents.closed_forms},
        )
        temporaries = (
            names
            if self._is_linear
            else {n for n in names if n in reduced or n not in self._usage.uses}
        )
        needed, kept = set(self._levels), list[GcnEntry]()
        for entry in reversed(entries):
            if entry.name.name not in temporaries or entry.name.name in needed:
                kept, needed = [entry, *kept], needed | identifiers_in(entry.value)

        def renamed(node: tree.Expression) -> tree.Expression:
            if (
                isinstance(node, tree.Name)
                and node.name in temporaries
                and node.name in self._usage.uses
            ):
                return self._level_name(node)
            return map_children(node, renamed)

        kept = [GcnEntry(renamed(e.name), renamed(e.value), e.loops) for e in kept]  # type: ignore[arg-type]
        if not self._is_linear:
            return tuple(Assignment(entry_key(entry), entry.value) for entry in kept)
        self._contents.parameters += kept
        return ()

    def _pair_targets(self) -> list[Target]:
        """Pairs each calibrating equation with one calibrated parameter that has the same indices.

        gEcon solves all these equations jointly for all the listed parameters, so any pairing is
        valid.
        """
        listed = [each for _, parameters in self._contents.targets for each in parameters]
        free = {
            (name.name, *self._usage.elements(name, loops)): (name, loops) for name, loops in listed
        }
        targets = []
        for equality, own in sorted(self._contents.targets, key=lambda target: len(target[1])):
            indices = [loop.index for loop in equality.loops]
            for name, loops in (*own, *free.values()):
                identity = (name.name, *self._usage.elements(name, loops))
                if identity in free and sorted(map(str, indices)) == sorted(
                    str(loop.index) for loop in loops
                ):
                    del free[identity]
                    targets.append(Target(key_of(name, loops), replace(equality, loops=())))
                    break
            else:
                raise equality.span.error(
                    "No parameter is left for this calibrating equation. Each needs one of its own,"
                    " with the same indices."
                )
        for name, _ in free.values():
            raise name.span.error(
                f"{name.name} is to be calibrated, but no equation is left for it."
            )
        return targets

    def _declare_given(self, targets: list[Target]) -> None:
        """Declares the parameters with values, the definitions, the shocks and calibrated
        parameters.
        """
        contents = self._contents
        for entry in contents.parameters:
            self._declare(entry_key(entry), Kind.PARAMETER, value=entry.value)
        for entry in contents.definitions:
            self._declare(entry_key(entry), Kind.DEFINITION, value=entry.value)
        for entry in contents.shocks:
            self._declare(entry_key(entry), Kind.EXOGENOUS, value=algebra.ZERO, std=entry.value)
        for target in targets:
            if target.key.loops or target.key.name not in self._symbols:
                self._declare(target.key, Kind.PARAMETER, value=algebra.number(_CALIBRATED_GUESS))

    def _declare_used(self) -> None:
        """Declares every remaining name: as a variable if dated, else as a parameter without a
        value.
        """
        root, kinds = self._parsed.root, dict[str, Kind]()
        for block in parts(root, "block"):
            for reference in () if is_steady_block(block) else block.find_data("reference"):
                name = self._names.symbol(reference, block_name(block)) or ""
                kinds[name] = (
                    Kind.PARAMETER if SymbolIdentity.of(reference).is_parameter else Kind.VARIABLE
                )
        assumptions = (
            a
            for a in statements(root, "assumptions")
            if a.children[0] in ("positive", "nonnegative")
        )
        positive = {key.name for each in assumptions for key in self._read_keys(each.children[1:])}
        for name in self._usage.uses:
            if name in kinds and self._kind(name) in (None, Kind.PARAMETER):
                is_bounded = (
                    name in positive and kinds[name] is Kind.VARIABLE and not self._is_linear
                )
                for key in list(self._usage.keys(name, self._declared_elements(name))):
                    self._declare(key, kinds[name], **({"min": algebra.ZERO} if is_bounded else {}))

    def _declared_elements(self, name: str) -> set[Element]:
        elements: set[Element] = set()
        for declaration in self._symbols[name].declarations if name in self._symbols else ():
            elements.update(self._usage.key_elements(declaration.key))
        return elements

    def _declare(self, key: tree.Key, kind: Kind, **attributes: tree.Expression) -> None:
        symbol = self._symbols.get(key.name, Symbol(key.name, kind, ()))
        if symbol.declarations and (symbol.kind is not kind or not key.loops):
            raise key.span.error(
                f"'{key.name}' is given twice, first on line {symbol.span.line_number}."
            )
        declarations = (*symbol.declarations, Declaration(key, attributes))
        self._symbols[key.name] = replace(symbol, declarations=declarations)

    def _all_sets(self) -> dict[str, tree.Members]:
        """Returns the file's sets, and one more for any quoted labels that belong to no set.

        Three or more consecutive integers become a range.
        """
        sets: dict[str, tree.Members] = {}
        uses = (name for found in self._usage.uses.values() for name, _ in found)
        known = {label for labels in self._sets.values() for label in labels}
        fixed = {
            text(i): None for name in uses for i in name.indices if str(i.span).startswith("'")
        }
        unlisted = [label for label in fixed if label not in known and not label.isdecimal()]
        extra = {self._names.new("others", "set"): unlisted} if unlisted else {}
        for name, labels in (self._sets | extra).items():
            items = tuple(map(label_expression, labels))
            is_run = len(labels) > 2 and labels[0].isdecimal()
            is_run = is_run and labels == [
                str(int(labels[0]) + step) for step in range(len(labels))
            ]
            ends = (items[0], items[-1]) if is_run else ()
            sets[name] = (
                tree.Range(*ends, algebra.NOWHERE) if ends else tree.Listing(items, algebra.NOWHERE)
            )
        return sets

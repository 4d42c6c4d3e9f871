"""Gathers what the blocks of a .gcn file say."""

from dataclasses import dataclass, field, replace

from dsgegen.formats.gcn.expressions import GcnTranslator, Steady, unchanged
from dsgegen.formats.gcn.grammar import Node, Parsed, lines
from dsgegen.formats.gcn.names import GcnNames, block_name, is_steady_block
from dsgegen.formats.gcn.usage import Loops, Usage
from dsgegen.language.spec.agents import AgentProblem, Choice, key_of
from dsgegen.language.spec.records import Constraint, Equation, Objective
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import words
from dsgegen.support.errors import Mistakes

_TAGS = {"objective": ("@minimize", "@maximize"), "constraints": ("@exclude",)}


@dataclass(frozen=True)
class GcnEntry:
    """`name = value` over `loops`."""

    name: tree.Name
    value: tree.Expression
    loops: Loops


@dataclass
class Contents:
    problems: list[AgentProblem] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    definitions: list[GcnEntry] = field(default_factory=list)
    parameters: list[GcnEntry] = field(default_factory=list)
    shocks: list[GcnEntry] = field(default_factory=list)
    """The value is the standard deviation."""
    closed_forms: list[GcnEntry] = field(default_factory=list)
    targets: list[tuple[tree.Equality, list[tuple[tree.Name, Loops]]]] = field(default_factory=list)
    """Each calibrating equation, and the parameters that it lists."""
    assumes_std: bool = False


class BlockReader:
    def __init__(
        self,
        parsed: Parsed,
        names: GcnNames,
        block: Node,
        steady: Steady,
        usage: Usage,
        contents: Contents,
    ) -> None:
        self._span, self._block, self._usage, self._contents = parsed.span, block, usage, contents
        self._static = GcnTranslator(parsed, names, block_name(block), unchanged)
        self._dynamic = GcnTranslator(parsed, names, block_name(block), steady)
        self._loops = self._static.loops(block.children[0])

    def read(self, mistakes: Mistakes) -> None:
        block, contents = self._block, self._contents
        if is_steady_block(block):
            for line in lines(block, "definitions") + lines(block, "identities"):
                with mistakes.gathered():
                    contents.closed_forms.append(self._entry(line, self._static))
            return
        has_problem = bool(lines(block, "controls", "objective"))
        for line in lines(block, "definitions"):
            with mistakes.gathered():
                entry = self._entry(line, self._dynamic)
                is_constant = line.children[2].children[2] is None
                (contents.parameters if is_constant else contents.definitions).append(entry)
                self._usage.note(entry.value, entry.loops)
        if has_problem:
            with mistakes.gathered():
                contents.problems.append(self._problem())
        for line in lines(block, "identities", *(() if has_problem else ("constraints",))):
            with mistakes.gathered():
                self._check_extras(line, "identities")
                equality = self._equality(line, self._dynamic)
                contents.equations.append(Equation(None, self._in_block(equality)))
        for read, section in ((self._shock, "shocks"), (self._calibration, "calibration")):
            for line in lines(block, section):
                with mistakes.gathered():
                    read(line)

    def _problem(self) -> AgentProblem:
        block, title = self._block, self._block.children[1]
        aims, controls = lines(block, "objective"), lines(block, "controls")
        if len(aims) != 1 or not controls:
            raise self._span(title).error(
                "A block that optimises needs controls and one objective."
            )
        self._check_extras(aims[0], "objective")
        aim, value = self._equality(aims[0], self._dynamic), self._static.name(aims[0].children[2])
        objective = Objective(value, aim.right, aim.loops, aim.span, self._multiplier(aims[0], ()))
        constraints = []
        for line in lines(block, "constraints"):
            self._check_extras(line, "constraints")
            equality = self._equality(line, self._dynamic)
            multiplier = self._multiplier(line, equality.loops)
            constraints.append(Constraint(equality, multiplier, is_implied=bool(line.children[0])))
        key = tree.Key(str(title), self._loops, self._span(title))
        minimizes = aims[0].children[0] == "@minimize"
        return AgentProblem(
            key, minimizes, [objective], list(map(self._choice, controls)), constraints
        )

    def _choice(self, entry: Node) -> Choice:
        name, loops = self._listed(entry)
        axes = tuple(tree.Loop(None, index, None, index.span) for index in name.indices)
        return Choice(tree.Key(name.name, axes, name.span), name.arguments, loops)

    def _listed(self, entry: Node) -> tuple[tree.Name, Loops]:
        ranges, reference, elsewhere, _ = entry.children
        if elsewhere is not None:
            raise self._borrowing(entry)
        name, loops = self._static.name(reference), self._static.loops(ranges)
        self._usage.note(name, self._loops + loops)
        return name, loops

    def _multiplier(self, line: Node, loops: Loops) -> tree.Name | None:
        if line.children[4] is None:
            return None
        name = self._static.name(line.children[4].children[0])
        self._usage.note(name, self._loops + loops)
        return name

    def _shock(self, entry: Node) -> None:
        name, loops = self._listed(entry)
        prior, std = entry.children[3], None
        if prior is not None:
            keywords = [
                child for child in prior.children[1:] if getattr(child, "data", "") == "keyword"
            ]
            given = {str(keyword.children[0]): keyword.children[1] for keyword in keywords}
            if (found := given.get("sigma", given.get("sd"))) is not None:
                is_number = found.data in ("number", "reference")
                std = self._static.expression(found) if is_number else None
        self._contents.assumes_std |= std is None
        self._usage.note(std or algebra.ONE, self._loops + loops)
        self._contents.shocks.append(GcnEntry(name, std or algebra.ONE, self._needed(loops, name)))

    def _calibration(self, line: Node) -> None:
        if line.data == "prior":  # only estimation would use the distribution
            _, ranges, left, _, value = line.children
            name = self._static.name(left)
            loops = self._needed(self._static.loops(ranges), name)
            self._usage.note(name, loops)
            if value is not None:
                self._contents.parameters.append(
                    GcnEntry(name, self._static.expression(value), loops)
                )
            return
        self._check_extras(line, "calibration")
        equality = self._in_block(self._equality(line, self._static))
        if line.children[5] is None:
            left = line.children[2]
            if left.data != "reference" or left.children[2] is not None:
                raise equality.span.error("Name the parameter that this determines: ... -> alpha.")
            self._contents.parameters.append(self._entry(line, self._static))
            return
        listed = []
        for entry in line.children[5].children:
            name, loops = (
                self._static.name(entry.children[1]),
                self._static.loops(entry.children[0]),
            )
            scope = self._needed(self._static.loops(line.children[1]) + loops, name)
            self._usage.note(name, scope)
            listed.append((name, scope))
        self._contents.targets.append((equality, listed))

    def _entry(self, line: Node, translator: GcnTranslator) -> GcnEntry:
        name, value = translator.name(line.children[2]), translator.expression(line.children[3])
        if name.arguments:
            raise name.span.error("What is defined is dated today: x[].")
        return GcnEntry(name, value, self._needed(translator.loops(line.children[1]), name, value))

    def _equality(self, line: Node, translator: GcnTranslator) -> tree.Equality:
        """With its own loops alone."""
        _, ranges, left, right, _, _ = line.children
        sides, loops = (
            [translator.expression(side) for side in (left, right)],
            translator.loops(ranges),
        )
        for side in sides:
            self._usage.note(side, self._loops + loops)
        return tree.Equality(sides[0], sides[1], loops, self._span(left).through(self._span(right)))

    def _in_block(self, equality: tree.Equality) -> tree.Equality:
        return replace(equality, loops=self._needed(equality.loops, equality.left, equality.right))

    def _needed(self, own: Loops, *parts: tree.Expression) -> Loops:
        """`own` after the block's loops. What does not use a block's index is said only once."""
        used, kept = words(*parts, *own), list[tree.Loop]()
        for loop in reversed(self._loops):
            if loop.index in used:
                kept, used = [loop, *kept], used | words(loop)
        return (*kept, *own)

    def _check_extras(self, line: Node, section: str) -> None:
        if line.data == "borrowed":
            raise self._borrowing(line)
        tag, *_, multiplier, calibrated = line.children
        if tag is not None and tag not in _TAGS.get(section, ()):
            raise self._span(tag).error(f"The tag {tag} has no meaning under '{section}'.")
        if multiplier is not None and section not in _TAGS:
            raise self._span(multiplier).error("Only an agent's own constraint has a multiplier.")
        if calibrated is not None and section != "calibration":
            raise self._span(calibrated).error("A '->' belongs under 'calibration'.")

    def _borrowing(self, node: Node) -> Exception:
        return self._span(node).error(
            "Optimising subject to another block ('@'), as in a Ramsey problem, is not supported."
            " Write that problem's first-order conditions as identities."
        )


def entry_key(entry: GcnEntry) -> tree.Key:
    return key_of(entry.name, entry.loops)

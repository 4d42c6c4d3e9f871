"""Reads each block of a .gcn file into agents' problems, equations, parameters and shocks."""

from dataclasses import dataclass, field, replace

from dsgegen.formats.gcn.expressions import GcnTranslator, SteadyTranslation, unchanged
from dsgegen.formats.gcn.grammar import GcnFile, Node, statements
from dsgegen.formats.gcn.names import GcnNames, block_name, is_steady_block
from dsgegen.formats.gcn.usage import Loops, Usage
from dsgegen.language.spec.agents import AgentProblem, Choice, key_of
from dsgegen.language.spec.records import Constraint, Equation, Objective
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import identifiers_in
from dsgegen.support.errors import ErrorCollector

_TAGS = {"objective": ("@minimize", "@maximize"), "constraints": ("@exclude",)}
"""The tags allowed in each section. Only these sections may also name a multiplier."""


@dataclass(frozen=True)
class GcnEntry:
    """An assignment `name = value` in a .gcn file, repeated over `loops`."""

    name: tree.Name
    value: tree.Expression
    loops: Loops


@dataclass
class BlockContents:
    """Everything collected from the blocks of a .gcn file, grouped by kind."""

    problems: list[AgentProblem] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    definitions: list[GcnEntry] = field(default_factory=list)
    parameters: list[GcnEntry] = field(default_factory=list)
    shocks: list[GcnEntry] = field(default_factory=list)
    """The shocks, each with its standard deviation as the value."""
    closed_forms: list[GcnEntry] = field(default_factory=list)
    """The entries of gEconpy's steady-state block, in order."""
    targets: list[tuple[tree.Equality, list[tuple[tree.Name, Loops]]]] = field(default_factory=list)
    """Each calibrating equation, with the parameters listed after its `->`."""
    assumes_std: bool = False
    """Whether some shock has no stated size, and was given a standard deviation of 1."""


class BlockReader:
    """Reads one block of a .gcn file into `contents`, and records its uses of names in `usage`."""

    def __init__(
        self,
        parsed: GcnFile,
        names: GcnNames,
        block: Node,
        steady: SteadyTranslation,
        usage: Usage,
        contents: BlockContents,
    ) -> None:
        self._span, self._block, self._usage, self._contents = parsed.span, block, usage, contents
        self._static = GcnTranslator(parsed, names, block_name(block), unchanged)
        """The translator for names, calibration and closed forms, where `x[ss]` is simply `x`."""
        self._dynamic = GcnTranslator(parsed, names, block_name(block), steady)
        """The translator for the model's equations, where `steady` translates `x[ss]`."""
        self._loops = self._static.loops(block.children[0])

    def read(self, mistakes: ErrorCollector) -> None:
        """Reads every section of the block, collecting errors in `mistakes`."""
        block, contents = self._block, self._contents
        if is_steady_block(block):
            for line in statements(block, "definitions") + statements(block, "identities"):
                with mistakes.gathered():
                    contents.closed_forms.append(self._read_assignment(line, self._static))
            return
        has_problem = bool(statements(block, "controls", "objective"))
        for line in statements(block, "definitions"):
            with mistakes.gathered():
                entry = self._read_assignment(line, self._dynamic)
                is_constant = line.children[2].children[2] is None
                (contents.parameters if is_constant else contents.definitions).append(entry)
                self._usage.record(entry.value, entry.loops)
        if has_problem:
            with mistakes.gathered():
                contents.problems.append(self._read_problem())
        for line in statements(block, "identities", *(() if has_problem else ("constraints",))):
            with mistakes.gathered():
                self._check_extras(line, "identities")
                equality = self._read_equality(line, self._dynamic)
                contents.equations.append(Equation(None, self._with_block_loops(equality)))
        for read, section in (
            (self._read_shock, "shocks"),
            (self._read_calibration, "calibration"),
        ):
            for line in statements(block, section):
                with mistakes.gathered():
                    read(line)

    def _read_problem(self) -> AgentProblem:
        """Reads the block's controls, objective and constraints as an agent's problem."""
        block, title = self._block, self._block.children[1]
        objectives, controls = statements(block, "objective"), statements(block, "controls")
        if len(objectives) != 1 or not controls:
            raise self._span(title).error(
                "A block that optimises needs controls and one objective."
            )
        self._check_extras(objectives[0], "objective")
        equation, value = (
            self._read_equality(objectives[0], self._dynamic),
            self._static.name(objectives[0].children[2]),
        )
        objective = Objective(
            value,
            equation.right,
            equation.loops,
            equation.span,
            self._read_multiplier(objectives[0], ()),
        )
        constraints = []
        for line in statements(block, "constraints"):
            self._check_extras(line, "constraints")
            equality = self._read_equality(line, self._dynamic)
            multiplier = self._read_multiplier(line, equality.loops)
            constraints.append(Constraint(equality, multiplier, is_implied=bool(line.children[0])))
        key = tree.Key(str(title), self._loops, self._span(title))
        minimizes = objectives[0].children[0] == "@minimize"
        return AgentProblem(
            key, minimizes, [objective], list(map(self._read_choice, controls)), constraints
        )

    def _read_choice(self, entry: Node) -> Choice:
        name, loops = self._read_list_entry(entry)
        axes = tuple(tree.Loop(None, index, None, index.span) for index in name.indices)
        return Choice(tree.Key(name.name, axes, name.span), name.arguments, loops)

    def _read_list_entry(self, entry: Node) -> tuple[tree.Name, Loops]:
        """Reads an entry of `controls` or `shocks`, and returns its name and its own loops."""
        ranges, reference, elsewhere, _ = entry.children
        if elsewhere is not None:
            raise self._cross_block_error(entry)
        name, loops = self._static.name(reference), self._static.loops(ranges)
        self._usage.record(name, self._loops + loops)
        return name, loops

    def _read_multiplier(self, line: Node, loops: Loops) -> tree.Name | None:
        if line.children[4] is None:
            return None
        name = self._static.name(line.children[4].children[0])
        self._usage.record(name, self._loops + loops)
        return name

    def _read_shock(self, entry: Node) -> None:
        """Reads a shock, whose standard deviation is its distribution's `sigma` or `sd`, or 1."""
        name, loops = self._read_list_entry(entry)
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
        self._usage.record(std or algebra.ONE, self._loops + loops)
        self._contents.shocks.append(
            GcnEntry(name, std or algebra.ONE, self._needed_loops(loops, name))
        )

    def _read_calibration(self, line: Node) -> None:
        """Reads a line of `calibration`: a value, a prior, or a calibrating equation."""
        if line.data == "prior":  # only estimation would use the distribution
            _, ranges, left, _, value = line.children
            name = self._static.name(left)
            loops = self._needed_loops(self._static.loops(ranges), name)
            self._usage.record(name, loops)
            if value is not None:
                self._contents.parameters.append(
                    GcnEntry(name, self._static.expression(value), loops)
                )
            return
        self._check_extras(line, "calibration")
        equality = self._with_block_loops(self._read_equality(line, self._static))
        if line.children[5] is None:
            left = line.children[2]
            if left.data != "reference" or left.children[2] is not None:
                raise equality.span.error("Name the parameter that this determines: ... -> alpha.")
            self._contents.parameters.append(self._read_assignment(line, self._static))
            return
        listed = []
        for entry in line.children[5].children:
            name, loops = (
                self._static.name(entry.children[1]),
                self._static.loops(entry.children[0]),
            )
            scope = self._needed_loops(self._static.loops(line.children[1]) + loops, name)
            self._usage.record(name, scope)
            listed.append((name, scope))
        self._contents.targets.append((equality, listed))

    def _read_assignment(self, line: Node, translator: GcnTranslator) -> GcnEntry:
        name, value = translator.name(line.children[2]), translator.expression(line.children[3])
        if name.arguments:
            raise name.span.error("What is defined is dated today: x[].")
        return GcnEntry(
            name, value, self._needed_loops(translator.loops(line.children[1]), name, value)
        )

    def _read_equality(self, line: Node, translator: GcnTranslator) -> tree.Equality:
        """Reads a statement as an equality with its own loops, but not those of the block."""
        _, ranges, left, right, _, _ = line.children
        sides, loops = (
            [translator.expression(side) for side in (left, right)],
            translator.loops(ranges),
        )
        for side in sides:
            self._usage.record(side, self._loops + loops)
        return tree.Equality(sides[0], sides[1], loops, self._span(left).through(self._span(right)))

    def _with_block_loops(self, equality: tree.Equality) -> tree.Equality:
        """Returns an equality with the block's loops that it needs added in front of its own."""
        return replace(
            equality, loops=self._needed_loops(equality.loops, equality.left, equality.right)
        )

    def _needed_loops(self, own: Loops, *parts: tree.Expression) -> Loops:
        """Returns the block's loops whose indices `parts` or `own` use, followed by `own`.

        A statement that does not use a block's index is thus not repeated for each element.
        """
        used, kept = identifiers_in(*parts, *own), list[tree.Loop]()
        for loop in reversed(self._loops):
            if loop.index in used:
                kept, used = [loop, *kept], used | identifiers_in(loop)
        return (*kept, *own)

    def _check_extras(self, line: Node, section: str) -> None:
        """Rejects a tag, a multiplier or a `->` in a section where it has no meaning."""
        if line.data == "borrowed":
            raise self._cross_block_error(line)
        tag, *_, multiplier, calibrated = line.children
        if tag is not None and tag not in _TAGS.get(section, ()):
            raise self._span(tag).error(f"The tag {tag} has no meaning under '{section}'.")
        if multiplier is not None and section not in _TAGS:
            raise self._span(multiplier).error("Only an agent's own constraint has a multiplier.")
        if calibrated is not None and section != "calibration":
            raise self._span(calibrated).error("A '->' belongs under 'calibration'.")

    def _cross_block_error(self, node: Node) -> Exception:
        """Returns the error for gEcon's unsupported `@ BLOCK` references to another block."""
        return self._span(node).error(
            "Optimising subject to another block ('@'), as in a Ramsey problem, is not supported."
            " Write that problem's first-order conditions as identities."
        )


def entry_key(entry: GcnEntry) -> tree.Key:
    """Returns the left side of an entry, such as `c[i in country]`, as a syntax tree."""
    return key_of(entry.name, entry.loops)

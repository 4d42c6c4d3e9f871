"""Gives names their labels for tables and figures, and finds which of their indices count age."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.labels import AGE_NAMES, Label
from dsgegen.language.spec.records import Equation, Symbol
from dsgegen.language.syntax import tree


def labels_of(sized: SizedModel, symbols: Sequence[Symbol]) -> dict[str, Label]:
    """Returns the label of each of some series or parameters, by name."""
    axes = {symbol.name: sized.axis_names(symbol.name) for symbol in symbols}
    ages = _age_axes(sized.spec.equations, axes)
    return {
        s.name: Label(s.description, s.tex, own, tuple(axis for axis in own if axis in ages))
        for s, own in zip(symbols, axes.values(), strict=True)
    }


def _age_axes(equations: Sequence[Equation], axes: Mapping[str, tuple[str, ...]]) -> set[str]:
    """Returns the names of the axes that count age. `axes` holds those of each name's indices.

    An axis counts age if it is called so, or if an equation gives it the same index as such an
    axis, as a does in `c[a] = w*h[a] for a in working`.
    """
    named = {axis for own in axes.values() for axis in own if axis.lower() in AGE_NAMES}
    found = set(named)
    for equation in equations if named else ():
        axes_of_index = defaultdict(set)
        for side in (equation.equality.left, equation.equality.right):
            for used in tree.names_in(side):
                for index, axis in zip(used.indices, axes.get(used.name, ()), strict=False):
                    if isinstance(index, tree.Name):
                        axes_of_index[index.name].add(axis)
        found.update(*(shared for shared in axes_of_index.values() if shared & named))
    # An index that stands beside an age is something else, though a sum may reuse its letter.
    beside = {axis for own in axes.values() if named.intersection(own) for axis in own}
    return named | (found - beside)

"""Writes a model's trends as Dynare's `trend_var`, and each variable's trend as its deflator.

A trend A gets the variable `A_growth`, which has the trend's slot and holds its growth factor. So
every point and path of the stationary model is Dynare's too, slot for slot.
"""

from collections.abc import Collection, Iterator, Sequence

from dsgegen.compiler.expansion.detrending import (
    CENTRE,
    POWER,
    SLOPE,
    coefficient_name,
    variable_behind,
)
from dsgegen.compiler.expansion.graph import Reference
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.exports.mod import terms
from dsgegen.exports.mod.names import DynareNames
from dsgegen.exports.mod.terms import DynareText
from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.support.arrays import Floats

_ONE = terms.number(1.0)


class TrendWriter:
    """Writes what moves with the trends, at the powers, slopes and centres in `point`."""

    def __init__(
        self, sized: SizedModel, names: DynareNames, point: Floats, reformed: Collection[int]
    ) -> None:
        self._sized, self._names, self._point = sized, names, point
        self._labels = sized.labels(Kind.VARIABLE)
        self.parameters = sorted(reformed)
        """The slots of the hidden parameters that a reform changes, which are not mere numbers."""

    def deflator(self, variable: Symbol, position: int) -> str:
        """Returns the option of the `var` statement that declares an element, or "" for none."""
        if self._hidden(CENTRE + variable.name, position) is not None:
            return ""  # Dynare has no such deflator, so `level` writes the trend out
        trends = [terms.symbol(name) for name in self._names.trends.values()]
        if (scale := self._scale(variable, position, trends)) != _ONE:
            return f"(deflator = {scale.text})"
        drift = self._drift(variable, position, trends)
        return "" if drift.value == 0 else f"(log_deflator = {drift.text})"

    def level(self, symbol: Symbol, position: int, shift: int) -> DynareText:
        """Returns the level of a series' element at a lead or lag."""
        slot = self._sized.extents[symbol.name].start + position
        if slot in self._names.trends:
            return self._trend(slot, shift)
        own = terms.symbol(self._names.slots[slot], shift)
        if (variable := variable_behind(symbol, self._sized.spec.symbols)) is None:
            return own
        trends = [self._trend(each, shift) for each in self._names.trends]
        moved = self._moved(own, variable, position, trends)
        is_deflated = variable is symbol and self.deflator(variable, position)
        return own._replace(uses=moved.uses) if is_deflated else moved

    def resting(
        self, used: Reference, at: int, shift: int, value: Sequence[DynareText]
    ) -> DynareText:
        """Returns the level of a use inside `steady()` or `initial()`, at the point `at`.

        `value` has the detrended steady state of the use, and then each trend's growth factor.
        """
        assert used.rest is not None
        variable = variable_behind(used.symbol, self._sized.spec.symbols)
        if variable is None:
            return value[0]
        outer, inner = shift + int(used.rest.outer[at]), int(used.rest.inner[at])
        trends = {
            slot: terms.product((self._trend(slot, outer), _raised(growth, terms.number(inner))))
            for slot, growth in zip(self._names.trends, value[1:], strict=True)
        }
        position = int(used.positions[at])
        own = trends.get(self._sized.extents[variable.name].start + position)
        return own or self._moved(value[0], variable, position, list(trends.values()))

    def _trend(self, slot: int, shift: int) -> DynareText:
        """Returns a trend at some date, which uses its growth factors from then until now."""
        dates = {0, *range(shift + 1, 0), *range(1, shift + 1)}
        uses = frozenset((self._names.slots[slot], date) for date in dates)
        return terms.symbol(self._names.trends[slot], shift)._replace(uses=uses)

    def _moved(
        self, own: DynareText, variable: Symbol, position: int, trends: Sequence[DynareText]
    ) -> DynareText:
        scale = self._scale(variable, position, trends)
        if (centre := self._hidden(CENTRE + variable.name, position)) is None:
            moved = terms.product((own, scale))
        else:
            gap = terms.total((own, terms.negated(centre)))
            moved = terms.total((centre, terms.product((gap, scale))))
        return terms.grouped(terms.total((moved, self._drift(variable, position, trends))))

    def _scale(self, variable: Symbol, position: int, trends: Sequence[DynareText]) -> DynareText:
        pairs = self._weights(POWER, variable, position, trends)
        return terms.product([_raised(trend, power) for trend, power in pairs])

    def _drift(self, variable: Symbol, position: int, trends: Sequence[DynareText]) -> DynareText:
        pairs = self._weights(SLOPE, variable, position, trends)
        return terms.total([terms.product((s, terms.call("log", trend))) for trend, s in pairs])

    def _weights(
        self, kind: str, variable: Symbol, position: int, trends: Sequence[DynareText]
    ) -> Iterator[tuple[DynareText, DynareText]]:
        for slot, trend in zip(self._names.trends, trends, strict=True):
            name = coefficient_name(kind, self._labels[slot], variable.name)
            if (weight := self._hidden(name, position)) is not None:
                yield trend, weight

    def _hidden(self, name: str, position: int) -> DynareText | None:
        """Returns an element of a hidden parameter, or None if it is always 0."""
        if name not in self._sized.extents:
            return None
        if (slot := self._sized.extents[name].start + position) in self.parameters:
            return terms.symbol(self._names.slots[slot])
        return terms.number(value) if (value := self._point[slot].item()) else None


def _raised(base: DynareText, exponent: DynareText) -> DynareText:
    return base if exponent.value == 1 else terms.power(base, exponent)

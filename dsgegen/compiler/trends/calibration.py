"""The values of the hidden powers, slopes and centres, under overrides, targets and reforms."""

from collections.abc import Mapping, Sequence

import numpy as np

from dsgegen.compiler.expansion.calibration import Calibration
from dsgegen.compiler.expansion.detrending import is_coefficient
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.compiler.trends.inference import Exponents
from dsgegen.compiler.trends.stationary import Growth, coefficients
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError, listing, reason_of


class GrowthCalibration(Calibration):
    """The `Calibration` of a model with trends, whose points also hold the hidden parameters."""

    def __init__(self, growth: Growth, sized: SizedModel) -> None:
        self.growth = growth
        super().__init__(growth.levels, sized)

    def exponents(self, point: Floats) -> Exponents:
        """Returns the exponents that the parameters in `point` imply."""
        return self.growth.exponents(self.sized.views_by_name(point))

    def with_exponents(self, point: Floats) -> Floats:
        """Returns `point` with the hidden parameters that its other parameters imply."""
        found, point, extents = self.exponents(point), point.copy(), self.sized.extents
        if not self.growth.serves(found):
            raise InputError(
                "At these values of the parameters, some variables carry a trend that they lack at"
                " the model's own values. A reform cannot do that; use --set. For a target, give"
                " the parameter a value nearer to its result."
            )
        for name in filter(is_coefficient, extents):
            point[extents[name]] = 0.0
        for name, _, values in coefficients(self.sized, found):
            point[extents[name]] = values
        return point

    def point_after_reform(
        self,
        reform: Sequence[Assignment],
        calibrated: Floats,
        initial: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """Returns the point after a reform, which may not change the trend of a stock."""
        point = super().point_after_reform(reform, calibrated, initial)
        try:
            point = self.with_exponents(point)
        except InputError as error:
            heading = reform[-1].key.span.locate("This reform does not fit the model's trends.")
            raise InputError(f"{heading}\n\n{reason_of(error)}") from None
        new, old = self.exponents(point), self.exponents(calibrated)
        before, after = (np.column_stack((e.powers, e.slopes, e.centres)) for e in (old, new))
        if len(
            slots := np.flatnonzero(
                ~np.isclose(before, after, 1e-8, 1e-8).all(axis=1) & self.growth.balance.dated
            )
        ):
            labels = self.sized.labels(Kind.VARIABLE)
            raise reform[-1].key.span.error(
                f"This reform changes the trend of {listing([labels[slot] for slot in slots])},"
                " whose past would then lie on another trend. To compare two economies, use --set."
            )
        return point

    def guess(self) -> tuple[Floats, Mask]:
        """Returns the starting point, with the growth factors that the user's guesses imply."""
        point, guessed = super().guess()
        point = self.with_exponents(point)
        given = point.copy()
        given[: self.size][~guessed] = np.nan
        for factor in self.growth.factors:
            slots = self.sized.extents[factor.name].start + factor.positions
            found = factor.evaluate(self.sized.views_by_name(given))
            point[slots] = np.where((found > 0) & np.isfinite(found), found, 1.0)
        return point, guessed

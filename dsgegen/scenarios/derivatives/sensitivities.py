"""Takes the derivatives of whatever is computed from a run, in one sweep for all numbers."""

from collections.abc import Sequence

import numpy as np

from dsgegen.language.spec.records import Kind
from dsgegen.numerics.tracing.traced import Traced
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.protocols import Derivatives, TracedResults
from dsgegen.results.run_data import RunData
from dsgegen.runtime.corners import NoDerivativeError
from dsgegen.scenarios.derivatives.remarks import kink_warning, notes_on
from dsgegen.scenarios.derivatives.runs import TracedRun
from dsgegen.scenarios.derivatives.steady import by_number
from dsgegen.scenarios.solved import model_of
from dsgegen.support.arrays import Floats, plain
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.support.exhaustion import reporting_exhaustion
from dsgegen.support.memory import require_memory
from dsgegen.support.progress import working
from dsgegen.support.warning import warn


@reporting_exhaustion()
@working("Derivatives")
def find_derivatives(run: RunData, names: Sequence[str], results: TracedResults) -> Derivatives:
    """Returns the derivatives of `results`, for a run in any units, as `--set` would move them."""
    model = model_of(run.in_levels)
    frozen = [name for name in dict.fromkeys(names) if _lacks_formulas(model, name)]
    if not frozen:
        return _exact(run, names, results)
    from dsgegen.scenarios.derivatives.differences import by_differences, joined

    found = by_differences(run, frozen, results)
    others = [name for name in names if name not in frozen]
    return joined(_exact(run, others, results), found, names) if others else found


def _lacks_formulas(model: CalibratedModel, name: str) -> bool:
    """Whether `name` is a constant of a .mod file, some of whose effects no formula shows."""
    symbol = model.parsed.spec.symbols.get(name)
    if symbol is None or symbol.kind not in (Kind.PARAMETER, Kind.EXOGENOUS):
        return False
    try:
        model.parsed.require_formulas([name], "a derivative")
    except InputError:
        return True
    return False


def _exact(run: RunData, names: Sequence[str], results: TracedResults) -> Derivatives:
    levels = run.in_levels
    traced = TracedRun(levels, names)
    numbers, directions = traced.numbers, np.eye(len(traced.numbers))
    labels = [each.label for each in numbers]
    if levels.chosen is not None:
        from dsgegen.scenarios.search.total import with_choices

        traced, directions = with_choices(levels, labels)

    def moved(other: RunData) -> RunData:
        return other.rebuilt(lambda each: traced.run if each is levels else traced.beside(each))

    arrays = results(moved(run), moved)
    require_memory(
        8.0 * len(labels) * sum(each.size for each in arrays),
        f"A table of derivatives by {counted(len(labels), 'number')}",
        "Name fewer numbers, or only the results that you need.",
    )
    *slopes, gaps = _pushed(traced, [*arrays, _kink_gaps(traced, arrays)], directions, labels)
    values = [plain(each) for each in arrays]
    is_idle = np.array([not any(each[row].any() for each in slopes) for row in range(len(labels))])
    for own, slope in zip(values, slopes, strict=True):
        if not np.isfinite(own).all():
            slope[:, ~np.isfinite(own)] = np.nan
    if len(kinked := np.flatnonzero((np.abs(gaps) > 1e-9).any(axis=1))):
        warn(kink_warning(listing([labels[row] for row in kinked])))
    notes = notes_on(model_of(levels), levels.origin.scenario, numbers, is_idle)
    return Derivatives(labels, np.array([each.value for each in numbers]), values, slopes, notes)


def _kink_gaps(traced: TracedRun, arrays: Sequence[Floats]) -> Floats:
    """Returns the gap between the two branches of each kink that the results are exactly on."""
    first, second = traced.trace.ties_under(arrays)
    zeros = np.zeros(len(first))
    return Traced(zeros, first, traced.trace) - Traced(zeros, second, traced.trace)


def _pushed(
    traced: TracedRun, arrays: Sequence[Floats], directions: Floats, labels: Sequence[str]
) -> list[Floats]:
    """Returns the derivatives of the arrays, or names the first number by which there are none."""
    try:
        return traced.trace.push_all(arrays, directions)
    except NoDerivativeError as error:
        for label, direction in zip(labels[:-1], directions, strict=False):
            try:
                traced.trace.push_all(arrays, direction[None])
            except NoDerivativeError as own:
                raise by_number(own, label) from None
        raise by_number(error, labels[-1]) from None

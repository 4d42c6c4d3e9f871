"""Finds what a model's author wants reports and figures to show."""

from dsgegen.language.spec.report import MOST_PERIODS, ReportDefaults
from dsgegen.pipeline.calibrated import CalibratedModel


def report_defaults(model: CalibratedModel) -> ReportDefaults:
    """Returns the model's `report` key, or the equivalent options of a .mod file's stoch_simul."""
    computation = getattr(model.parsed, "computation", None)
    if computation is None or computation.kind != "solve":
        return model.parsed.spec.report
    from dsgegen.formats.mod.matlab.values import Value

    def option(name: str) -> float:
        given = computation.options.get(name)
        return given.number if isinstance(given, Value) else 0

    return ReportDefaults(
        variables=tuple(name for name in computation.names if name in model.layout.variables),
        hp=option("hp_filter"),
        periods=min(int(option("irf")), MOST_PERIODS) or None,
        log=bool(option("loglinear")),
    )

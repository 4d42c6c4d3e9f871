"""Writes a report, or a model's equations for a notebook."""

from contextlib import suppress
from pathlib import Path

from dsgegen.compiler.codegen.tables import lower
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.reports.assembly import equations_only, full_report
from dsgegen.reports.computing import compute_findings
from dsgegen.reports.formats import html, pdf, tex
from dsgegen.reports.options import ReportOptions, resolve_scenarios, resolve_settings
from dsgegen.reports.subject import Subject
from dsgegen.support import progress
from dsgegen.support.errors import Error, InputError
from dsgegen.support.extras import require
from dsgegen.support.files import output_file
from dsgegen.support.warning import warn

_FORMATS = {".html": html.document, ".pdf": pdf.document, ".tex": tex.document}


def check_report_path(path: Path) -> None:
    """Raises an error if the suffix is not a report format, or if a PDF needs the missing Typst."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: a report is saved as .html, .pdf or .tex.")
    if path.suffix.lower() == ".pdf":
        require("typst", "A report as PDF")


@progress.working("Report")
def write_report(loaded: CalibratedModel, path: Path, options: ReportOptions) -> None:
    """Solves the model and writes its report, in the format that the path's suffix names."""
    check_report_path(path)
    model = _model_to_report(loaded)
    settings, scenarios = (
        resolve_settings(model, options),
        resolve_scenarios(loaded, options.scenarios),
    )
    with output_file(path) as scratch:
        scratch.touch()  # fail before any solve if the folder is not writable
        subject = _subject(model)
        for name, reason in subject.notation.refused.items():
            warn(subject.symbols[name].span.locate(f"This tex entry is not used: {reason}."))
        findings = compute_findings(model, loaded, settings, scenarios)
        progress.report("writing %s", path.name)
        report = full_report(subject, findings)
        scratch.write_bytes(_FORMATS[path.suffix.lower()](report))


def _model_to_report(loaded: CalibratedModel) -> CalibratedModel:
    """Returns the model that the report describes.

    For a .mod file that is the model at its first `stoch_simul`, if the file can be read that far.
    """
    with suppress(Error):
        return loaded.for_computation("solve")
    return loaded


def notebook_html(model: CalibratedModel) -> str:
    """Returns the model's equations as an HTML fragment for a notebook. Nothing is solved."""
    return html.fragment(equations_only(_subject(model)))


def _subject(model: CalibratedModel) -> Subject:
    # A report shows the leads and lags as they are written, which detrending changes.
    layout = lower(model.compiled.expanded).layout if model.growth else model.layout
    return Subject(model.parsed.spec, model.compiled.derived, model.sized, layout)

"""Writes a report, or a model's equations for a notebook."""

from contextlib import suppress
from pathlib import Path

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.reports.assembly import equations_only, full_report
from dsgegen.reports.computing import findings_of
from dsgegen.reports.formats import html, pdf, tex
from dsgegen.reports.options import ReportOptions, scenarios_of, settings_of
from dsgegen.reports.subject import Subject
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


def write_report(whole: CalibratedModel, path: Path, choices: ReportOptions) -> None:
    """Solves the model and writes its report, in the format that the path's suffix names."""
    check_report_path(path)
    model = _described(whole)
    settings, scenarios = settings_of(model, choices), scenarios_of(whole, choices.scenarios)
    with output_file(path) as scratch:
        scratch.touch()  # so that a folder that cannot be written wastes no solve
        subject = _subject(model)
        for name, reason in subject.notation.refused.items():
            warn(subject.symbols[name].span.locate(f"This tex entry is not used: {reason}."))
        report = full_report(subject, findings_of(model, whole, settings, scenarios))
        scratch.write_bytes(_FORMATS[path.suffix.lower()](report))


def _described(whole: CalibratedModel) -> CalibratedModel:
    """Returns the model that the report describes.

    For a .mod file that is the model at its first `stoch_simul`, if the file can be read that far.
    """
    with suppress(Error):
        return whole.for_computation("solve")
    return whole


def notebook_html(model: CalibratedModel) -> str:
    """Returns the model's equations as an HTML fragment for a notebook. Nothing is solved."""
    return html.fragment(equations_only(_subject(model)))


def _subject(model: CalibratedModel) -> Subject:
    return Subject(model.parsed.spec, model.compiled.derived, model.sized, model.layout)

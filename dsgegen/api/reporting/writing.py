"""Writes a report, or a model's equations for a notebook."""

from contextlib import suppress
from pathlib import Path

from dsgegen.api.economy import Economy, warn
from dsgegen.api.reporting.choices import Choices, scenarios_of, settings_of
from dsgegen.api.reporting.computing import findings_of
from dsgegen.reports.assembly import equations_only, full_report
from dsgegen.reports.formats import html, pdf, tex
from dsgegen.reports.subject import Subject
from dsgegen.support.errors import Error, InputError
from dsgegen.support.extras import require
from dsgegen.support.files import output_file

_FORMATS = {".html": html.document, ".pdf": pdf.document, ".tex": tex.document}


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: a report is saved as .html, .pdf or .tex.")
    if path.suffix.lower() == ".pdf":
        require("typst", "A report as PDF")


def write_report(whole: Economy, path: Path, choices: Choices) -> None:
    check_report_path(path)
    economy = _described(whole)
    settings, scenarios = settings_of(economy, choices), scenarios_of(whole, choices.scenarios)
    with output_file(path) as scratch:
        scratch.touch()  # so that a folder that cannot be written wastes no solve
        subject = _subject(economy)
        for name, reason in subject.notation.refused.items():
            warn(subject.symbols[name].span.locate(f"This tex entry is not used: {reason}."))
        report = full_report(subject, findings_of(economy, whole, settings, scenarios))
        scratch.write_bytes(_FORMATS[path.suffix.lower()](report))


def _described(whole: Economy) -> Economy:
    """A .mod file as it stands at its first `stoch_simul`, if it can be read that far."""
    with suppress(Error):
        return whole.at("solve")
    return whole


def notebook_html(economy: Economy) -> str:
    return html.fragment(equations_only(_subject(economy)))


def _subject(economy: Economy) -> Subject:
    return Subject(economy.blueprint.spec, economy.structure.derived, economy.space, economy.layout)

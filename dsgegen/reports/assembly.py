"""Assembles a report's title page and its sections, in order."""

from pathlib import Path

import numpy as np

from dsgegen.language.syntax.printing import key_text, text
from dsgegen.reports.content import Report
from dsgegen.reports.findings import Findings, Missing
from dsgegen.reports.sections.declarations import declarations_section
from dsgegen.reports.sections.equations import agents_section, equations_section
from dsgegen.reports.sections.scenarios import scenarios_section
from dsgegen.reports.sections.solution import first_order_section
from dsgegen.reports.sections.statistics import stochastic_sections
from dsgegen.reports.sections.steady import steady_state_section
from dsgegen.reports.subject import Subject
from dsgegen.support.errors import listing
from dsgegen.support.hidden import shown
from dsgegen.support.version import __version__


def full_report(subject: Subject, findings: Findings) -> Report:
    """Returns the content of the complete report, from the model and its computed results."""
    layout, spec, covariance = subject.layout, subject.written, findings.covariance
    shocks = 0 if isinstance(covariance, Missing) else np.count_nonzero(covariance.diagonal())
    counts = {
        "Equations": subject.equation_count,
        "Exogenous series": len(layout.exogenous),
        "Shocks": shocks,
        "Parameters": len(subject.parameters),
        "Longest lag": layout.max_lag,
        "Longest lead": layout.max_lead,
    }
    return Report(
        title=spec.name,
        description=spec.description,
        facts=[(f"{count:,}", what) for what, count in counts.items()],
        origin=_origin(subject),
        sections=(
            declarations_section(subject, findings),
            agents_section(subject),
            equations_section(subject),
            steady_state_section(subject, findings),
            first_order_section(subject, findings),
            *stochastic_sections(subject, findings),
            scenarios_section(subject, findings),
        ),
        glossary={name: subject.symbols[name].description for name in shown(subject.symbols)},
    )


def equations_only(subject: Subject) -> Report:
    """Returns a report of only the agents' problems and the equations, which needs no solve."""
    spec = subject.written
    return Report(
        spec.name, spec.description, (), "", (agents_section(subject), equations_section(subject))
    )


def _origin(subject: Subject) -> str:
    """Returns the sentence that names the model's file, any overrides and dsgegen's version."""
    changes = [f"{key_text(g.key)} = {text(g.value)}" for g in subject.sized.sizes.overrides]
    source = Path(subject.written.source.name).name
    changed = f", with {listing(changes, 20)}" if changes else ""
    return f"From {source}{changed}, by dsgegen {__version__}."

"""Renders a report as one self-contained HTML file, or as a fragment for a notebook."""

import base64
import hashlib
import json
import math
from html import escape
from typing import Any

import numpy as np
from markupsafe import Markup

from dsgegen.reports.content import Chart, Panel, Report
from dsgegen.reports.formats import paper
from dsgegen.reports.formats.drawing import PENS, pen_numbers
from dsgegen.reports.formats.templating import InlineWriter, printable, render
from dsgegen.reports.formats.webfont import maths_font
from dsgegen.reports.maths.mathml import mathml
from dsgegen.support.arrays import Floats
from dsgegen.support.files import bundled

_HTML = InlineWriter(escape, lambda text: f"<code>{escape(text)}</code>", str, mathml)
_SCRIPTS = ("plot.js", "charts.js", "page.js")


def document(report: Report) -> bytes:
    """Returns the report as an HTML page in UTF-8, with its styles, scripts and font embedded."""
    body = _render("body.html.j2", report=report, paper=paper, chart_data=_chart_data)
    script = "\n".join(map(_static, _SCRIPTS))
    return _render(
        "report.html.j2",
        report=report,
        body=body,
        font=_font(body),
        style=Markup(_static("maths.css") + _static("report.css")),
        pens=PENS,
        glossary=_json({name: printable(text) for name, text in report.glossary.items()}),
        script=Markup(script),
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    ).encode()


def fragment(report: Report) -> str:
    """Returns a report of equations and paragraphs as script-free HTML for a notebook's cell."""
    body = _render("notebook.html.j2", report=report)
    style = _render("font.css.j2", font=_font(body)) + Markup(_static("maths.css"))
    return f"<style>{style}</style>\n{body}"


def _render(template: str, **names: Any) -> Markup:
    return Markup(render(template, _HTML, display=lambda box: Markup(mathml(box, True)), **names))


def _static(name: str) -> str:
    return (bundled("templates") / "report" / name).read_text(encoding="utf-8")


def _font(markup: str) -> str:
    """Returns, in base64, a maths font with the characters that occur in the markup."""
    return base64.b64encode(maths_font(set(markup))).decode()


def _json(data: object) -> Markup:
    """Returns compact JSON with `<` escaped, so that no text can close the enclosing script tag."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _chart_data(chart: Chart) -> Markup:
    """Returns the JSON that `charts.js` draws. Panels with equal x values share one copy."""
    panels = [*chart.panels, *chart.extra]
    axes = {x: i for i, x in enumerate(dict.fromkeys(tuple(p.x) for p in panels))}
    return _json(
        {
            "shown": len(chart.panels),
            "length": chart.length,
            "quarterly": chart.is_quarterly,
            "axes": list(axes),
            "panels": [_panel_data(panel) | {"x": axes[tuple(panel.x)]} for panel in panels],
        }
    )


def _panel_data(panel: Panel) -> dict[str, object]:
    return {
        "name": panel.name,
        "symbol": mathml(panel.symbol),
        "description": printable(panel.description),
        "axis": panel.axis,
        "baseline": panel.baseline,
        "curves": [
            {"label": curve.label, "pen": pen, "values": _shorten(curve.values)}
            for curve, pen in zip(panel.curves, pen_numbers(panel), strict=True)
        ],
    }


def _shorten(values: Floats) -> list[float | None]:
    """Shortens a curve for JSON, keeping six digits of both its magnitude and its range.

    Repeats of the last value are dropped, and `plot.js` restores them. A non-finite value becomes
    None.
    """
    finite = values[np.isfinite(values)]
    scale = min(np.ptp(finite) or np.inf, np.abs(finite).max()) if len(finite) else 0.0
    decimals = min(6 - math.floor(math.log10(scale)), 12) if scale else 0
    kept = [round(v, decimals) + 0.0 if math.isfinite(v) else None for v in values.tolist()]
    while kept[1:] and kept[-1] == kept[-2]:
        kept.pop()
    return kept

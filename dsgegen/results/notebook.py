"""Lays out a result's summary as HTML, for display in notebooks."""

from collections.abc import Iterable
from html import escape

from dsgegen.results.table import Table

_PARAGRAPH = '<p style="white-space:pre-wrap">{}</p>'
_WARNING = '<b style="color:#c77700">Warning:</b>'


def summary_html(
    headline: str,
    remarks: Iterable[str],
    table: Table | None = None,
    footer: str = "",
    warnings: Iterable[str] = (),
) -> str:
    """Returns HTML with a bold headline, any remarks, a table, its footer, and any warnings."""
    # Notebooks would read text between two dollar signs as TeX.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<p><b>{escape(headline)}</b></p>"]
    parts += (_PARAGRAPH.format(escape(text)) for text in remarks if text)
    if table is not None and table.values.size:
        frame = table.frame()
        frame = frame.rename_axis(index=None, columns=frame.index.name)  # one row of headings
        parts.append(frame.to_html(float_format="{:z.6g}".format, na_rep="–", border=0))
    parts += [_PARAGRAPH.format(escape(footer))] * bool(footer)
    parts += (_PARAGRAPH.format(f"{_WARNING} {escape(text)}") for text in warnings)
    return "\n".join([*parts, "</div>"])

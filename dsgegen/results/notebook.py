"""Lays out a result's summary as HTML, for display in notebooks."""

from collections.abc import Iterable
from html import escape

from dsgegen.results.table import Table


def summary_html(headline: str, remarks: Iterable[str], table: Table | None = None) -> str:
    """Returns HTML with a bold headline, a paragraph for each non-empty remark, and a table."""
    # Notebooks would read text between two dollar signs as TeX.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<p><b>{escape(headline)}</b></p>"]
    parts += (f'<p style="white-space:pre-wrap">{escape(text)}</p>' for text in remarks if text)
    if table is not None and table.values.size:
        frame = table.frame()
        frame = frame.rename_axis(index=None, columns=frame.index.name)  # one row of headings
        parts.append(frame.to_html(float_format="{:z.6g}".format, na_rep="–", border=0))
    return "\n".join([*parts, "</div>"])

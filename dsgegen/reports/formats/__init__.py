"""Renders a report's content as HTML, PDF or TeX, through the templates in `templates/report`.

Start with `templating.py`. Then `html.py`, `pdf.py` and `tex.py` each write one format. `paper.py`
fits tables to a page, `drawing.py` lays out the charts for PDF and TeX, and `webfont.py` builds the
font that the HTML embeds.
"""

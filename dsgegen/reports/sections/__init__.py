"""Builds the content of each section of a report, independently of the output format.

In the report's order: `declarations.py`, `equations.py`, `steady.py`, `solution.py`,
`statistics.py` and `scenarios.py`. They share `tables.py` for tables, `panels.py` for charts and
`numbering.py` for lists of equations. A *profile* is a plot of a family's values against one of
its indices, such as consumption by age.
"""

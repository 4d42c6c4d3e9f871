"""Reads tables of exogenous series or of parameter values from CSV, .xlsx and DataFrames.

A *sheet* is the raw grid of cells. A *table* is the part of a sheet that holds the data, without
titles, footnotes and *remarks* (columns of words). Its layout is inferred, since people save
tables in many ways.

Start with `series.py`, which runs these steps:

1. `sources.py` loads each `Sheet` (`sheets.py`), through `delimited.py` and `scanning.py` for
   CSV, or `workbooks.py` for .xlsx. `frames.py` has already converted any DataFrame.
2. `tables.py` locates the table, with `columns.py` to classify its columns.
3. `cells.py` parses the periods, and `numbers.py` the values.

`points.py` reads the simpler table that lists the parameter values of a sweep.
"""

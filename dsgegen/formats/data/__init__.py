"""Reads tables of numbers from CSV and text files, .xlsx workbooks and DataFrames.

A *sheet* is the raw grid of cells. A *table* is the part of a sheet that holds the data, without
titles, footnotes and *remarks* (columns of words). Its layout is inferred, since people save
tables in many ways.

`series.py` reads a table whose headings name exogenous series, in these steps:

1. `sources.py` loads each `Sheet` (`sheets.py`), through `delimited.py` and `scanning.py` for
   CSV, or `workbooks.py` for .xlsx and `old_workbooks.py` for .xls. `frames.py` has
   already converted any DataFrame.
2. `tables.py` locates the table, with `columns.py` to classify its columns.
3. `cells.py` parses the periods, and `numbers.py` the values.

`indexed.py` reads a long or wide table of one name's values by member, in these steps:

1. `streams.py` yields the file's rows, and `selection.py` keeps those that `where` chooses.
   `row_cache.py` caches them for a large file.
2. `roles.py` decides which columns hold the members, the periods and the values.
3. `grid.py` puts the values in an array, with `labels.py` to read ages such as `Y_GE85`.
4. `groups.py` turns groups of ages or years into single ones.

`points.py` reads the simpler table that lists the parameter values of a sweep.
"""

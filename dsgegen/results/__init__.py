"""The results that users receive, and their output as tables, files, text and figures.

`run.py`, `solution.py`, `diagnosis.py`, `sweep.py` and `derivation.py` hold the public classes,
whose members return pandas objects. pandas is slow to import, so the first three are thin wrappers:
the numbers are in `run_data.py`, `solution_data.py` (with `statistics.py`) and `diagnosis_data.py`,
which commands and reports reach through `wrapping.py`.

Read `table.py` first, since every result is made of `Table`s, and then a data module and its
wrapper. Text comes from `run_text.py`, `solution_text.py` and `notebook.py`, figures from
`plots.py` and `figures/`, and files from `files.py` and `decimals.py`.
Expressions and welfare are computed in higher layers, behind `protocols.py`. They come back
as the records in `quantity.py` and `gains.py`.

A series is a variable or an exogenous series. An element is one member of an indexed name, such as
`c[home,20]`, and its stem is the name without indices. A record is the dict that says what produced
a result (`origin.py`).
"""

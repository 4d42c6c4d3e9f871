"""An evaluator for the subset of MATLAB that .mod files use to calibrate.

No code is handed to MATLAB, Octave or Python's `eval`. An expression either has the value that
Octave would give, or is *unknown*: an `Unsupported` then takes the place of the value.

Read `values.py` and `datatypes.py` (how values are represented) first, then `tokens.py`,
`parser.py` and `evaluator.py`.

- The evaluator uses `session.py` (what a file's code shares), `operators.py`, `indexing.py`,
  `handles.py` and `complex_numbers.py`. In a search it tries `scalars.py` first.
- `functions.py` lists the built-in functions of plain values, with those of `reductions.py`,
  `numerical.py`, `containers.py`, `strings.py` and `formatting.py`.
- The built-in functions that need more than values are imported on first use: `higher_order.py`,
  `folders.py`, `files.py`, `tables.py`, `patterns.py`, `arrays.py`, `distributions.py` and
  `searches/`.
- `assignment.py` and `flow.py` serve the statements, which the parent package interprets.
"""

"""An evaluator for the subset of MATLAB that .mod files use to calibrate.

No code is handed to MATLAB, Octave or Python's `eval`. An expression either has the value that
Octave would give, or is *unknown*: an `Unsupported` then takes the place of the value.

Read `values.py` and `datatypes.py` (how values are represented) first, then `tokens.py`,
`parser.py` and `evaluator.py`. The evaluator calls `operators.py`, `functions.py`, `strings.py`,
`indexing.py` and `files.py`. `assignment.py` and `flow.py` serve the statements, which the parent
package interprets.
"""

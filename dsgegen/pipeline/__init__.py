"""From a model file to a calibrated model that the solvers can take.

Start at `driver.py`, which reads a file and compiles it. Three classes here hold the results:

- `ParsedModel` is a checked model, and keeps its compilations at several sizes.
- `CompiledModel` is the model at one size, with the system of equations that solvers evaluate.
- `CalibratedModel` adds one set of parameter values, and the initial steady state.

`loading.py` makes a `CalibratedModel` from whatever the user names. `mod_file/` has the extra steps
for a .mod file, which is a program and not only a model. `causes.py` explains a failed solve.
"""

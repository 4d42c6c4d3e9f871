"""Reads Dynare's .mod files.

A .mod file is a program: its values change from one command to the next, and it may contain MATLAB.
This package interprets the file, records each computation that it asks for, and builds a
`ModelSpec` for any of them. It has no solver: when the file reads a result, it calls back.

`program.py` is the driver. Read it first, and then the steps in order:

1. Parsing: `first_line`, `macros/`, `statements` (with `keywords`, `semicolons` and `comments`),
   `model_edits`, `control`.
2. The model, which is read once: `declarations`, `expressions`, `real_forms`, `steady_block`,
   `external_functions`, `complementarity`, `linearity`, `deflators`.
3. Interpreting: `state`, `workspace`, `interpreter`. Dynare's statements go to `commands` (with
   `blocks`, `options`, `settings`, `simulation_setup`, `closed_forms` and `steady_file`). MATLAB's
   go to `matlab_statements` and `call_statements` (with `matlab/`, `calls`, `structures` and
   `covariance`). The user's functions are in `function_files`, `frames`,
   `function_calls`, `effects`, `workspace_functions` and `dynare_structs`.
   Paths are read by `periods` and `shock_paths` (with `dates`, `databases` and `controls`),
   and data files by `path_files` and `series_files`. Results are read back in `results`,
   `read_back`, `left_variables`, `det_shocks` and `path_matrices` (with
   `auxiliaries` and `path_cells`).
4. Building the model at a computation: `specs`, `formulas`, `transitions`, `expectations`. For a
   file with trends, `levels` writes that model in levels.

Terms:

- A *computation* is a command that asks for results, such as `steady` or `stoch_simul`.
- A *series* is an endogenous or exogenous variable. A *helper* is a plain MATLAB variable.
- A `Point` holds a value for each series, as `initval`, `endval` and `steady` leave them.
- An *override* is a value that the user gives with `--set`.
- A value is *unknown* if dsgegen cannot evaluate it. An `Unsupported` is stored in its place.
- A statement is *uncertain* if an unknown value decides whether it runs.
- A *refusal* is the reason why a computation cannot be done. It is raised only on demand.
- A name is *untracked* if the model's formulas miss some of its effects, so that overriding it
  requires interpreting the file again.
"""

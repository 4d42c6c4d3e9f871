"""Small services that every other package uses. Each file can be read alone.

- Messages: `errors` (read it first), `wording`, `hidden`, `colours`, `notebook`.
- Progress: `progress`, then `ticker`, then `notebook_bar`.
- Files: `files`, `cache`, `csv_cells`.
- Resources: `limits`, `memory`, `exhaustion`, `extras`.
- The process: `process_state`, `interrupts`.
- `arrays` has the array types and index arithmetic, and `version` the version number.
"""

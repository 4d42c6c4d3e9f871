"""Writes a model's documentation as HTML, PDF or TeX, from one description of its content.

Read in this order:

1. `writing.py`, the driver, and `options.py`, which checks the user's options.
2. `computing.py` solves the model, and stores the results in the records of `findings.py`.
3. `assembly.py` and `sections/` turn those results and the model (`subject.py`) into the
   format-independent records of `content.py`. `maths/` typesets the formulas.
4. `formats/` renders the content through the templates in `templates/report`.

A large model is shown by a sample of each family of names (`families.py`). An *extra* row, column
or panel lies outside the sample: paper omits it, and HTML hides it until the reader asks for it.
"""

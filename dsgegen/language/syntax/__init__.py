"""Parses, prints and rewrites expressions, as trees that record their source positions.

Read in this order:

- `tree.py`: the node types. `source.py`: the positions that let an error point at the input.
- `parser.py`: the entry points. They try the fast parser in `arithmetic.py`, and fall back on
  `grammar.py`, which runs Lark on `expression.lark`.
- `printing.py`: trees back to text.
- `algebra.py`, `rewriting.py` and `foreign_functions.py`: building and transforming trees.

A *key* is a name with a selection of its elements, such as `c[home, a in age]`. A *loop* binds an
index to the members of a set, as in `a in age`. A *filter* is a loop that has only a condition.
"""

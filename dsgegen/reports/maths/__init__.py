"""Typesets a model's mathematics once, for output as MathML, TeX or Typst.

A *box* is a node in a format-independent tree of typeset mathematics, such as a fraction or a base
with scripts. Read in this order:

1. `boxes.py` defines the boxes, and `alphabet.py` the characters that they may hold.
2. `notation.py` chooses each name's symbol. `tex_parser.py` parses the user's `tex` entries.
3. `expressions.py` turns syntax trees into boxes. `operators.py` places the parentheses, and
   `leads.py` finds the terms that need an expectation.
4. `line_breaking.py` breaks equations into lines, using the estimates of `widths.py`.
5. `mathml.py`, `tex.py` and `typst.py` write boxes out.
"""

"""Dynare's macro processor, which expands `@#` directives and `@{...}` before a file is parsed.

Read `expansion.py` (the directives) first, then `expressions.py` (the evaluator, whose grammar is
`macro.lark`) and `operations.py` (the operators and built-in functions).
"""

"""Reads gEcon's .gcn model files, including gEconpy's dialect, into a `ModelSpec`.

Start with `model.py`, which runs these steps:

1. `grammar.py` parses the file with `gcn.lark`. Keep that grammar at hand: the other modules
   address a node's children by their positions in its rules.
2. `sets.py` evaluates the index sets, and `names.py` gives every symbol a unique name.
3. `blocks.py` collects each block's contents, with `expressions.py` to translate the formulas.
4. `usage.py` infers declarations from the uses of each name, since a .gcn file has none.

A *block* here is gEcon's `block NAME { ... }`: one agent's problem, or a group of identities.
"""

"""The `dsgegen` command line: thin wrappers around the Python interface.

Read `main.py`, which registers every subcommand, and then `common.py`, which has the shared
options, the error handling and the output. The longer subcommands are in `transitions.py`,
`first_order.py`, `reporting.py` and `maintenance.py`. A subcommand's docstring is its help text.
"""

"""The `dsgegen` command line: thin wrappers around the Python interface.

Read `main.py`, which registers every subcommand, and then `common.py`, which has the shared
options, the error handling and the output. All printing goes through `screen.py`, which adds
colour and makes room for the bar of `bar.py`. `remarks.py` holds notes and warnings until the
result is out. The other files have the longer subcommands. A command's docstring is its help.
"""

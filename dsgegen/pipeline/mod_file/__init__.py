"""The part of the pipeline that only a .mod file needs.

Such a file is a program: it can change parameters between commands, and compute them from a steady
state. So one file yields several models (`models.py`), which share their compilation and their
steady states (`sharing.py`). `suspects.py` lists the mistakes that typically make a solve fail.
"""

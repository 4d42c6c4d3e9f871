"""Fallbacks for when a direct solve fails, or finds an implausible path.

`continuation.py` scales the scenario up from zero. `positivity.py` uses it to avoid negative
values. `horizon_continuation.py` lengthens the horizon from one period, and is called by the direct
solver itself when the final steady state is unstable.
"""

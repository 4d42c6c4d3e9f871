"""The limits that several stages enforce. `docs/limits.md` lists them with the others."""

LONGEST_SHIFT = 10_000
"""Of a lead or a lag, in periods."""
LONGEST_HORIZON = 10_000_000
"""The most periods that a scenario may have."""

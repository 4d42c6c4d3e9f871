"""The size limits that several packages enforce. `docs/limits.md` lists all the limits."""

LONGEST_SHIFT = 10_000
"""The longest lead or lag allowed, in periods."""
LONGEST_HORIZON = 10_000_000
"""The most periods that a scenario may have."""

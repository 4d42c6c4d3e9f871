"""The size limits that several packages enforce. `docs/reference/limits.md` lists them all."""

LONGEST_SHIFT = 10_000
"""The longest lead or lag allowed, in periods."""
LONGEST_HORIZON = 10_000_000
"""The most periods that a scenario may have."""

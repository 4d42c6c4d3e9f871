"""Sets and indices resolved, and formulas evaluated, for given parameter values."""

"""Approximate inverses of the stacked Jacobian, each a `protocols.Preconditioner`."""

"""Computations at the steady state: its table, the first-order solution and the checks."""

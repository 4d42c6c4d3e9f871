"""Steady states, first-order solutions and transitions, computed from arrays alone."""

"""The first-order solution around a steady state, and its statistics."""

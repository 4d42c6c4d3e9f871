"""Agents' problems to first-order conditions, and the reduction of the whole system."""

"""Equations to families, derivatives and the generated module."""

"""Dynare's .mod files."""

"""Runs a .mod file's own commands, as Dynare would."""

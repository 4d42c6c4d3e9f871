"""Dynare's files: as models, and as programs to run."""

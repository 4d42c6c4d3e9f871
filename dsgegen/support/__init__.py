"""Errors, files, progress and other services that every stage uses."""

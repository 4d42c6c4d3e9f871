"""Reads and writes dsgegen's own model and scenario files."""

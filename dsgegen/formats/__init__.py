"""Readers of model, scenario and data files, and the YAML writer."""

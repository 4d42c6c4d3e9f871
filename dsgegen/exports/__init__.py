"""Writes a calibrated model out: as a generated module, a YAML file or a .mod file."""

"""Steady states and calibration."""

"""The version number of dsgegen."""

__version__ = "0.1.0"

"""The public Python interface: `load`, `Model`, `run` and `plot`."""

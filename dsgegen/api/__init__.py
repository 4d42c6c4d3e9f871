"""The public Python interface: `load`, `Model` and `run`."""

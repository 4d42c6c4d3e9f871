"""The commands: thin wrappers round the Python interface."""

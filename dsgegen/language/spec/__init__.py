"""The checked model, in which every file format meets."""

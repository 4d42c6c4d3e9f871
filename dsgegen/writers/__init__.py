"""The checked model as a file, in one format or another."""

"""A model's documentation: one description of the content, written in three formats."""

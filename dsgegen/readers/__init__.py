"""Model and scenario files to the checked model."""

"""Text to syntax trees that remember where they were written."""

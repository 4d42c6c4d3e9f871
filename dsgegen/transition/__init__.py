"""Perfect-foresight transitions."""

"""What happens after the horizon: the terminal condition, and whether the path has settled."""

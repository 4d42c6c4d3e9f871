"""Reports: what the user chose, what is computed for it, and its writing."""

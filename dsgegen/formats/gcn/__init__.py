"""gEcon's model files, and gEconpy's dialect of them."""

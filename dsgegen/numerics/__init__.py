"""Graph algorithms and linear algebra that know nothing of economics."""

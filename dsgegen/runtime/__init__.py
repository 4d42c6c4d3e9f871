"""What a generated module promises, and how the solvers evaluate one."""

"""Turns a `ModelSpec` into generated code, in three steps, each with its own package.

1. `derivation` replaces agents' optimisation problems by first-order conditions.
2. `expansion` resolves sets, indices and definitions, and produces an `ExpandedModel`.
3. `codegen` differentiates the equations, and generates kernels and the `Layout` that drives them.

Read `expansion` first, since the other two packages import from it.
"""

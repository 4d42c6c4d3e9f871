"""Approximations M of the stacked Jacobian that are cheap to invert: each a `Preconditioner`.

`choice.py` decides which to try for a stage, and explains how to add one.

- `steady.py`: the Jacobian at the final steady state, inverted by the first-order solution or, for
  a stage without leads, by `forward_substitution.py`.
- `sparse_lu.py`: the Jacobian along the path, factored by sparse LU.
- `hubs.py`: the Jacobian along the path, for overlapping generations. Its parts, in order of use,
  are `partition.py`, `condensation.py`, `life_cycle.py`, `schur.py` and `hub_system.py`.
  `unmatched.py` handles its last periods, and `winding.py` counts its unstable roots.

A *life cycle* is a set of equations and variables with ages, in which a lead of s periods always
refers to an age s higher. It therefore splits into an independent system for each *cohort*. A *hub*
is an equation or variable outside the life cycles, such as a price or a sum over ages. A life
cycle's *inputs* are the hubs that it reads, and its *outputs* are the hub equations that read it.
"""

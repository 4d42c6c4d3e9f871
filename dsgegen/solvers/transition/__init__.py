"""Solves perfect-foresight transitions: F(x) = 0, for all equations stacked over all periods.

`docs/methods/transitions.md` has the mathematics.

Read from the outside in:

- `problem.py`: the input and the output.
- `solver.py`: the outline of the algorithm. Its steps are in `direct.py`, `recovery/`,
  `convergence.py`, `uniqueness.py` and `result.py`, and its messages in `diagnostics.py`.
- `stages.py` cuts the model into stages, after `lag_chains.py` has simplified it.
- `horizons.py` chooses the horizons to solve on, and `horizon_solver.py` solves on one of them.
- `stacked.py` and `jacobian.py`: one stage's F and its Jacobian.
- `protocols.py`, `methods/` and `preconditioners/`: the iteration x <- x - M⁻¹F(x). To add a
  method, see `preconditioners/choice.py`.
- `solved.py` is what a solve leaves behind. `methods/linear.py` solves linear systems with that,
  and `warm.py` carries on from it to a nearby problem.
- `households/`: a stage that holds households on a grid.
- `terminal/`: the final steady state, the terminal condition and the path past the horizon.
- `derivatives/`: the change of a solved path for a change of its problem, and the transpose.

`controllability.py` stands apart: it explains why an imposed path cannot be met.

A *stage* is a set of equations that can be solved for all periods once earlier stages are known.
A path has a *fixed end* if its values past the horizon are the final steady state, as in Dynare,
and a *free end* if they follow the stable first-order solution. A *presolve* is a solve on a short
horizon that provides the guess for a longer one. A path has *settled* if it stays close to its
final steady state from the horizon on.
"""

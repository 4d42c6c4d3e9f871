"""Searches for the numbers at which a path meets conditions, or an objective is best.

`docs/methods/sensitivities.md` has the mathematics.

The searches know a path only through `problem.py`: values at some numbers, and their exact
derivatives. Read that first, and then:

- `conditions.py`: Newton's method, for as many conditions as numbers. `starting.py` finds numbers
  at which a path exists, and `uniqueness.py` checks that the conditions determine the answer.
- `optimum.py`: the search for an optimum. `descent.py` steers SciPy's `optimisers.py`,
  `curvature.py` scales the problem for them, `stationarity.py` has the first-order conditions, and
  `second_order.py` tells an optimum from a saddle or a ridge.
- `history.py` bounds the failed work of either search.
- `failures.py` words the cases in which there is no answer, and `remarks.py` an optimum.
"""

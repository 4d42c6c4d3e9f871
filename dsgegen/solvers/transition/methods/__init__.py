"""Root finders for a stage's equations, stacked over all periods.

`accelerated.py` is the main method, and works with any preconditioner. `marching.py` is its
fallback for a stage without leads. `newton.py` is the reference that `method="newton"` selects.
`linear.py` solves with the Jacobian at the root, or with its transpose. `stalling.py` tells
`accelerated.py` when more steps are useless.
"""

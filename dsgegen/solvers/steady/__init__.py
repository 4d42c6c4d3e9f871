"""Finds steady states, together with the parameters that calibration targets determine.

With every lead and lag set to the current value, the model is a static system F(x) = 0. That
system is often singular: `b = b(-1) + e` says nothing about the level of b. So some unknowns are
held and some equations set aside, the square remainder is solved, and then every equation is
checked. `docs/methods/steady-states.md` describes the whole procedure. Read in this order:

    problem, solver                 the input and the result; the two entry points
    static_solver                   one solve: select a square system, solve it, revise the choice
    static, subsystem               the static Jacobian, and square parts of the system
    open_levels, lines, singular    what to hold, from the sparsity pattern and from null spaces
    search, methods, starts         root finding, block by block and from many starts
    complementarity, branches       equations with kinks; continuation in the parameters
    grids, tatonnement              with households: coarse grids first, their tops, and a start
    household_failures              the limit on such a search's work, and why it failed
    grid_errors                     how far a grid's steady state is from a much finer grid's
    closed_forms, trends, sums, diagnosis    checks on the result, and explanations of failure
    second_state                    whether a steady state on a bound has a rival off the bound
    tangent, closed_levels          the derivative of a steady state by what it takes as given

Terms:

    cell          an entry of the static Jacobian: a derivative summed over all leads and lags
    to cancel     of a cell, to sum to zero although its terms are not zero
    open level    an unknown that the static equations do not determine
    held          fixed at its starting value, as an open level is
    set aside     left out of the square system, and only checked afterwards
    line          a continuum of steady states, along which an open level varies
    block         a diagonal block of the Jacobian's block-triangular form
    misfit        a residual relative to its equation's scale
"""

"""The first-order solution of a model around its steady state, and that solution's moments.

`docs/methods/first-order.md` has the mathematics.

Read the files in this order:

1. `linear` describes a linear system with leads and lags of any length.
2. `saddle` finds its stable solution by doubling, or else by the QZ decomposition in `roots`.
3. `rule` linearises a model and returns its decision rule. It is the entry point.
4. `stability` counts the roots, and explains a failure of the Blanchard-Kahn conditions.
5. `moments` computes variances and correlations from a decision rule.
6. `moving_average` takes the rule's place in a model with households on a grid.

The *states* z(t) are the lagged values that the equations of period t use, and the *leads* f(t)
are the led values. A *window* lays out either set as one vector.
"""

"""Solves the problems of households with risk on a grid, as a block for the solvers.

`docs/methods/households.md` has the mathematics.

`GridBlock` has the protocol of `runtime/household_protocols.py`. Read the files in this order:

1. `grid` places the points, and `codegen` writes the household's step, which `kernels` keeps.
   `thresholds` averages a comparison over the cells between the points.
2. `chains` has the risks' Markov chains, and `tables` all the numbers that a step reads.
3. `driver` runs steps in sequence, and `lives` puts them together into the lives of cohorts.
4. `block` is the block. `steady` and `path` are its solutions, with their derivatives, and
   `stationary` finds the steady state of lives without end.
5. `fake_news` has the Jacobians along time, `accuracy` judges the grid, and `faults` has messages.

A *field* is a number for each risk state and point of the grid. A *sweep* is one kind of step taken
through consecutive ages and periods. Ages and periods are counted from 0, and households who live
for ever stay at age 0.
"""

"""The numerical solvers, which see a compiled model only as a `runtime.System` and arrays.

Read the packages in this order:

    steady          steady states and calibration
    perturbation    the first-order solution around a steady state, its roots and its moments
    transition      nonlinear perfect-foresight paths, which build on both
"""

"""Finds the trend of each variable in a model with `trends`, and makes the model stationary.

Growth is balanced if all equations still hold when a trend is multiplied by any number, and each
variable moves with it in its own way. That gives linear conditions on the variables' powers of
the trend. Read in this order:

    linear          linear forms in the unknown powers, and the solution of a system of them
    conditions      the conditions under which an equation admits balanced growth
    utilities       the lifetime utilities, for which the conditions are less strict
    inference       the powers and slopes of a whole model
    blame           the message for a model that admits no balanced growth
    stationary      the hidden parameters, and the equations in the detrended variables
    levels          the conversion of values between levels and detrended variables
    calibration     the hidden parameters' values under overrides, targets and reforms

`expansion/detrending.py` has the substitution itself, which a scenario's formulas need too.
"""

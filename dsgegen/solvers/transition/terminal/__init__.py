"""The path after the horizon: the final steady state, the terminal condition, and settling.

- `final.py` finds the final steady state.
- `linearisation.py` and `stage_linearisation.py` solve the model to first order around it.
- `extension.py` extends a path past the horizon with that solution, or for life cycles with
  `extrapolation.py`.
- `end_effect.py` checks that the end does not distort a path of life cycles.
- `settling.py` checks that a path has settled, and advises a horizon if it has not.

A *tail* is a path's deviation from the final steady state in the periods after the horizon. An
*anchor* is a variable whose last value measures how far a path has moved along a unit root.
"""

"""Approximate inverses of the stacked Jacobian. `transition/protocols.py` says what each offers."""

"""Evaluates expressions in a model's names on a solved transition. Read in this order:

    timeline          what happened in each period, and what was expected in it
    reading           the values of names on a timeline
    growth            the timeline in levels, for a model with trends
    resting           the timeline of an economy that stays in its steady state
    moving            graphs that are evaluated again and again, while a few of their names move
    unbalanced        the lifetime utilities that a model with trends computes from its path
    recursion_slopes  their derivatives
    path_syntax       the calls `at`, `baseline` and `gain`
    path_views        the graphs of those calls, and their values
    indices           the elements that an expression with free indices has
    expressions       from the user's text to a `Quantity`
    whole_path        a condition or an objective, which a search evaluates many times
    households/       the distributions behind the means of households on a grid

A plan is the future that agents expect from one piece of news to the next. All of this also runs on
a timeline of traced arrays (`numerics/tracing/`), and then gives exact derivatives.
"""

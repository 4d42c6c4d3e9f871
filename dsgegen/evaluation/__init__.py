"""Evaluates expressions in a model's names on a solved transition. Read in this order:

    timeline      what happened in each period, and what was expected in it
    reading       graphs of expressions, and their values on a timeline
    growth        the timeline in levels, for a model with trends
    unbalanced    the lifetime utilities that such a model computes from its path
    indices       the elements that an expression with free indices has
    expressions   from the user's text to a `Quantity`

A plan is the future that agents expect from one piece of news to the next.
"""

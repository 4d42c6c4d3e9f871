"""Turns the text of an expression into its values in every period of a run."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dsgegen.compiler.expansion.numbers import NumberName
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.evaluation.indices import (
    axes_of_domain,
    free_domain,
    free_indices,
    members_of,
    with_indices,
)
from dsgegen.evaluation.path_syntax import (
    check_names,
    is_path_call,
    undated_series,
    with_path_calls,
)
from dsgegen.evaluation.path_views import PathBinder, PathInputs, PathView
from dsgegen.evaluation.reading import dated_expression, in_means, with_all_definitions
from dsgegen.evaluation.resting import resting_timeline
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.labels import Label
from dsgegen.language.spec.vocabulary import AT
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.parser import parse_relation
from dsgegen.language.syntax.source import Text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.quantity import Quantity
from dsgegen.support.arrays import Floats, is_traced


def evaluate_text(
    model: CalibratedModel,
    inputs: PathInputs,
    text: str,
    calendar: Calendar,
    with_numbers: Callable[[tree.Expression], tree.Expression] = lambda expression: expression,
) -> Quantity:
    """Evaluates an expression, which may have free indices or end in loops, in every period.

    The values are traced if the inputs are. `with_numbers` puts the scenario's own names in.
    """
    source = Text.from_string(text.strip(), "expression")
    written, right, loops = parse_relation(source)
    if right is not None:
        raise source.span.error("This is an equation. Give an expression, which has no single '='.")
    spec = with_all_definitions(model)
    sized = SizedModel(spec, model.calibration.overrides)
    vocabulary, bound = sized.vocabulary, frozenset(loop.index for loop in loops if loop.index)
    has_at = any(
        used.name == AT and is_path_call(used, vocabulary) for used in tree.names_in(written)
    )
    computes_means, binder = bool(spec.households) and not is_traced(inputs.run.values), PathBinder
    if computes_means:
        from dsgegen.evaluation.households.own_values import MeanBinder, computed_mean

        inputs, binder = replace(inputs, means=partial(computed_mean, model)), MeanBinder
    written = with_numbers(in_means(written, vocabulary, computes_means))
    # A parameter may change with a reform, so only a scenario's own numbers need no periods.
    names = list(tree.names_in(written))
    only_numbers = any(isinstance(used, NumberName) for used in names) and not any(
        used.name in vocabulary.symbols for used in names
    )
    written = with_path_calls(written, vocabulary)
    expression = with_indices(written, sized, bound | free_indices(written, sized, bound).keys())
    free = free_indices(expression, sized, bound)
    check_names(expression, loops, frozenset(free), vocabulary, calendar)
    domain = free_domain(expression, free, loops, sized)
    is_timeless = (has_at or only_numbers) and not any(undated_series(expression, vocabulary))

    dated, whole = dated_expression(model, spec, expression)
    size = domain.binder.size
    graph = binder(dated, size).bind(whole, domain.context)

    def path(inputs: PathInputs, count: int) -> Floats:
        """Returns the graph's values, as the first `count` periods by its domain points."""
        periods = None if is_timeless else np.arange(count)
        view = PathView(model.sized, calendar, inputs, inputs.run, periods)
        return np.broadcast_to(view.values(graph, size), (size, count)).T.copy()

    values = path(inputs, inputs.run.horizon + 1)
    steady = path(PathInputs(inputs.run.at_rest(), means=inputs.means), 1)[0]

    name, label = source.value, Label("", "", axes_of_domain(expression, free, loops, sized))
    rows, fixed = domain.rows, list[int]()
    if isinstance(expression, tree.Name) and _is_name(expression, sized) and not loops:
        free_axes = {axis for uses in free.values() for _, axis in uses}
        fixed = [axis for axis in range(len(expression.indices)) if axis not in free_axes]
        symbol = spec.symbols[expression.name]
        name, rows = symbol.name, domain.binder.indices(expression.indices, domain.context)[1]
        label = Label(symbol.description, symbol.tex, sized.axis_names(name))
    members, is_single = members_of(rows, sized, calendar), not domain.rows.shape[1]
    return Quantity(name, label, members, values, steady, is_single, tuple(fixed), is_timeless)


def evaluate_at_rest(model: CalibratedModel, text: str) -> Quantity:
    """Evaluates an expression in an economy that stays in its initial steady state."""
    return evaluate_text(model, PathInputs(resting_timeline(model)), text, Calendar())


def _is_name(expression: tree.Expression, sized: SizedModel) -> bool:
    """Whether the expression only picks elements of one name, as `u`, `u[3]` and `u[1,a]` do."""
    if not isinstance(expression, tree.Name) or expression.arguments:
        return False
    is_plain = all(not isinstance(index, tree.Operation) for index in expression.indices)
    return is_plain and expression.name in sized.spec.symbols

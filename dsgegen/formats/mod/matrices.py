"""`oo_.endo_simul` and `oo_.exo_simul`, which files edit between the set-up and the solver."""

from dataclasses import replace

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.values import ZERO, Stored, Unsupported, Value, known
from dsgegen.formats.mod.specs import alike
from dsgegen.formats.mod.state import Shock
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.tree import Name

MATRICES = ("oo_.endo_simul", "oo_.exo_simul")
_LAST_ROW = (
    "As in Dynare, the last row of oo_.exo_simul is not used: past the horizon, {name} has its"
    " value from initval or endval."
)


def offer_matrices(space: Workspace) -> None:
    """Dynare pads the horizon with one period at each end, if the model has a lag or a lead."""
    shifts = set[int]().union(*space.declared.shifts.values())
    for word, sign in (("lag", -1), ("lead", 1)):
        space.variables[f"M_.maximum_{word}"] = Value.of(any(sign * shift > 0 for shift in shifts))
    space.variables.pop(MATRICES[0], None)


def forget_matrices(space: Workspace, solver: Command) -> None:
    """After a solver that rewrites them as it goes."""
    reason = f"MATLAB code cannot read or change the path of {solver.word}"
    space.variables[MATRICES[0]] = Unsupported(solver.span, reason)


def edit_matrix(space: Workspace, target: Name, new: Stored) -> None:
    """Other periods of the variables are a mere guess. Raises `Unsupported`."""
    plan, is_exogenous = space.state.plan, target.name == MATRICES[1]
    if isinstance(gone := space.variables.get(MATRICES[0]), Unsupported):
        raise Unsupported(target.span, gone.reason)
    if plan is None:
        raise Unsupported(target.span, "This can only be set after the set-up")
    lag, lead = (int(known(space.variables[f"M_.maximum_{w}"]).number) for w in ("lag", "lead"))
    names = space.specs.stochastic if is_exogenous else space.declared.of_kind(Kind.VARIABLE)
    shape, value = (len(names), lag + plan.periods + lead), known(new)
    blank = np.full(shape[::-1] if is_exogenous else shape, np.nan)
    filled = value.data
    if target.arguments:
        indices, inputs = space.matlab.indices(blank, target.arguments)
        space.frozen.update(*(each.sources for each in inputs))
        filled = indexing.with_elements(blank, indices, value.data)
    if filled.shape != blank.shape or np.isnan(value.data).any():
        raise Unsupported(target.span, f"This must be numbers that fit {target.name}")
    filled = filled.T if is_exogenous else filled
    first, places, shocks = dict(plan.first), dict(plan.first_places), list(plan.shocks)
    for row, column in np.argwhere(~np.isnan(filled)).tolist():
        cell = value if value.formula else Value.computed(filled[row, column], [value])
        name, period = names[row], column + 1 - lag
        if period == 0:
            first[name] = cell
            past = (
                plan.start.values.get(name) if plan.history is None else plan.history.get((name, 0))
            )
            if is_exogenous and not alike(cell, past or ZERO):
                places[name] = target.span
        elif period <= plan.periods:
            shocks += [Shock(name, period, cell, target.span)] * is_exogenous
        elif not is_exogenous:
            raise Unsupported(target.span, "The last period is set with endval")
        elif _is_led(space, name) and not alike(cell, plan.end.values.get(name, ZERO)):
            space.warnings.append(target.span.locate(_LAST_ROW.format(name=name)))
    space.state.plan = replace(plan, first=first, first_places=places, shocks=tuple(shocks))


def _is_led(space: Workspace, name: str) -> bool:
    return max(space.declared.shifts.get(space.declared.ours(name), {0})) > 0

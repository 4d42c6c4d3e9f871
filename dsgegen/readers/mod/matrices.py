"""`oo_.endo_simul` and `oo_.exo_simul`, which files edit between the set-up and the solver."""

from dataclasses import replace

import numpy as np

from dsgegen.readers.mod.matlab import indexing
from dsgegen.readers.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.readers.mod.state import Shock
from dsgegen.readers.mod.workspace import Workspace
from dsgegen.spec.records import Kind
from dsgegen.syntax.source import Span
from dsgegen.syntax.tree import Name

MATRICES = ("oo_.endo_simul", "oo_.exo_simul")


def offer_matrices(space: Workspace) -> None:
    """Dynare pads the horizon with one period at each end, if the model has a lag or a lead."""
    shifts = set[int]().union(*space.declared.shifts.values())
    for word, sign in (("lag", -1), ("lead", 1)):
        space.variables[f"M_.maximum_{word}"] = Value.of(any(sign * shift > 0 for shift in shifts))
    space.variables.pop(MATRICES[0], None)


def forget_matrices(space: Workspace, span: Span) -> None:
    space.variables[MATRICES[0]] = Unsupported(span, "MATLAB code cannot read or change this path")


def edit_matrix(space: Workspace, target: Name, new: Stored) -> None:
    """Other periods of the variables are a mere guess. Raises `Unsupported`."""
    plan, is_exogenous = space.state.plan, target.name == MATRICES[1]
    known(space.variables.get(MATRICES[0], new))
    if plan is None or len(target.arguments) != 2:
        raise Unsupported(target.span, "Only elements can be set here, and only after the set-up")
    lag, lead = (int(known(space.variables[f"M_.maximum_{w}"]).number) for w in ("lag", "lead"))
    names = space.declared.of_kind(Kind.EXOGENOUS if is_exogenous else Kind.VARIABLE)
    shape = (len(names), lag + plan.periods + lead)
    blank = np.full(shape[::-1] if is_exogenous else shape, np.nan)
    indices = space.matlab.indices(blank, target.arguments)[0]
    filled, value = indexing.with_elements(blank, indices, known(new).data), known(new)
    if filled.shape != blank.shape:
        raise Unsupported(target.span, "This lies outside the matrix")
    filled = filled.T if is_exogenous else filled
    first, shocks = dict(plan.first), list(plan.shocks)
    for row, column in np.argwhere(~np.isnan(filled)).tolist():
        cell = value if value.formula else Value.computed(filled[row, column], [value])
        period = column + 1 - lag
        if period == 0:
            first[names[row]] = cell
        elif is_exogenous:
            shocks.append(Shock(names[row], period, cell, target.span))
        elif period > plan.periods:
            raise Unsupported(target.span, "The last period is set with endval")
    space.state.plan = replace(plan, first=first, shocks=tuple(shocks))

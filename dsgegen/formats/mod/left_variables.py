"""Records which MATLAB variables a computation leaves behind. `read_back` reads their values."""

from copy import copy

from dsgegen.formats.mod.matlab.values import Value
from dsgegen.formats.mod.state import LeftVariable
from dsgegen.formats.mod.workspace import Workspace

STATUS = "info"
SENDING = {
    "send_endogenous_variables_to_workspace": "oo_.endo_simul",
    "send_exogenous_variables_to_workspace": "oo_.exo_simul",
    "send_irfs_to_workspace": "oo_.irfs",
}
"""Dynare 6's functions that set such variables, each with the field that it takes them from."""


def leave_status(workspace: Workspace) -> None:
    """Sets the variable `info`, in which `stoch_simul` says whether it found a solution."""
    workspace.base.variables.pop(STATUS, None)
    workspace.left[STATUS] = LeftVariable(copy(workspace.state), STATUS, 0)


def leave_variables(workspace: Workspace, field: str, is_asked: bool = False) -> None:
    """Makes a variable of each series or response in a field of `oo_`.

    Unless the file `is_asked` for them, only Dynare 5 sets them. A number that the file keeps under
    such a name, as it may a loop's counter, then stays as in Dynare 6.
    """
    if workspace.declared.is_recent and not is_asked:
        return
    state, specs, variables = copy(workspace.state), workspace.specs, workspace.base.variables
    if field == "oo_.irfs":
        listed = state.last_solution and state.last_solution.names
        shocks = [name for name in specs.stochastic if (name,) in state.moments]
        names = [f"{name}_{shock}" for name in listed or specs.layout.variables for shock in shocks]
        left = {name: LeftVariable(state, f"{field}.{name}", 0) for name in names}
    else:
        names = specs.layout.variables if field == "oo_.endo_simul" else specs.stochastic
        left = {name: LeftVariable(state, field, column) for column, name in enumerate(names)}
    for name in left.keys() & variables.keys():
        if not is_asked and isinstance(old := variables[name], Value) and old.formula:
            workspace.contested[name] = old
        else:
            del variables[name]
    workspace.left |= left

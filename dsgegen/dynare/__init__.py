"""Runs a .mod file's own commands in order, as Dynare would.

`formats/mod` has already turned the file into a list of computations: commands such as `steady` or
`stoch_simul`, each with the values and options in force at its line. `running.py` carries them out,
with `stoch_simul.py` for that command's tables (`second_order.py` says when order 2 adds
nothing), and `forecast.py`. `output.py` prints and saves, and `failures.py`
collects the errors of the commands that fail into one message.
`differences.py` warns where a result is right, but Dynare may show another. So does
`precision.py`, at the steady state that `early_stop.py` predicts for Dynare. `solving.py` solves a
computation early, while the file is interpreted, if a later one depends on its results.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dsgegen.dynare.solving import CommandSolver
    from dsgegen.pipeline.mod_file.models import ModFileModels


def command_solver(models: "ModFileModels") -> "CommandSolver":
    """Returns what solves a .mod file's computations. Other models never import it."""
    from dsgegen.dynare.solving import CommandSolver

    return CommandSolver(models)

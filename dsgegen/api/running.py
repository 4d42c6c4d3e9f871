"""`run`, which carries out a .mod file's own commands."""

import os
from collections.abc import Mapping
from typing import Any

from dsgegen.dynare.running import run_file
from dsgegen.pipeline.parsed import mapping_of
from dsgegen.support.files import path_of


def run(
    source: str | os.PathLike[str],
    directory: str | os.PathLike[str] | None = None,
    *,
    macros: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> list[Any]:
    """Carries out the commands of a Dynare .mod file in order, as Dynare would.

    No MATLAB code is executed. If a command fails, the commands that do not depend on it still run,
    and an error is raised at the end.

    Parameters
    ----------
    source : str or path
        The .mod file.
    directory : str or path, optional
        A folder in which to save each command's tables and figures.
    macros : dict, optional
        Values for the file's macro variables, as with Dynare's -D.
    parameters : dict, optional
        Values for parameters or exogenous series, which take the place of the file's own.

    Returns
    -------
    list
        In the order of the commands: a pandas Series for each `steady` and `resid`, a `Diagnosis`
        for each `check`, a `Run` for each transition, a `Solution` for each `stoch_simul`, and a
        DataFrame for each `forecast`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("ar1.mod").write_text('''
    ... var y; varexo e; parameters rho; rho = 0.5;
    ... model; y = 1 + rho*y(-1) + e; end;
    ... shocks; var e; stderr 1; end;
    ... steady;
    ... stoch_simul(order = 1);
    ... ''')
    >>> steady, solution = dsgegen.run("ar1.mod")
    >>> steady.round(3).to_dict()
    {'y': 2.0}
    >>> solution.irf(periods=3)["y"].round(3).tolist()
    [1.0, 0.5, 0.25]
    """
    folder = None if directory is None else path_of(directory)
    results = run_file(source, folder, mapping_of(macros), mapping_of(parameters), lambda _: None)
    return [result() if callable(result) else result for result in results]

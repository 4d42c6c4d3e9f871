"""Does `dsgegen run FILE -o FOLDER` without drawing, for `agreement.py`.

It also lists the computations in `computations.json`, each with its model's parameters and, for a
`stoch_simul`, its steady state. `run` saves neither.
"""

import json
import sys
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

from dsgegen.__main__ import run
from dsgegen.dynare import command_solver
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.pipeline.mod_file.models import open_mod
from dsgegen.support.errors import Error


def computations(file: Path) -> list[dict[str, object]]:
    """Describes each computation of the kinds that Dynare's records have."""
    models, counts, entries = open_mod(file, {}, (), command_solver), Counter(), []
    declared = models.file.declared
    renamed = {new: old for old, new in declared.translate.renamed.items()}
    for computation in models.program.computations:
        if (kind := computation.kind) not in ("steady", "check", "solve", "simulate"):
            continue
        counts[kind] += 1
        values = {}
        with suppress(Error, Unsupported):
            spec = models.model_at(computation).spec
            model = models.calibrated(spec)
            point = model.steady.point if kind == "solve" else model.calibrated_point
            labels = (renamed.get(label, label) for label in model.layout.labels)
            values = dict(zip(labels, point.tolist(), strict=False))
            if kind == "simulate":  # parameters changed since the first steady state are a reform
                (scenario,) = spec.scenarios.values()
                for change in scenario.news[0].parameters:
                    values[renamed.get(change.key.name, change.key.name)] = change.value.value
        entries.append({"kind": kind, "number": counts[kind], "values": values, "renamed": renamed})
    return entries


if __name__ == "__main__":
    file, folder = map(Path, sys.argv[1:])
    sys.argv[1:] = ["run", str(file), "-o", str(folder)]
    try:
        with (
            patch("dsgegen.dynare.stoch_simul.plot_responses"),
            patch("dsgegen.results.run.Run.plot"),
        ):
            run()
    finally:
        warnings.simplefilter("ignore")
        with suppress(Error):
            (folder / "computations.json").write_text(json.dumps(computations(file)))

"""Carries out a .mod file's own commands, and prints and saves what each one computes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.analysis.diagnosis import check
from dsgegen.analysis.steady import steady_series, steady_table
from dsgegen.dynare.differences import open_level_warnings, rounding_warnings
from dsgegen.dynare.failures import Failures, title_of
from dsgegen.dynare.output import CommandOutput
from dsgegen.dynare.precision import precision_warning
from dsgegen.dynare.solving import CommandSolver
from dsgegen.dynare.stoch_simul import StochSimul
from dsgegen.formats.mod.matlab.values import Unsupported, Value, known
from dsgegen.formats.mod.state import Computation
from dsgegen.language.spec.records import Kind
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.loading import MOD_SUFFIXES, locate
from dsgegen.pipeline.mod_file.models import ModFileModels, open_mod
from dsgegen.pipeline.parsed import assignments_of
from dsgegen.results.diagnosis import Diagnosis, findings_text
from dsgegen.results.run import Run
from dsgegen.results.solution import Solution
from dsgegen.results.table import Table
from dsgegen.results.wrapping import data_of
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.errors import Error, InputError, SolveError, listing, suggestion
from dsgegen.support.exhaustion import reporting_exhaustion
from dsgegen.support.files import output_transaction
from dsgegen.support.progress import count, log, working
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    import pandas as pd

Result = Diagnosis | Run | Solution | Callable[[], "pd.Series | pd.DataFrame"]
"""The result of one command. A table is represented by a function that builds it, since pandas
takes longer to import than most files take to run.
"""


@reporting_exhaustion()
@working("Running the file")
def run_file(
    source: Any,
    folder: Path | None,
    macros: Mapping[str, Any],
    values: Mapping[str, Any],
    show: Callable[[str], None],
) -> list[Result]:
    """Carries out a .mod file's commands, for both `dsgegen.run` and the command line.

    `values` override the file's parameters, `show` receives the text to print, and files are saved
    in `folder` unless it is None. Errors are collected, and raised after the last command.
    """
    path, pins = locate(source), assignments_of(values, "--set")
    if path.suffix.lower() not in MOD_SUFFIXES:
        raise InputError(f"Only a .mod file has commands to run. For {path.name}, try simulate.")
    models = open_mod(path, macros, pins, CommandSolver)
    program, theirs = models.program, models.file.declared.mod_name
    for pin in (
        pin for pin in pins if pin.key.loops or theirs(pin.key.name) not in program.overridden
    ):
        hint = suggestion(
            pin.key.name, models.file.declared.of_kind(Kind.PARAMETER, Kind.EXOGENOUS)
        )
        raise pin.key.span.error(
            f"The file has no parameter or exogenous series '{pin.key.span}'.{hint}"
        )
    if not program.computations:
        CalibratedModel(models.parsed("whole"), ())
        warn("The file has no command that computes anything. Try steady, check, irf or simulate.")
    runner, failures = _Runner(models, folder, show), Failures(models, _carry_out_quietly)
    for number, computation in enumerate(program.computations):
        count(number, len(program.computations))
        try:
            with working(computation.command.word):
                runner.carry_out(computation)
        except Error as error:
            failures.add(computation, error)
    models.warn_once(
        *(verdict for verdict in runner.instabilities if not failures.mentions(verdict))
    )
    failures.raise_any()
    return runner.results


def _carry_out_quietly(models: ModFileModels, computation: Computation) -> None:
    _Runner(models, None, lambda _: None).carry_out(computation)


class _Runner:
    """Carries out commands one at a time, and keeps what later commands need from earlier ones.

    A computation of the kind `steady`, `resid`, `check`, `simulate`, `solve` or `forecast` is
    handled by the method of that name with a leading underscore.
    """

    def __init__(
        self, models: ModFileModels, folder: Path | None, show: Callable[[str], None]
    ) -> None:
        self.results: list[Result] = []
        self.instabilities: list[str] = []
        """The failures that `check` found. Each becomes a warning unless an error repeats it."""
        self._models, self._program = models, models.program
        self._output = CommandOutput(show, folder, 0)
        assert isinstance(models.solver, CommandSolver)
        self._solver = models.solver
        self._counts: Counter[str] = Counter()
        """The number of computations so far, by kind."""
        self._last: tuple[Computation, CalibratedModel] | None = None
        """The latest computation for which a model was built, and that model."""
        self._noted: set[str] = set()
        self._has_precision_warning = False
        self._run: Run | None = None
        """The latest transition, which `rplot` draws."""

    def carry_out(self, computation: Computation) -> None:
        """Runs one command, prints and saves its output, and appends its result to `results`."""
        self._counts[computation.kind] += 1
        self._output = replace(self._output, number=self._counts[computation.kind])
        if computation.kind == "other":
            assert computation.refusal is not None
            error = computation.refusal.error("Remove it, or use Dynare for this step.")
            if not computation.command.is_called:
                raise error
            warn(f"{computation.command.word} was not carried out. {error}")
            return
        if computation.kind == "rplot":
            self._rplot(computation)
            return
        self._models.warn_once(*computation.warnings)
        if computation.kind in ("simulate", "solve"):
            self._run = None
        if computation.kind == "resid" and (unset := self._unset_parameters(computation)):
            message = f"There are no residuals yet, for want of a value for {listing(unset)}."
            warn(computation.command.span.locate(message))
            return
        try:
            model = self._model(computation)
            self._output.show(f"== {title_of(computation)}\n")
            with output_transaction():
                self.results.append(getattr(self, f"_{computation.kind}")(model, computation))
        except Unsupported as unsupported:
            raise unsupported.error() from None
        if computation.kind not in ("resid", "forecast"):
            self._models.warn_once(*open_level_warnings(model, computation))
            self._warn_of_precision(model, computation)
        if isinstance(result := self.results[-1], Solution):
            self._models.warn_once(*rounding_warnings(model, data_of(result), computation))
        self._output.show("")

    def _warn_of_precision(self, model: CalibratedModel, computation: Computation) -> None:
        """Warns at the first command whose results Dynare's tolerance visibly changes."""
        if self._has_precision_warning:
            return
        result = self.results[-1]
        solution = data_of(result) if isinstance(result, Solution) else None
        with suppress(SolveError, Unsupported):  # a transition can do without a steady state
            if message := precision_warning(self._models, model, computation, solution):
                self._has_precision_warning = True
                warn(message)

    def _unset_parameters(self, computation: Computation) -> list[str]:
        """Returns the parameters that the model uses but that have no value yet at a command.

        Dynare's `resid` then prints NaN and continues, since the steady state may still set them.
        """
        specs, given = self._program.specs, computation.snapshot.parameters
        names = specs.declared.of_kind(Kind.PARAMETER)
        return [name for name in names if name not in given and specs.uses(name)]

    def _model(self, computation: Computation) -> CalibratedModel:
        """Returns the model as it is at a command. `check` and `resid` reuse an unchanged one."""
        last, computation = self._last, computation.basis or computation
        if (
            last
            and computation.kind in ("check", "resid")
            and self._program.can_share_model(computation, last[0])
        ):
            return last[1]
        reading = self._models.model_at(computation)
        self._models.warn_once(*reading.warnings)
        self._last = computation, self._models.calibrated(reading.spec)
        if growth := self._models.growth(reading.spec):
            self._models.warn_once(*growth.warnings(()))
        return self._last[1]

    def _note(self, notes: Iterable[str]) -> None:
        """Logs the notes that no earlier command has logged."""
        for note in (each for each in notes if each not in self._noted):
            self._noted.add(note)
            log.info("Note: %s", note)

    def _steady(self, model: CalibratedModel, _: Computation) -> Result:
        table, notes = steady_table(model)
        self._note(notes)
        self._output.print(table, ".10g")
        self._output.save("steady", table)
        return partial(steady_series, table, notes)

    def _resid(self, model: CalibratedModel, computation: Computation) -> Result:
        """Evaluates the static residuals at the file's current values, or at its closed forms."""
        specs, given = self._program.specs, computation.snapshot.point
        point, size = model.steady_problem.start.copy(), len(model.layout.variables)
        for name in specs.declared.of_kind(Kind.VARIABLE):
            level = given.hints.levels[name] if given.hints else None
            if not isinstance(level, Value):
                level = None if specs.steady_block.lines else specs.level(given, name)
            point[model.layout.variables.index(specs.declared.spec_name(name))] = (
                known(level).number if level else 0
            )
        closed = model.steady_problem.closed
        point[:size] = np.where(
            closed.given, closed.apply(point, np.zeros(size, dtype=bool)), point[:size]
        )
        workspace = PointWorkspace(model.compiled.system)
        workspace.residuals_at(point)
        table = Table.of(
            "equation",
            model.layout.equations,
            ["residual"],
            workspace.residuals[:, None].copy(),
        )
        self._output.print(table, ".6g")
        self._output.save("residuals", table)
        return lambda: table.frame()["residual"]

    def _check(self, model: CalibratedModel, _: Computation) -> Result:
        diagnosis = check(model)
        self._output.show(findings_text(diagnosis))
        if (error := data_of(diagnosis).error) and data_of(diagnosis).stability is None:
            raise error
        if diagnosis.failure:  # Dynare goes on too, and a transition may not need stability
            self.instabilities.append(diagnosis.failure)
        self._output.save("eigenvalues", data_of(diagnosis).root_table())
        return diagnosis

    def _simulate(self, model: CalibratedModel, computation: Computation) -> Result:
        from dsgegen.scenarios.simulation import simulate  # most files have no transition

        self._run = run = self._solver.solved(computation) or simulate(model, None, None, "auto")
        self._output.show(run.summary())
        self._note(run.notes)
        if path := self._output.file("paths"):
            run.save(path)
        return run

    def _rplot(self, computation: Computation) -> None:
        if self._run is None or (path := self._output.file("rplot", ".png")) is None:
            self._models.warn_once(*["rplot has no transition to draw."] * (self._run is None))
            if self._run is not None and self._output.number == 1:
                log.info("Note: Figures are drawn only with -o DIR.")
            return
        self._run.plot(
            list(map(self._models.file.declared.spec_name, computation.names)) or None, path
        )

    def _solve(self, model: CalibratedModel, computation: Computation) -> Result:
        result = self._solver.solution(computation, model)
        StochSimul(self._models, computation, data_of(result), self._output).report()
        return result

    def _forecast(self, model: CalibratedModel, computation: Computation) -> Result:
        from dsgegen.dynare.forecast import forecast_table

        assert computation.basis is not None
        solution = data_of(self._solver.solution(computation.basis, model))
        table = forecast_table(solution, computation, self._models.file.declared)
        self._output.print(table, ".6g")
        self._output.save("forecast", table)
        return table.frame

"""Carries out `stoch_simul`: prints and saves the decision rule, the responses and the moments."""

import numpy as np

from dsgegen.dynare.differences import faint_root_warnings, tiny_variance_warnings
from dsgegen.dynare.output import MOST_ROWS, CommandOutput
from dsgegen.formats.mod.matlab.values import known
from dsgegen.formats.mod.state import Computation
from dsgegen.language.spec.records import Kind
from dsgegen.pipeline.mod_file.models import ModFileModels
from dsgegen.results.plots import plot_responses
from dsgegen.results.solution_data import SolutionData
from dsgegen.results.solution_text import response_summary
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.band import Band
from dsgegen.support.errors import listing, suggestion
from dsgegen.support.warning import warn

_MOST_PANELS = 64


class StochSimul:
    """The output of one `stoch_simul`, whose first-order solution has been found."""

    def __init__(
        self,
        models: ModFileModels,
        computation: Computation,
        solution: SolutionData,
        output: CommandOutput,
    ) -> None:
        self._models, self._computation = models, computation
        self._solution, self._output = solution, output
        self._names = list(map(models.file.declared.spec_name, computation.names)) or None

    def report(self) -> None:
        """Prints and saves all that the command's options ask for."""
        computation = self._computation
        for name in "PQRS":
            self._output.save(name, self._solution.matrix(name))
        if not self._solution.shocks:
            warn("No shock has a variance, so there are no responses and no moments.")
            return
        if periods := int(computation.option("irf", 40)):
            self._responses(periods)
        if computation.option("periods"):
            message = "These moments are theoretical, not those of Dynare's random simulation."
            warn(computation.command.span.locate(f"The option 'periods' is in force. {message}"))
        self._moments()

    def _shocks(self) -> list[str]:
        """Returns the shocks that `irf_shocks` lists (by default all) and that have a variance."""
        declared, span = self._models.file.declared, self._computation.command.span
        listed, varying = self._computation.irf_shocks(), self._solution.shocks
        for name in (n for n in listed if declared.kinds.get(n) is not Kind.EXOGENOUS):
            hint = suggestion(name, declared.of_kind(Kind.EXOGENOUS))
            raise span.error(f"irf_shocks lists '{name}', which is no exogenous series.{hint}")
        if silent := [name for name in listed if declared.spec_name(name) not in varying]:
            warn(span.locate(f"There is no response to {listing(silent)}, for want of a variance."))
        return [declared.spec_name(n) for n in listed if n not in silent] if listed else varying

    def _responses(self, periods: int) -> None:
        """Saves, prints and draws the impulse responses.

        Under `relative_irf` they are scaled to shocks of size 100, and only saved.
        """
        solution, output, names = self._solution, self._output, self._names
        if not (shocks := self._shocks()):
            return
        self._models.warn_once(*tiny_variance_warnings(solution, self._computation))
        table = solution.response_table(periods, shocks)
        if self._computation.option("relative_irf"):
            rows = [solution.exogenous.index(name) for name in table.index["shock"]]
            sizes = solution.factor[rows, [solution.shocks.index(n) for n in table.index["shock"]]]
            sizes[sizes == 0] = np.nan  # a shock that earlier ones account for in full
            output.save(
                "irf", Table(table.index, table.columns, 100 * table.values / sizes[:, None])
            )
            return
        output.show(response_summary(solution, periods, shocks, names))
        output.save("irf", table)
        if (path := output.file("irf", ".png")) and not self._computation.option("nograph"):
            plot_responses(solution, names and names[:_MOST_PANELS], path, periods, shocks)

    def _moments(self) -> None:
        """Saves the moments of every variable, and prints those of the listed ones."""
        solution, computation, output = self._solution, self._computation, self._output
        hp, band = computation.option("hp_filter") or None, _band(computation)
        filtered = f", HP-filtered at {hp:g}" if hp else ""
        if band:
            filtered = f", of cycles of {band.shortest:g} to {band.longest:g} periods"
        lacking = solution.statistics(band or hp).without_moments()
        self._models.warn_once(*faint_root_warnings(solution, lacking, computation))
        for is_saved, chosen in ((True, None), (False, self._names)):
            statistics = solution.statistics(band or hp, chosen)
            tables = {
                "moments": statistics.summary(int(computation.option("ar", 5))),
                "correlations": statistics.correlations(),
                "variance_decomposition": statistics.decomposition(),
            }
            if horizons := computation.options.get("conditional_variance_decomposition"):
                tables["forecast_errors"] = solution.forecast_error_shares(
                    known(horizons).data.astype(int), chosen
                )
            for title, table in tables.items():
                if is_saved:
                    output.save(title, table)
                elif len(table.columns) <= MOST_ROWS // 3:
                    output.show(f"\n{title.replace('_', ' ').capitalize()}{filtered}")
                    output.print(table, ".4f")


def _band(computation: Computation) -> Band | None:
    """Returns the band-pass filter of a `stoch_simul`, if it has one, with Dynare's defaults."""
    if not computation.option("bandpass.indicator"):
        return None
    span, given = computation.command.span, computation.options.get("bandpass.passband")
    periods = np.ravel(known(given).data).tolist() if given else [6, 32]
    if computation.option("hp_filter"):
        raise span.error("Both hp_filter and bandpass_filter are in force. Set one of them to 0.")
    if len(periods) != 2 or not 0 < periods[0] < periods[1]:
        raise span.error(
            "A band is its shortest and longest cycle, as in bandpass_filter = [6 32]."
        )
    points = int(computation.option("filtered_theoretical_moments_grid", 512))
    band = Band(periods[0], periods[1], points)
    if not 0 < points <= 2**16 or not len(band.quadrature()[0]):
        raise span.error("filtered_theoretical_moments_grid is over 65536, or misses this band.")
    return band

"""Lets the models of one .mod file share their compiled code and their steady states."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dsgegen.language.spec.records import Assignment, ModelSpec
from dsgegen.pipeline.compiled import CompiledModel
from dsgegen.pipeline.driver import compile_like, compile_model
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.solvers.steady.problem import SteadyProblem
from dsgegen.solvers.steady.solver import SteadyResult
from dsgegen.support.errors import SolveError, kind_of, reason_of, reworded


@dataclass(frozen=True)
class ModFileCache:
    """The compilations and steady states that the models of one .mod file have produced."""

    compilations: list[CompiledModel] = field(default_factory=list)
    steady_states: dict[tuple[CompiledModel, bytes], SteadyResult | SolveError] = field(
        default_factory=dict
    )
    """The result of each search, or its error message, by equations and starting point."""


class SharingModel(ParsedModel):
    """A model of a .mod file, which looks in the file's cache before it compiles or solves."""

    def __init__(self, spec: ModelSpec, cache: ModFileCache) -> None:
        super().__init__(spec)
        self._cache = cache

    def _compile(self, overrides: Sequence[Assignment]) -> CompiledModel:
        for earlier in self._cache.compilations:
            if earlier.expanded.sized.spec.equations == self.spec.equations:
                return compile_like(earlier, self.spec, overrides)
        compiled = compile_model(self.spec, overrides)
        if not compiled.expanded.sized.sizes:
            self._cache.compilations.append(compiled)
        return compiled

    def cached_steady_state(
        self, compiled: CompiledModel, problem: SteadyProblem, search: Callable[[], SteadyResult]
    ) -> SteadyResult:
        start, guessed, results = problem.start, problem.guessed, self._cache.steady_states
        inputs = start[compiled.steady_inputs], guessed, np.array(self.spec.accepted_residual)
        key = compiled.original or compiled, b"".join(each.tobytes() for each in inputs)
        if key not in results:
            try:
                results[key] = search()
            except SolveError as error:  # a search that fails takes longest
                results[key] = reworded(error, reason_of(error))  # a copy holds no traceback
        if isinstance(result := results[key], SolveError):
            raise SolveError(reason_of(result), kind=kind_of(result))
        state, growing = result
        point = np.concatenate((state.point[: len(guessed)], start[len(guessed) :]))
        return replace(state, point=point), growing

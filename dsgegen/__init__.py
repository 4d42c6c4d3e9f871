"""Steady states, perfect-foresight transitions and first-order solutions of macroeconomic models.

The names in `__all__` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dsgegen.support.errors import Error, InputError, ModelWarning, SolveError
from dsgegen.support.version import __version__

if TYPE_CHECKING:
    from dsgegen.api.model import Model, load
    from dsgegen.api.plotting import plot
    from dsgegen.api.running import run
    from dsgegen.results.derivation import Derivation
    from dsgegen.results.diagnosis import Diagnosis
    from dsgegen.results.run import Run
    from dsgegen.results.solution import Solution
    from dsgegen.results.sweep import Sweep

__all__ = [
    "Derivation",
    "Diagnosis",
    "Error",
    "InputError",
    "Model",
    "ModelWarning",
    "Run",
    "Solution",
    "SolveError",
    "Sweep",
    "__version__",
    "load",
    "plot",
    "run",
]

# Loaded on first use, so that `dsgegen --help` does not wait for NumPy.
_HOMES = {
    "Model": "api.model",
    "load": "api.model",
    "run": "api.running",
    "Derivation": "results.derivation",
    "Diagnosis": "results.diagnosis",
    "Run": "results.run",
    "plot": "api.plotting",
    "Solution": "results.solution",
    "Sweep": "results.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dsgegen' has no attribute {name!r}")
    return getattr(import_module(f"dsgegen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

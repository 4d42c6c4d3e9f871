"""Copies of Dynare's `M_`, `oo_` and `options_`, as a function receives them in its arguments."""

from copy import copy
from typing import Any

from dsgegen.formats.mod.matlab.datatypes import OTHER_FIELDS
from dsgegen.formats.mod.matlab.session import Lookup
from dsgegen.formats.mod.matlab.values import Unsupported, Value
from dsgegen.formats.mod.state import FileState
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Name
from dsgegen.support.errors import SolveError

COPIED_FIELDS = {
    "M_": (
        *("params", "param_names", "param_nbr", "endo_names", "endo_nbr", "orig_endo_nbr"),
        *("exo_names", "exo_nbr", "fname", "Sigma_e", "maximum_lag", "maximum_lead"),
        *("dname", "endo_names_long", "exo_names_long", "param_names_long"),
        *("endo_names_tex", "exo_names_tex", "param_names_tex"),
    ),
    "oo_": (
        *("steady_state", "exo_steady_state", "endo_simul", "exo_simul", "irfs", "mean", "var"),
        *("deterministic_simulation.status", "dr.ys", "dr.ghx", "dr.ghu", "dr.order_var"),
        "dr.inv_order_var",
    ),
    "options_": (),
}
STRUCTURES = {
    "options_": ("options", "option_origins", "homotopy"),
    "M_": ("parameters", "moments", "shocks", "history", "exogenous_history"),
    "oo_": (
        *("point", "setup", "linearised_at", "logged", "initval_rows", "last_path"),
        *("last_solution", "changed_results"),
    ),
}
"""The fields of `FileState` that correspond to each of Dynare's global structs."""


class SavedStructure(Unsupported):
    """A copy of a Dynare struct, as in `old = oo_`, which can be assigned back or read from."""

    def __init__(self, span: Span, name: str, state: FileState) -> None:
        super().__init__(span, f"dsgegen does not keep Dynare's {name}")
        self.name, self.parts = name, _copied({p: getattr(state, p) for p in STRUCTURES[name]})
        self.fields: Value | None = None
        """The copy as a struct, once code has read from it."""

    def restore(self, state: FileState) -> None:
        """Puts the saved fields back into a file's state."""
        vars(state).update(_copied(self.parts))


def _copied(parts: dict[str, Any]) -> dict[str, Any]:
    """Copies the lists and dicts among `parts`. The records are frozen, and known by identity."""
    return {name: copy(v) if isinstance(v, list | dict) else v for name, v in parts.items()}


def copy_of(root: str, fields: tuple[str, ...], lookup: Lookup, span: Span) -> Value:
    """Returns the struct `root` with the dotted `fields`, whose values keep their formulas."""
    struct: dict[str, Any] = {OTHER_FIELDS: None}
    for field in fields:
        *outer, last = field.split(".")
        part = struct
        for name in outer:
            if not isinstance(part.get(name), dict):
                part[name] = {OTHER_FIELDS: None}
            part = part[name]
        try:
            part[last] = lookup(Name(f"{root}.{field}", (), (), span))
        except Unsupported as unsupported:
            part[last] = unsupported
        except SolveError:
            part[last] = Unsupported(span, f"No steady state is found for {root}.{field}")
    return Value(_as_values(struct))


def _as_values(struct: dict[str, Any]) -> dict[str, Any]:
    return {n: Value(_as_values(v)) if isinstance(v, dict) else v for n, v in struct.items()}

"""Shows the dated shocks to MATLAB code as Dynare's `M_.det_shocks`, and takes back its edits.

That array has a struct for each range of periods in a `shocks` or `mshocks` block. Dynare 5 marks
the latter by the field `multiplicative`, and later versions by the field `type`.
"""

from itertools import groupby
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    as_doubles,
    as_integer,
    as_scalar,
    as_text,
    struct_array,
    structs_in,
)
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.state import Shock
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span
from dsgegen.support.limits import LONGEST_HORIZON

DET_SHOCKS = frozenset({"M_.det_shocks"})
_TYPES = {
    "values": "level",
    "final": "multiply_steady_state",
    "initial": "multiply_initial_steady_state",
}


def _names(workspace: Workspace, is_deterministic: bool) -> list[str]:
    """Returns the names of `varexo_det`, or else of `varexo`, which `exo_id` counts."""
    declared = workspace.declared
    names = declared.of_kind(Kind.EXOGENOUS)
    return [name for name in names if (name in declared.deterministic) == is_deterministic]


def read_det_shocks(workspace: Workspace, span: Span) -> Value:
    """Returns `M_.det_shocks`, with Dynare 5's fields if the file names `multiplicative`."""
    shocks = [each for each in workspace.state.shocks if each.news == 1]
    if any(each.date or each.meaning not in _TYPES for each in shocks):
        raise Unsupported(span, "dsgegen does not keep M_.det_shocks for shocks with dates")
    is_old, structs = "multiplicative" in span.text.source.text, list[dict[str, Any]]()
    for _, group in groupby(shocks, lambda each: each.entry):
        first, *_ = members = list(group)
        is_deterministic = first.name in workspace.declared.deterministic
        is_one = all(each.value is first.value for each in members)
        numbers = [known(each.value).number for each in members]
        structs.append(
            {
                "exo_det": np.array([[is_deterministic]], dtype=float if is_old else bool),
                "exo_id": np.array([[_names(workspace, is_deterministic).index(first.name) + 1.0]]),
                **(
                    {"multiplicative": np.array([[1.0 * (first.meaning != "values")]])}
                    if is_old
                    else {"type": _TYPES[first.meaning]}
                ),
                "periods": np.array([[each.period for each in members]], dtype=float),
                "value": np.c_[numbers[:1] if is_one else numbers],
            }
        )
    data = struct_array(structs, (len(structs), 1), ()) if structs else np.zeros((0, 0))
    return Value.computed(data, [known(each.value) for each in shocks])


def store_det_shocks(workspace: Workspace, new: MaybeValue, span: Span) -> None:
    """Replaces the shocks that are known in period 1. Raises ValueError if a struct is amiss."""
    whole, shocks = known(new), list[Shock]()
    is_empty = isinstance(whole.data, np.ndarray) and not whole.data.size
    for fields in () if is_empty else structs_in(whole.data):
        needed = {"exo_det", "exo_id", "periods", "value"}
        if not needed <= fields.keys() or not {"type", "multiplicative"} & fields.keys():
            raise ValueError("a shock needs exo_det, exo_id, periods, value and its type")
        fields = {n: known(v) if isinstance(v, Unsupported) else v for n, v in fields.items()}
        names = _names(workspace, bool(as_scalar(fields["exo_det"])))
        if not 0 < (number := as_integer(fields["exo_id"])) <= len(names):
            raise ValueError(f"there is no exogenous series number {number}")
        periods, values = (as_doubles(fields[name]).T.ravel() for name in ("periods", "value"))
        if (periods % 1).any() or not ((periods >= 0) & (periods <= LONGEST_HORIZON)).all():
            raise ValueError("periods are whole numbers from 0")
        if len(values) not in (1, len(periods)) or not np.isfinite(values).all():
            raise ValueError("a shock needs one finite value, or one for each period")
        items, entry = [Value.computed(each, [whole]) for each in values.tolist()], object()
        shocks += (
            Shock(names[number - 1], int(period), item, span, 1, _meaning(fields), entry=entry)
            for period, item in zip(periods, items * len(periods), strict=False)
        )
    workspace.untracked |= whole.sources  # they may have chosen the periods
    workspace.state.shocks = [*shocks, *(s for s in workspace.state.shocks if s.news != 1)]


def _meaning(fields: dict[str, Any]) -> str:
    if "multiplicative" in fields:
        return "final" if as_scalar(fields["multiplicative"]) else "values"
    for meaning, name in _TYPES.items():
        if name == as_text(fields["type"]):
            return meaning
    raise ValueError(f"'{fields['type']}' is no type of shock")

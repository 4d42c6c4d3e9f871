"""The words of a message that depend on the format of the model's file.

Advice has to be something that the user can type. So a message that would name a YAML key takes the
phrase from the model's `Wording`, which `ModelSpec` and `SteadyProblem` carry.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Wording:
    """The phrases with which messages refer to the parts of a model file, in one file format."""

    guesses: str
    """The place for starting values, completing "give better values ..."."""
    closed_forms: str
    """The place for the steady state's formulas, completing "the closed forms ..."."""
    target: str
    """The noun for an equation that a parameter is chosen to meet."""
    lookahead: str
    """The name of the setting for how far the extended path looks ahead."""
    add_shock: str
    """A sentence on how to make an exogenous series random."""
    fix_end: str = ""
    """A line to append, on how to fix a path's last period, if the format has a way."""


YAML = Wording(
    guesses="under 'guess'",
    closed_forms="under 'steady_state'",
    target="target",
    lookahead="'lookahead'",
    add_shock="Give an exogenous series a std: e: {std: 0.01}.",
    fix_end="\nTo solve with the last period fixed regardless, set 'terminal: steady'.",
)
DYNARE = Wording(
    guesses="in initval or endval",
    closed_forms="in steady_state_model",
    target="target",
    lookahead="solver_periods",
    add_shock="Give an exogenous series a size: shocks; var e; stderr 0.01; end;",
)
GECON = Wording(
    guesses="in a copy of the model from `dsgegen convert`",
    closed_forms="in the STEADY_STATE block",
    target="calibrating equation",
    lookahead="'lookahead' in the scenario",
    add_shock="List one in a block: shocks { e[]; };",
)

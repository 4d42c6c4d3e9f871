"""Solves one stage by the cheapest method that works."""

from dataclasses import dataclass, field

from dsgegen.firstorder.saddle import SaddlePath
from dsgegen.numerics.newton import bold_newton, damped_newton
from dsgegen.support.progress import Progress
from dsgegen.transition.accelerated import accelerate
from dsgegen.transition.direct import OrderedNewton, PlainNewton
from dsgegen.transition.hubs import Hubs
from dsgegen.transition.krylov import newton_krylov
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stacked import Stacked

_NARROW_BAND = 60
"""With no more lagged and led values than this, factoring the Jacobian beats iterating on it."""
_KRYLOV_PRODUCTS = 250
"""About the cost of solving by factorisation instead."""
_MOST_FILL = 1e8
"""Entries of LU factors, beyond which they would take gigabytes."""
_NAMES = {SaddlePath: "the first-order rule", Hubs: "hubs and life cycles"}


@dataclass
class Effort:
    """The work done so far, over all attempts."""

    steps: int = 0
    is_hasty: bool = False
    """Set during continuation, where a smaller step is a better answer to trouble than patience."""
    is_bold: bool = False
    """Set for a leap past the point at which continuation is stuck."""
    methods: dict[str, None] = field(default_factory=dict)
    progress: Progress = field(default_factory=lambda: Progress("Transition"))

    def add(self, method: str, found: bool, steps: int) -> bool:
        self.methods[method] = None
        self.steps += steps
        return found


def solve_stage(problem: Stacked, linear: Linearised, effort: Effort) -> bool:
    """The last method starts afresh, in case the others led astray."""
    start, stage, inverse = problem.x.copy(), problem.stage, linear.inverse(problem.stage)
    if inverse is not None and not linear.plain:
        name = f"accelerated steps with {_NAMES.get(type(inverse), 'forward sweeps')}"
        if effort.add(name, *accelerate(problem, inverse, effort.progress)):
            return True
        band = len(stage.pattern.states) + len(stage.pattern.leads)
        # A life cycle fills in its own length, not the whole band.
        fill = start.size * (inverse.pattern.reach if isinstance(inverse, Hubs) else band)
        if band > _NARROW_BAND:
            patience = _KRYLOV_PRODUCTS * (1 if fill < _MOST_FILL else 10)
            values = linear.entries[stage.own_entries]
            outcome = newton_krylov(problem, inverse, values, patience, effort.progress)
            if effort.add("Newton-Krylov steps", *outcome):
                return True
        if fill >= _MOST_FILL:
            return False
    effort.progress.update("Newton steps on %d equations", start.size)
    most_steps, shortest = (12, 0.02) if effort.is_hasty else (40, 1e-4)
    if linear.plain:
        name, newton, reuse_below = "plain Newton steps", PlainNewton(problem), 0.0
    else:
        name, newton, reuse_below = "Newton steps", OrderedNewton(problem), 0.3
    problem.x[:], found, steps = (
        bold_newton(newton, start, 30)
        if effort.is_bold
        else damped_newton(newton, start, most_steps, shortest, reuse_below)
    )
    problem.evaluate(sizes=False)
    return effort.add(name, found, steps)

"""Solves the bundled models from bad guesses. Run this file for the counts over 100 seeds."""

import re

import numpy as np
from helpers import BUNDLED, ROOT, distance, model, reference

# The equations leave these levels open, so their guesses are part of the answer.
OPEN = {
    "nk_flexible": ["A", "MS", "Rn", "G", "GF"],
    "olg_demography": ["shockr", "shocky"],
    "olg_pension": ["w", "tauwE"],
    "rbc_habit": ["A", "G"],
}


def finds_steady_state(name, seed):
    """Without closed forms, and with each guess up to 30 per cent off Dynare's steady state."""
    truth = reference(name, "steady_state")["value"]
    guess = truth * np.random.default_rng(seed).uniform(0.7, 1.3, len(truth))
    guess[OPEN.get(name, [])] = truth[OPEN.get(name, [])]
    text = (ROOT / "models" / f"{name}.yaml").read_text(encoding="utf-8")
    text = re.sub(r"^(guess|steady_state):.*\n(  .*\n)*", "", text, flags=re.MULTILINE)
    text += "guess:\n" + "".join(f"  {label}: {value!r}\n" for label, value in guess.items())
    return distance(model(text).steady_state(), truth) < 1e-7


if __name__ == "__main__":
    import warnings

    import dsgegen

    warnings.simplefilter("ignore", dsgegen.ModelWarning)
    for name in BUNDLED:
        found = 0
        for seed in range(100):
            try:
                found += finds_steady_state(name, seed)
            except dsgegen.SolveError:
                continue
        print(f"{name}: {found} of 100")

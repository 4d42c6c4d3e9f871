"""From a scenario to a solved transition. Start at `simulation.py`."""

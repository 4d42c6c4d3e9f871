"""From a model file to a calibrated model that the solvers can take. Start at `driver.py`."""

"""Solves one scenario at many parameter values, on all cores or on a cluster.

Here a point is one combination of parameter values, and a batch is a group of consecutive points
that one worker solves and that is saved as one file. An interrupted sweep resumes from the saved
batches.

Read `driver.py` first. It takes the points from `points.py`, has `pools.py` run the solver of
`batches.py` on each batch, and collects the finished batches in the folder that `store.py` manages.
"""

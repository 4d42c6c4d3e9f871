"""One scenario at many parameter values, on all cores or on a cluster."""

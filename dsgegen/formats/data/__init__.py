"""Tables of exogenous series, as people save them."""

"""The Python interface, which joins the stages."""

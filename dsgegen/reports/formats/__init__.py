"""A report as HTML, PDF or TeX, through `templates/report`."""

"""Reads model, scenario and data files, and writes YAML.

Every model reader produces the same `ModelSpec`. Start with `yaml/`, dsgegen's own format, which
is read through the tree in `document.py`. `gcn/` reads gEcon's models, `mod/` reads Dynare's, and
`data/` reads tables from CSV files, workbooks and DataFrames.
"""

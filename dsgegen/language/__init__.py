"""The modelling language: the syntax trees of expressions, and the model that is built from them.

Read `syntax/tree.py` first, then `spec/records.py`. Together they define `ModelSpec`, which every
file format is read into and which the compiler starts from. Nothing here evaluates a model.
"""

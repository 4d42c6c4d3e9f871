"""Turns a checked model into generated code: derivation, expansion, then code generation."""

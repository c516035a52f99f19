"""Shared tools: errors, diagnostics, units, caches, compiling, and reading and writing files."""

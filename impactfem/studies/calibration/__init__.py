"""Fitting a model's values to measurements."""

"""Elastoplastic analysis of the worst impacts and of static loads."""

"""Closed-form estimates that check the simulation."""

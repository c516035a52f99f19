"""Preparing a model for simulation: meshing, modal reduction and the choice of modes."""

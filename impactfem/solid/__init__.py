"""Axisymmetric finite elements: elasticity, modal reduction, stress recovery and plasticity."""

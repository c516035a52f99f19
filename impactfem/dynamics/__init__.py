"""Multi-body motion along one axis: the equations, their events, the integrators and stroke results."""

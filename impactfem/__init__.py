"""Strokes, impact stresses and fatigue life of solenoid valves.

The names in `__init__.pyi` are the public API. Every submodule is internal, and may change.
"""

import lazy_loader

# Each name is imported on first use, so that `impactfem --help` does not wait for scipy and numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Strokes, impact stresses and fatigue life of solenoid valves.

The names in `__init__.pyi` are the public API. Every submodule is internal, and may change.
"""

import lazy_loader

from impactfem.core import output as _output


def _load_presenter() -> _output.Presenter:
    """Import the presenter. Only this module stands above every layer, so only it may give results their reports."""
    from impactfem.report import presenter

    return presenter


_output.set_presenter_loader(_load_presenter)

# Each name is imported on first use, so that `impactfem --help` does not wait for scipy and numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

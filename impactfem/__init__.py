"""Strokes, impact stresses and fatigue life of solenoid valves.

The names listed here are the public API. Every submodule is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from impactfem.ageing.lifetime import age
    from impactfem.analysis import run
    from impactfem.checking import check
    from impactfem.errors import InputError, SimulationError
    from impactfem.estimates.buffer import size_buffer
    from impactfem.examples import init
    from impactfem.model.loading import Model, load
    from impactfem.one_part.analysing import analyse_part
    from impactfem.records.curves import fit_energy, fit_sn, fit_strain_life
    from impactfem.records.duty import duty
    from impactfem.records.histories import count, life
    from impactfem.records.lives import fit_lives, run_out_bound
    from impactfem.records.wear import fit_wear
    from impactfem.reliability.stochastic_damage import StochasticDamage
    from impactfem.results import Result
    from impactfem.seat_design.design import design_seat
    from impactfem.studies.calibrating import calibrate
    from impactfem.studies.comparing import compare
    from impactfem.studies.optimising import optimise
    from impactfem.studies.scattering import scatter
    from impactfem.studies.sweeping import sweep
    from impactfem.voltages import least_voltages

__all__ = [
    "InputError",
    "Model",
    "Result",
    "SimulationError",
    "StochasticDamage",
    "age",
    "analyse_part",
    "calibrate",
    "check",
    "compare",
    "count",
    "design_seat",
    "duty",
    "fit_energy",
    "fit_lives",
    "fit_sn",
    "fit_strain_life",
    "fit_wear",
    "init",
    "least_voltages",
    "life",
    "load",
    "optimise",
    "run",
    "run_out_bound",
    "scatter",
    "size_buffer",
    "sweep",
]

_HOMES = {
    "InputError": "errors",
    "SimulationError": "errors",
    "Model": "model.loading",
    "load": "model.loading",
    "Result": "results",
    "run": "analysis",
    "check": "checking",
    "age": "ageing.lifetime",
    "compare": "studies.comparing",
    "sweep": "studies.sweeping",
    "scatter": "studies.scattering",
    "optimise": "studies.optimising",
    "calibrate": "studies.calibrating",
    "init": "examples",
    "least_voltages": "voltages",
    "size_buffer": "estimates.buffer",
    "analyse_part": "one_part.analysing",
    "design_seat": "seat_design.design",
    "count": "records.histories",
    "life": "records.histories",
    "duty": "records.duty",
    "fit_lives": "records.lives",
    "run_out_bound": "records.lives",
    "fit_energy": "records.curves",
    "fit_sn": "records.curves",
    "fit_strain_life": "records.curves",
    "fit_wear": "records.wear",
    "StochasticDamage": "reliability.stochastic_damage",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `impactfem --help` does not wait for scipy and numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'impactfem' has no attribute '{name}'")
    return getattr(import_module(f"impactfem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

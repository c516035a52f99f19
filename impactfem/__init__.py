"""Strokes, impact stresses and fatigue life of solenoid valves.

The names listed here are the public API. Every submodule is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from impactfem.analysis.ageing.lifetime import age
    from impactfem.analysis.check import check
    from impactfem.analysis.estimates.buffer import size_buffer
    from impactfem.analysis.part.analyse import analyse_part
    from impactfem.analysis.results import Result
    from impactfem.analysis.run import run
    from impactfem.analysis.seat.design import design_seat
    from impactfem.analysis.voltages import least_voltages
    from impactfem.core.errors import InputError, SimulationError
    from impactfem.fatigue.reliability.stochastic_damage import StochasticDamage
    from impactfem.fatigue.test_data.curve_fits import fit_energy, fit_sn, fit_strain_life
    from impactfem.fatigue.test_data.degradation_fits import fit_wear
    from impactfem.fatigue.test_data.life_fits import fit_lives, run_out_bound
    from impactfem.fatigue.test_data.load_spectrum import duty
    from impactfem.fatigue.test_data.stress_history import count, life
    from impactfem.model.examples import init
    from impactfem.model.loading import Model, load
    from impactfem.studies.calibration.calibrate import calibrate
    from impactfem.studies.compare import compare
    from impactfem.studies.optimise import optimise
    from impactfem.studies.sweep import sweep
    from impactfem.studies.tolerance.scatter import scatter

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
    "InputError": "core.errors",
    "SimulationError": "core.errors",
    "Model": "model.loading",
    "load": "model.loading",
    "Result": "analysis.results",
    "run": "analysis.run",
    "check": "analysis.check",
    "age": "analysis.ageing.lifetime",
    "compare": "studies.compare",
    "sweep": "studies.sweep",
    "scatter": "studies.tolerance.scatter",
    "optimise": "studies.optimise",
    "calibrate": "studies.calibration.calibrate",
    "init": "model.examples",
    "least_voltages": "analysis.voltages",
    "size_buffer": "analysis.estimates.buffer",
    "analyse_part": "analysis.part.analyse",
    "design_seat": "analysis.seat.design",
    "count": "fatigue.test_data.stress_history",
    "life": "fatigue.test_data.stress_history",
    "duty": "fatigue.test_data.load_spectrum",
    "fit_lives": "fatigue.test_data.life_fits",
    "run_out_bound": "fatigue.test_data.life_fits",
    "fit_energy": "fatigue.test_data.curve_fits",
    "fit_sn": "fatigue.test_data.curve_fits",
    "fit_strain_life": "fatigue.test_data.curve_fits",
    "fit_wear": "fatigue.test_data.degradation_fits",
    "StochasticDamage": "fatigue.reliability.stochastic_damage",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `impactfem --help` does not wait for scipy and numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'impactfem' has no attribute '{name}'")
    return getattr(import_module(f"impactfem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

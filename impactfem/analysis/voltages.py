"""The least voltage that makes each stroke, and the voltage at which a spring-return valve lets go."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from impactfem.analysis.setup.context import analysis_context, require_strokes
from impactfem.analysis.setup.reduced_parts import initial_parts
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import ModelKeyError
from impactfem.core.progress import Progress
from impactfem.dynamics.diagnostics import drive_diagnostics
from impactfem.dynamics.end_stops import CLOSED_GAP, is_driven
from impactfem.dynamics.phases import Phase, Ramp, corners_of
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.stroke_metrics import stroke_metrics, stroke_targets
from impactfem.dynamics.system.assembly import AssembledModel, assemble
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.model.loading import Model
from impactfem.model.strokes import Stroke

_RESOLUTION = 1e-3  # of the nominal voltage
_HIGHEST = 8  # times the nominal voltage
_BOUNCING = 0.05  # s
_HELD = 2.0  # s: long against any valve coil's time constant


@dataclass(frozen=True)
class LeastVoltage:
    """A stroke's pull-in voltage: `steady` if held as long as it takes, and `in_time` with the stroke's timing.

    For a stroke that `releases` a coil, `steady` is the highest voltage at which the valve still drops out.
    """

    coil: str
    nominal: float
    releases: bool
    steady: float | None
    in_time: float | None
    warnings: tuple[str, ...]


def least_voltages(model: Model, *, progress: Progress | None = None) -> dict[str, LeastVoltage]:
    """Find each stroke's pull-in or drop-out voltage, by bisection to 0.1% of its nominal voltage.

    Parameters
    ----------
    model : Model
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    dict of str to LeastVoltage
        By stroke, in V. Each stroke starts where those before it, at their nominal voltages, leave the valve.
    """
    spec = model.spec
    with analysis_context(model, progress) as progress:
        require_strokes(spec)
        if not any(any(_levels(stroke).values()) for stroke in spec.strokes):
            problem = "none applies a voltage, so there is no least one. Add a drive and its voltages."
            raise ModelKeyError("strokes", problem)
        parts = initial_parts(spec, progress)
        return search_voltages(assemble(spec, parts), progress)


def search_voltages(assembled: AssembledModel, progress: Progress, timed: bool = True) -> dict[str, LeastVoltage]:
    """Bisect for the least voltage of each driven stroke. Without `timed`, only the steady one is sought."""
    nominal, voltages = Simulation(assembled, static_equilibrium(assembled), "compiled"), {}
    before: dict[str, float] = {}
    for stroke in assembled.model.strokes:
        levels = _levels(stroke)
        if is_driven(assembled, stroke) and (any(levels.values()) or any(before.values())):
            progress(f"Searching stroke '{stroke.name}'")
            voltages[stroke.name] = _Search(nominal, stroke).least(levels, before, timed)
        nominal.begin(stroke)
        nominal.run_until(stroke.duration)
        before = {coil: ramp.nominal for coil, ramp in assembled.phases[stroke.name][-1].voltages.items()}
    return voltages


def _levels(stroke: Stroke) -> dict[str, float]:
    """Return each coil's strongest voltage, apart from a boost."""
    supplies = stroke.voltages.items()
    return {coil: float(max(corners_of(supply, stroke.duration).volts, key=abs)) for coil, supply in supplies}


def _threshold(is_high_enough: Callable[[float], bool]) -> float | None:
    low, high = 0.0, 1.0
    while not is_high_enough(high):
        low, high = high, 2 * high
        if high > _HIGHEST:
            return None
    while high - low > _RESOLUTION:
        middle = (low + high) / 2
        low, high = (low, middle) if is_high_enough(middle) else (middle, high)
    return high if low else 0.0


class _Search:
    def __init__(self, before: Simulation, stroke: Stroke) -> None:
        self._before, self._stroke = before, stroke
        self._phases = before.assembled.phases[stroke.name]
        self._warnings: list[str] = []
        trial = self._begin(self._phases)
        trial.run_until(stroke.duration)
        targets, ends_at = stroke_targets(trial), stroke_metrics(trial).ends_at
        self._target_stop = ends_at if ends_at in targets else next(iter(targets), None)

    def _begin(self, phases: list[Phase]) -> Simulation:
        assembled = replace(self._before.assembled, phases=self._before.assembled.phases | {self._stroke.name: phases})
        trial = Simulation(assembled, self._before.state, "compiled")
        trial.adopt(self._before.system)
        trial.begin(self._stroke)
        trial.solver["max_step"] = max(trial.solver["max_step"], phases[-1].end / 2000 * (not self._stroke.vibration))
        return trial

    def _arrives(self, phases: list[Phase]) -> bool:
        """Return whether the stroke reaches its stop, and is still there once it has stopped bouncing."""
        trial, end = self._begin(phases), phases[-1].end
        wait = max(self._stroke.duration, _BOUNCING)
        link = trial.system.links[trial.assembled.links[self._target_stop or ""]]
        while trial.time < min(end, link["first_touch"] + wait):
            trial.run_until(min(end, trial.time + wait))
        arrived = bool(
            np.isfinite(link["first_touch"]) and (end == self._stroke.duration or -link["compression"] <= CLOSED_GAP)
        )
        if arrived:
            self._warnings = list(drive_diagnostics(trial))
        return arrived

    def _held(self, levels: dict[str, float], fraction: float) -> bool:
        ramps = {coil: Ramp(fraction * level) for coil, level in levels.items()}
        return self._arrives([Phase(0.0, max(_HELD, 10 * self._stroke.duration), ramps, False)])

    def _timed(self, fraction: float) -> bool:
        def scaled(ramps: Mapping[str, Ramp]) -> dict[str, Ramp]:
            return {coil: ramp.scaled(fraction) for coil, ramp in ramps.items()}

        return self._arrives([replace(phase, voltages=scaled(phase.voltages)) for phase in self._phases])

    def least(self, levels: dict[str, float], before: dict[str, float], timed: bool) -> LeastVoltage:
        releases = not any(levels.values())
        levels = before if releases else levels
        coil = max(levels, key=lambda name: abs(levels[name]))
        if self._target_stop is None:
            unknown = "it has no stop to reach: the stroke before it may not finish. Check that, or set ends_at."
            return LeastVoltage(coil, levels[coil], releases, None, None, (Diagnostic("no-stop-to-reach", unknown),))
        fractions: tuple[float | None, float | None]
        if releases:
            fractions = _threshold(lambda fraction: not self._held(levels, fraction)) or None, None
            missing = "it does not drop out at any voltage, or is not held at any."
        else:
            fractions = _threshold(partial(self._held, levels)), _threshold(self._timed) if timed else None
            missing = f"no voltage up to {_HIGHEST} times the nominal one reaches '{self._target_stop}'."
        steady, in_time = (None if fraction is None else fraction * levels[coil] for fraction in fractions)
        if steady is None or (in_time is None and timed and not releases):
            self._warnings.insert(0, Diagnostic("no-threshold-voltage", missing, "critical"))
        return LeastVoltage(coil, levels[coil], releases, steady, in_time, tuple(self._warnings))

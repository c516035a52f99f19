"""Sampling operating cycles. Chatter is chaotic, so life comes from the mean damage of many perturbed cycles."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from impactfem.analysis.life.hot_spots import HotSpots
from impactfem.analysis.setup.mode_convergence import PreparedModel
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.results import Strokes
from impactfem.dynamics.simulation import Integrator
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.fatigue.results import life_from_damage
from impactfem.solid.peak_stress import find_peak

TARGET_ERROR = 0.05
_MIN_CYCLES, _BATCH, MAX_CYCLES = 8, 4, 64  # fixed batches keep the result the same on any number of cores
_CORES = min(os.cpu_count() or 1, _BATCH)
THREADS = ContextVar("threads", default=_CORES)
Watch = Callable[[AssembledModel, OperatingCycle], Any]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass
class DamageAccumulator:
    """The fatigue damage and the peak stress that each simulated cycle caused in one part."""

    spots: HotSpots
    watched_stresses: Array  # at the nodes where the peak may be
    longest_life: float
    damages: list[Array] = field(default_factory=list)
    peaks: list[float] = field(default_factory=list)
    reversals: list[list[Array]] = field(default_factory=list)  # by cycle and spot

    def measure(self, coordinates: Array) -> tuple[list[Array], float]:
        return self.spots.reversals(coordinates), find_peak(self.watched_stresses, coordinates).value

    def add(self, reversals: list[Array], peak: float) -> None:
        self.damages.append(np.array([self.spots.damage_of(history) for history in reversals]))
        self.peaks.append(peak)
        self.reversals.append(reversals)

    @property
    def critical_spot(self) -> int:
        return int(np.mean(self.damages, axis=0).argmax())

    @property
    def damage(self) -> Array:
        return np.array(self.damages)[:, self.critical_spot]

    @property
    def life(self) -> float:
        return life_from_damage(float(self.damage.mean()))

    @property
    def relative_error(self) -> float | None:
        damage = self.damage
        if len(damage) < 2 or self.life == math.inf:
            return None
        return float((damage * self.life).std(ddof=1) / math.sqrt(len(damage)))


def has_converged(accumulators: Mapping[str, DamageAccumulator]) -> bool:
    """Return whether every part that might break first has its life to 5%, or surely outlasts its data."""
    first = min((accumulator.life for accumulator in accumulators.values()), default=math.inf)
    return all(
        (error := accumulator.relative_error or 0) <= TARGET_ERROR
        or accumulator.life / (1 + 3 * error) > min(accumulator.longest_life, first)
        for accumulator in accumulators.values()
    )


def perturbed_cycle(assembled: AssembledModel, start: Array, integrator: Integrator, *index: int) -> OperatingCycle:
    """Simulate one cycle with each stroke's drive slightly scaled, by noise that is seeded with `index`."""
    model = assembled.model
    noise = np.random.default_rng([model.life.seed, *index]).standard_normal(len(model.strokes))
    return run_cycle(assembled, start, integrator, (1 + model.life.perturbation * noise).tolist())


def thread_map(work: Callable[[Item], Outcome], items: Iterable[Item], threaded: bool = True) -> Iterator[Outcome]:
    """Map a function over items in threads, in order. Only the compiled integrator releases the interpreter lock."""
    pool = ThreadPoolExecutor(THREADS.get() if threaded else 1)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def sample_cycles(
    prepared: PreparedModel,
    accumulators: Mapping[str, DamageAccumulator],
    integrator: Integrator,
    cycles: int | None,
    progress: Progress,
    watch: Watch | None = None,
) -> list[tuple[Strokes, Any]]:
    """Simulate further cycles into the accumulators. Return each cycle's strokes, with what `watch` saw in it."""

    def simulate(index: int) -> tuple[dict[str, tuple[list[Array], float]], tuple[Strokes, Any]]:
        cycle = perturbed_cycle(prepared.assembled, prepared.start, integrator, index)
        measured = {name: accumulators[name].measure(cycle.deformations[name].coordinates) for name in accumulators}
        return measured, (cycle.strokes, watch and watch(prepared.assembled, cycle))

    further: list[tuple[Strokes, Any]] = []
    done, target = 1, cycles or _MIN_CYCLES
    while done < target:
        for measured, outcome in thread_map(simulate, range(done, target), integrator == "compiled"):
            for name, accumulator in accumulators.items():
                accumulator.add(*measured[name])
            further.append(outcome)
            progress(f"Cycle {(done := done + 1)} of {cycles or f'at most {MAX_CYCLES}'}")
        if cycles is None and done < MAX_CYCLES and not has_converged(accumulators):
            target += _BATCH
    return further

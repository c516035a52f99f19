"""Chatter is chaotic, so life comes from the mean damage of many slightly perturbed cycles."""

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
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.results import Strokes
from impactfem.dynamics.simulation import Integrator
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.fatigue.damage import count_damage
from impactfem.solid.peak_stress import find_peak

WANTED_ERROR = 0.05
_FEWEST, _BATCH, MOST = 8, 4, 64  # cycles; fixed batches keep the result the same on any number of cores
_CORES = min(os.cpu_count() or 1, _BATCH)
THREADS = ContextVar("threads", default=_CORES)
Watch = Callable[[AssembledModel, OperatingCycle], Any]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass
class DamageAccumulator:
    """What each cycle did to one part."""

    spots: HotSpots
    watched_stresses: Array  # at the nodes where the peak may be
    longest_life: float
    damages: list[Array] = field(default_factory=list)
    peaks: list[float] = field(default_factory=list)
    reversals: list[list[Array]] = field(default_factory=list)  # by cycle and spot

    def measure(self, coordinates: Array) -> tuple[list[Array], float]:
        return self.spots.reversals(coordinates), find_peak(self.watched_stresses, coordinates).value

    def add(self, reversals: list[Array], peak: float) -> None:
        self.damages.append(
            np.array([count_damage(own, self.spots.material, self.spots.rule).damage.sum() for own in reversals])
        )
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
        return 1 / mean if (mean := float(self.damage.mean())) > 1e-100 else math.inf

    @property
    def relative_error(self) -> float | None:
        damage = self.damage
        if len(damage) < 2 or self.life == math.inf:
            return None
        return float((damage * self.life).std(ddof=1) / math.sqrt(len(damage)))


def has_converged(tallies: Mapping[str, DamageAccumulator]) -> bool:
    """Whether every part that might be the first to break has its life to 5%, or surely outlasts its data."""
    first = min((tally.life for tally in tallies.values()), default=math.inf)
    return all(
        (error := tally.relative_error or 0) <= WANTED_ERROR
        or tally.life / (1 + 3 * error) > min(tally.longest_life, first)
        for tally in tallies.values()
    )


def perturbed_cycle(assembled: AssembledModel, start: Array, integrator: Integrator, *index: int) -> OperatingCycle:
    model = assembled.model
    noise = np.random.default_rng([model.life.seed, *index]).standard_normal(len(model.strokes))
    return run_cycle(assembled, start, integrator, (1 + model.life.perturbation * noise).tolist())


def thread_map(work: Callable[[Item], Outcome], items: Iterable[Item], threaded: bool = True) -> Iterator[Outcome]:
    """In order. The compiled integrator releases the interpreter's lock; solve_ivp would only contend for it."""
    pool = ThreadPoolExecutor(THREADS.get() if threaded else 1)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def sample_cycles(
    prepared: PreparedModel,
    tallies: Mapping[str, DamageAccumulator],
    integrator: Integrator,
    cycles: int | None,
    progress: Callable[[str], None],
    watch: Watch | None = None,
) -> list[tuple[Strokes, Any]]:
    """Add cycles to tallies that hold the first. Returns their strokes, each with what `watch` saw in that cycle."""

    def simulate(index: int) -> tuple[dict[str, tuple[list[Array], float]], tuple[Strokes, Any]]:
        cycle = perturbed_cycle(prepared.assembled, prepared.start, integrator, index)
        measured = {name: tally.measure(cycle.deformations[name].coordinates) for name, tally in tallies.items()}
        return measured, (cycle.strokes, watch and watch(prepared.assembled, cycle))

    further: list[tuple[Strokes, Any]] = []
    done, target = 1, cycles or _FEWEST
    while done < target:
        for measured, kept in thread_map(simulate, range(done, target), integrator == "compiled"):
            for name, tally in tallies.items():
                tally.add(*measured[name])
            further.append(kept)
            progress(f"Cycle {(done := done + 1)} of {cycles or f'at most {MOST}'}")
        if cycles is None and done < MOST and not has_converged(tallies):
            target += _BATCH
    return further

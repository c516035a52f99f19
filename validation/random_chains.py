"""Random chains of masses and contacts, checked against what any correct run must obey.

python validation/random_chains.py [COUNT]    runs that many (1,000) on both integrators, and reports the count
"""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import impactfem

INTEGRATORS = ("solve_ivp", "compiled")
_RADIANS = 1500  # of the quickest contact, to a run


@dataclass(frozen=True)
class Chain:
    """Contact i lies below body i. The first and the last are walls, which a free chain lacks."""

    masses: np.ndarray
    velocities: np.ndarray
    forces: np.ndarray
    stiffnesses: np.ndarray
    gaps: np.ndarray
    losses: list[str]
    friction: float
    is_free: bool
    duration: float

    @property
    def contacts(self) -> range:
        return range(1, len(self.masses)) if self.is_free else range(len(self.masses) + 1)

    def as_toml(self) -> str:
        names = ["frame", *(f"b{i}" for i in range(len(self.masses))), "frame"]
        lines = ['format = 1\nname = "Random chain"\nstart = "as_drawn"']
        lines += [f'bodies.b{i}.mass = "{mass:.17g} kg"' for i, mass in enumerate(self.masses)]
        for i in self.contacts:
            lines.append(f'[contacts.c{i}]\nbelow = "{names[i]}"\nabove = "{names[i + 1]}"\n{self.losses[i]}')
            lines.append(f'gap = "{self.gaps[i]:.17g} m"\nstiffness = "{self.stiffnesses[i]:.17g} N/m"')
        if self.friction:
            levels = f'static = "{1.5 * self.friction:.17g} N"\nsliding = "{self.friction:.17g} N"'
            lines.append(f'[friction.rub]\non = "b0"\nagainst = "{"b1" if self.is_free else "frame"}"\n{levels}')
        lines.append(f'[[strokes]]\nname = "s"\nduration = "{self.duration:.17g} s"')
        lines += [f'velocities.b{i} = "{velocity:.17g} m/s"' for i, velocity in enumerate(self.velocities)]
        lines += [f'forces.b{i} = "{force:.17g} N"' for i, force in enumerate(self.forces)]
        return "\n".join(lines)


def random_chain(seed: int) -> Chain:
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    masses, stiffnesses = 10 ** rng.uniform(-4, 0, count), 10 ** rng.uniform(3, 11, count + 1)
    mobilities = np.append(1 / masses, 0) + np.append(0, 1 / masses)
    duration = min(0.05, _RADIANS / np.sqrt(stiffnesses * mobilities).max())
    velocities = rng.uniform(-1, 1, count) * (rng.random(count) < 0.7)
    forces = masses * rng.uniform(-4, 4, count) / duration * (rng.random(count) < 0.5)
    gaps = duration * rng.uniform(0, 0.1, count + 1) * (rng.random(count + 1) < 0.6)
    if seed % 4 == 1:  # simultaneous: every closing contact touches at one instant
        forces[:] = 0
        gaps = np.abs(np.diff(velocities, prepend=0, append=0)) * duration / 20
    if seed % 4 == 2:  # grazing: the second body draws away just as the first would reach it, give or take a little
        velocities[:], forces[:] = 0, 0
        velocities[0], forces[1], gaps[2] = 1, masses[1] * 10 / duration, duration / 2
        gaps[1] = duration / 20 * (1 + rng.choice([0, 1e-12, -1e-12, -1e-9, -1e-6, -1e-3]))
    dampings = 2 * 10 ** rng.uniform(-2.5, 0.5, count + 1) * np.sqrt(stiffnesses / mobilities)
    losses = [
        str(rng.choice(["", f"restitution = {rng.uniform(0.05, 1):.3f}", f'damping = "{damping:.17g} N*s/m"']))
        for damping in dampings
    ]
    friction = masses[:2].min() / duration * rng.uniform(0.5, 5) * (seed % 4 == 3)
    return Chain(masses, velocities, forces, stiffnesses, gaps, losses, friction, bool(rng.random() < 0.4), duration)


def faults(chain: Chain, integrator: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "chain.toml").write_text(chain.as_toml(), encoding="utf-8")
        try:
            stroke = impactfem.run(impactfem.load(path), integrator=integrator).strokes["s"]
        except impactfem.SimulationError as error:
            yield str(error)
            return
    still = [np.zeros_like(stroke.history.time)]
    positions = np.array([*still, *stroke.history.positions.values(), *still])
    velocities = np.array([*still, *stroke.history.velocities.values(), *still])
    for i in chain.contacts:
        if stroke.links[f"c{i}"].min_force < 0:
            yield f"c{i} pulls with {stroke.links[f'c{i}'].min_force:.3g} N"
        overlap, closing = positions[i] - positions[i + 1] - chain.gaps[i], velocities[i] >= velocities[i + 1]
        resisted = stroke.history.forces[f"c{i}"] / chain.stiffnesses[i]
        if (closing & (overlap > 1.000001 * resisted + 1e-12)).any():
            yield f"c{i} is passed through"
        if ((overlap < -1e-12) & (resisted > 0)).any():
            yield f"c{i} pushes across an open gap"
    if stroke.energy_error > 1e-3:
        yield f"{stroke.energy_error:.2g} of the energy is unexplained"
    final = np.array([body.velocity for body in stroke.bodies.values()])
    gained = chain.masses @ (final - chain.velocities) - chain.forces.sum() * chain.duration
    if chain.is_free and abs(gained) > 1e-6 * (chain.masses @ np.abs(velocities[1:-1]).max(axis=1)):
        yield f"{gained:.3g} kg m/s of momentum is unexplained"


def _check(seed: int) -> list[str]:
    return [f"seed {seed}, {name}: {fault}" for name in INTEGRATORS for fault in faults(random_chain(seed), name)]


def main() -> int:
    count, sound = int(sys.argv[1]) if sys.argv[1:] else 1000, 0
    _check(0)  # compiles once, before the workers start
    with ProcessPoolExecutor() as pool:
        for problems in pool.map(_check, range(count), chunksize=5):
            sound += not problems
            for fault in problems:
                print(fault, flush=True)
    print(f"{sound} of {count} chains hold on both integrators")
    return int(sound < count)


if __name__ == "__main__":
    sys.exit(main())

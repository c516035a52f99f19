"""Whether the shipped valves' results depend on the numerics.

    python validation/convergence.py [CYCLES]

First the latching valve with a tighter tolerance, a halved mesh and doubled modes. Then the two integrators on every
shipped model: first impacts, and each link's peak force as a mean over perturbed cycles (16 by default).
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import impactfem
from impactfem.analysis.setup.mode_convergence import PreparedModel, prepare
from impactfem.dynamics.cycle import run_cycle

MODELS = Path(__file__).parent.parent / "models"
_DEVIATIONS = 3  # standard errors that chance may explain


def refinements() -> bool:
    path = MODELS / "latching-valve.toml"
    base = impactfem.run(impactfem.load(path), cycles=64, integrator="compiled")
    changes = {
        "tolerance / 10": {"solver.tolerance": 1e-7},
        "mesh halved": {f"parts.{name}.mesh_refinement": 2 for name in base.parts},
        "modes doubled": {f"parts.{name}.modes": 2 * part.modes for name, part in base.parts.items()},
    }
    print(f"Default: life {base.life.cycles:.0f} ± {base.life.standard_error:.0f}")
    holds = True
    for label, overrides in changes.items():
        other = impactfem.run(impactfem.load(path, overrides), cycles=64, integrator="compiled")
        moved = other.parts["rod"].first_blow_stress / base.parts["rod"].first_blow_stress - 1
        errors = (other.life.cycles - base.life.cycles) / np.hypot(other.life.standard_error, base.life.standard_error)
        life = f"{other.life.cycles:.0f} ± {other.life.standard_error:.0f}"
        print(f"  {label:15} first strike's stress {moved:+.2%}, life {life} ({errors:+.1f} standard errors)")
        holds &= abs(moved) < 0.01 and abs(errors) < _DEVIATIONS
    return holds


@cache
def _prepared(path: Path) -> PreparedModel:
    return prepare(impactfem.load(path).spec, lambda text: None)


def _figures(path: Path, integrator: str, index: int) -> tuple[dict[str, float], dict[str, float]]:
    with threadpool_limits(1):
        prepared = _prepared(path)
        efforts = 1 + 1e-3 * (index > 0) * np.random.default_rng(index).standard_normal(len(prepared.assembled.phases))
        strokes = run_cycle(prepared.assembled, prepared.start, integrator, efforts.tolist()).strokes
    speeds = {f"{s}.{name}": hits[0].speed for s in strokes for name, hits in strokes[s].impacts.items() if hits}
    links = {f"{s}.{name}": link for s in strokes for name, link in strokes[s].links.items()}
    return speeds, {name: max(link.max_force, -link.min_force) for name, link in links.items()}


def integrators(path: Path, cycles: int, pool: ProcessPoolExecutor) -> bool:
    runs = [
        list(pool.map(_figures, [path] * cycles, [name] * cycles, range(cycles))) for name in ("solve_ivp", "compiled")
    ]
    print(path.name)
    holds = True
    for kind, label, limit in ((0, "first-impact speeds", 2e-3), (1, "peak forces", 5e-3)):
        alike = []
        for name in runs[0][0][kind]:
            reference, compiled = (np.array([run[kind].get(name, 0.0) for run in group]) for group in runs)
            miss = np.abs(compiled - reference).max() / max(reference.mean(), 1e-9)
            if miss <= limit:
                alike.append(miss)
                continue
            means = compiled.mean() / reference.mean() - 1
            error = np.hypot(compiled.std(ddof=1), reference.std(ddof=1)) / np.sqrt(cycles) / reference.mean()
            print(f"    {name} follows chatter: its means differ by {means:+.2%} ± {error:.2%}")
            holds &= abs(means) <= max(limit, _DEVIATIONS * error)
        print(f"  {len(alike)} other {label} agree in every cycle, within {max(alike):.3%}")
    return holds


if __name__ == "__main__":
    results = [refinements()]
    with ProcessPoolExecutor() as workers:
        count = int(sys.argv[1]) if sys.argv[1:] else 16
        results += [integrators(model, count, workers) for model in sorted(MODELS.glob("*valve*.toml"))]
    sys.exit(not all(results))

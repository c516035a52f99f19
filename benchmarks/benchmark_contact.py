"""How fast contact between drawn faces is: beside CalculiX's contact on the washer stack, and on a bar of 2 m.

    python -m benchmarks.benchmark_contact    (CalculiX's ccx must be on the path, and takes some minutes)

Both programs have one core and find the contact themselves. CalculiX is handed its meshes, and tries ever dearer
settings until its neck stress is as close to the converged one as impactfem's is.
"""

from calculix_contact import PARTS, WasherStack
from findings import case
from surface_contact import BLOW_DURATION
from threadpoolctl import threadpool_limits

import impactfem
from benchmarks.benchmark_solids import best_time

CONVERGED_STRESS = 467e6  # Pa, from direct integration of the full meshes in contact
_LEAST_TOLERANCE = 0.01  # the converged stress itself is known no better
_SETTINGS = ((0.3, 4e-6), (0.4, 4e-6), (0.4, 3e-6), (0.4, 2e-6), (0.5, 2e-6), (0.7, 1e-6))  # refinement, step


def timed_run(refinement: float) -> tuple[float, float]:
    """Return the error of the neck's stress, and the time of all of `run`."""
    meshes = {f"parts.{name}.mesh_refinement": refinement for name in PARTS}
    model = case("washer-stack", meshes | {"strokes.0.duration": f"{BLOW_DURATION} s"})
    stress = impactfem.run(model, integrator="compiled").parts["rod"].peak_principal
    seconds, error = best_time(lambda: impactfem.run(model, integrator="compiled"), 2), stress / CONVERGED_STRESS - 1
    print(
        f"Washer stack, refinement {refinement}: {stress / 1e6:.1f} MPa ({error:+.1%}) in {seconds:.2f} s", flush=True
    )
    return error, seconds


def race() -> None:
    timed_run(0.5)
    error, seconds = timed_run(1)
    for refinement, step in _SETTINGS:
        stack = WasherStack(refinement)
        blow = stack.blow(step, BLOW_DURATION, with_speeds=False)
        their_error = blow.neck_stress / CONVERGED_STRESS - 1
        print(
            f"  CalculiX, {stack.unknowns} unknowns, steps of {1e6 * step:g} µs: {blow.neck_stress / 1e6:.1f} MPa "
            f"({their_error:+.1%}) in {blow.seconds:.1f} s, {blow.seconds / seconds:.1f} times the default mesh's",
            flush=True,
        )
        if abs(their_error) <= max(abs(error), _LEAST_TOLERANCE):
            return
    print("  No setting of CalculiX was as close.")


def long_bar() -> None:
    impactfem.run(case("washer-stack", {"strokes.0.duration": "1 us"}))  # compiles what solve_ivp calls
    model = case("hopkinson")
    print(f"Hopkinson bar of 2 m, by default: {best_time(lambda: impactfem.run(model), 1):.1f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        race()
        long_bar()

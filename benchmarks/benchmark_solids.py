"""How fast the solid model is: beside CalculiX on the struck rod, as its mesh grows, and at optimising a seat.

    python -m benchmarks.benchmark_solids    (CalculiX's ccx must be on the path, and takes some minutes)

Both programs have one core, the same mesh and the first 50 µs. impactfem starts from the geometry and finds the contact
force itself; CalculiX is handed the mesh and that force.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from calculix import peak_principal, run_deck
from findings import CASES, MODELS
from threadpoolctl import threadpool_limits

import impactfem
from impactfem.analysis.seat.design import optimised_seat
from impactfem.analysis.seat.loads import Duty
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.analysis.setup.reduced_parts import REDUCTIONS
from impactfem.analysis.setup.structures import STRUCTURES
from impactfem.solid.elasticity import largest_principal
from impactfem.solid.peak_stress import find_peak
from impactfem.solid.reduction import elastic_of


def rod(refinement: float = 1.0) -> impactfem.Model:
    overrides = {"strokes.0.duration": "50 us", "parts.rod.mesh_refinement": refinement}
    return impactfem.load(CASES / "struck-rod.toml", overrides)


def to_peak_stress(model: impactfem.Model) -> tuple[float, int]:
    """Meshing, the modes with their check, the blow, and the peak. Also returns the unknowns."""
    prepared = prepare(model.spec, lambda text: None)
    part, motion = prepared.assembled.dofs.parts["rod"], prepared.pilot.deformations["rod"]
    return find_peak(part.stresses, motion.coordinates, largest_principal).value, part.structure.unknowns


def best_time(work: Callable[[], object], repeats: int = 7) -> float:
    def once() -> float:
        STRUCTURES.clear()  # each run starts from the geometry
        REDUCTIONS.clear()
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def as_modal(deck: str) -> str:
    """The same step by superposition of 60 modes, after the step that finds them.

    It serves for its time alone: CalculiX 2.20 returns stresses from it that are far from its own direct ones.
    """
    model, step = deck.split("*STEP", 1)
    modal = step.replace("*DYNAMIC, DIRECT, ALPHA=0", "*MODAL DYNAMIC")
    return f"{model}*STEP\n*FREQUENCY, STORAGE=YES\n60\n*END STEP\n*STEP{modal}"


def race() -> None:
    model = rod()
    peak, unknowns = to_peak_stress(model)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        impactfem.run(model, integrator="compiled").write(folder / "run", plots=False)
        impactfem.analyse_part(model, "rod", history=folder / "run" / "rod-loads.csv").write_deck(folder / "direct.inp")
        (folder / "modal.inp").write_text(
            as_modal((folder / "direct.inp").read_text(encoding="utf-8")), encoding="utf-8"
        )
        before = best_time(lambda: to_peak_stress(model))
        peers = {deck.stem: (run_deck(deck), peak_principal(deck)) for deck in sorted(folder.glob("*.inp"))}
    seconds = min(before, best_time(lambda: to_peak_stress(model)))
    whole = best_time(lambda: impactfem.run(model, integrator="compiled"))
    print(f"Struck rod, {unknowns} unknowns: {peak / 1e6:.1f} MPa in {seconds:.3f} s; all of `run` takes {whole:.3f} s")
    for method, (theirs, stress) in peers.items():
        ratios = f"{theirs / seconds:.0f} times as long ({theirs / whole:.0f} times all of `run`)"
        print(f"  CalculiX, {method}: {stress / 1e6:.1f} MPa ({peak / stress - 1:+.2%}) in {theirs:.1f} s, {ratios}")


def one_size(refinement: float) -> None:
    """In a process of its own, so that its peak memory, compiled libraries' included, is its own."""
    to_peak_stress(rod(0.25))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    model = rod(refinement)
    unknowns = to_peak_stress(model)[1]
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(
        f"  {unknowns:7} unknowns: {best_time(lambda: to_peak_stress(model), 3):.2f} s, "
        f"{megabytes:.0f} MB more than the warm process"
    )


def seat() -> None:
    model = impactfem.load(MODELS / "shell-plate-seat.toml")
    given = (
        model.spec.parts["seat"],
        elastic_of(model.spec.material_of("seat")),
        Duty(450, 0.1, 0, 0, 0, 260e6),
    )
    alone = best_time(lambda: optimised_seat(*given, "theory"), 3)
    whole = best_time(
        lambda: impactfem.design_seat(model, "seat", force=450, energy=0.1, allowed=260e6, optimise="theory"), 3
    )
    print(f"Seat optimum on thin-wall theory: {alone:.2f} s; with its check by the solid model, {whole:.2f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        if sys.argv[1:]:
            one_size(float(sys.argv[1]))
        else:
            print("Growth", flush=True)
            for size in ("1.2", "4"):
                subprocess.run([sys.executable, "-m", __spec__.name, size], check=True)
            seat()
            race()

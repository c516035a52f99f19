"""Random rods and seats: each must mesh, with no inverted element and with the volume of its outline.

python validation/random_parts.py [COUNT]    (500 by default)
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from impactfem.geometry.mesh import min_jacobians
from impactfem.geometry.mesher import mesh_section
from impactfem.geometry.skfem_mesh import for_skfem
from impactfem.model.parts import Rod
from impactfem.model.seats import BellowsSeat, Seat, ShellPlateSeat, ShellSeat, ToroidalSeat
from impactfem.solid.elasticity import Elastic, assemble


def random_part(seed: int) -> Rod | Seat:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(math.exp(rng.uniform(math.log(low), math.log(high))))

    def made(kind: type[Rod | Seat], shape: str, lengths: dict[str, float], **more: object) -> Rod | Seat:
        return kind.model_validate(
            {"shape": shape, "material": "", **{k: f"{v!r} mm" for k, v in lengths.items()}, **more}
        )

    if seed % 2:
        neck = between(0.5, 20)
        head, stem = neck * between(1.2, 5), neck * between(1.05, 4)
        poppet, fillet = stem * between(1.2, 5), min(head - neck, stem - neck) / 2 * between(0.01, 0.98)
        sizes = {"neck_diameter": neck, "head_diameter": head, "stem_diameter": stem, "poppet_diameter": poppet}
        sizes |= {"fillet": fillet, "poppet_fillet": (root := (poppet - stem) / 2 * between(0.01, 0.98))}
        sizes |= {"neck_length": 2 * fillet + neck * between(0.01, 10), "stem_length": root + stem * between(0.1, 30)}
        return made(
            Rod, "rod", sizes | {"head_length": head * between(0.05, 2), "poppet_length": poppet * between(0.05, 2)}
        )
    radius = between(1, 500)
    wall, cone = radius * between(0.004, 0.4), {"cone_half_angle": "20 deg", "friction": 0.1}
    sizes = {"shell_radius": radius, "shell_thickness": wall, "shell_length": math.sqrt(radius * wall) * between(1, 4)}
    if seed % 12 == 0:
        return made(ShellSeat, "shell_seat", sizes, **cone)
    if seed % 12 == 2:
        return made(ToroidalSeat, "toroidal_seat", sizes | {"torus_radius": wall * between(0.61, 20)}, **cone)
    if seed % 12 == 4:
        sizes |= {"convolution_pitch": (pitch := wall * between(2.5, 20)), "convolution_depth": pitch * between(0.5, 3)}
        return made(BellowsSeat, "bellows_seat", sizes, convolutions=int(rng.integers(1, 5)), **cone)
    width, plate = radius * between(0.3, 8), min(wall * between(0.3, 5), sizes["shell_length"])
    fillet = min(width, sizes["shell_length"] - plate / 2, 4 * wall) * between(0.02, 0.98)
    sizes |= {"plate_radius": radius + wall / 2 + width, "plate_thickness": plate, "fillet": fillet}
    return made(ShellPlateSeat, "shell_plate_seat", sizes, **cone)


def faults(part: Rod | Seat) -> Iterator[str]:
    outline = part.outline(0.3)
    mesh = mesh_section(outline)
    if min_jacobians(mesh.nodes, mesh.elements).min() <= 0:
        yield "an element is inverted"
    # Pappus's volume, from the outline alone: the integral of π r² dz around it.
    at, weights = np.polynomial.legendre.leggauss(12)
    volume = sum(
        math.pi * edge.length * weight / 2 * edge.at(s).real ** 2 * edge.tangent(s).imag
        for edge in outline.edges
        for s, weight in zip((at + 1) / 2, weights, strict=True)
    )
    meshed = assemble(mesh, for_skfem(mesh), Elastic(1.0, 0.3, 1.0))[1].sum() / 2
    if abs(meshed / volume - 1) > 1e-4:
        yield f"its volume is out by {meshed / volume - 1:.2g}"


if __name__ == "__main__":
    count, sound = int(sys.argv[1]) if sys.argv[1:] else 500, 0
    for seed in range(count):
        problems = list(faults(random_part(seed)))
        sound += not problems
        for fault in problems:
            print(f"seed {seed}: {fault}")
    print(f"{sound} of {count} parts mesh soundly")
    sys.exit(sound < count)

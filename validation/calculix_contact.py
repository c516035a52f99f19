"""The washer stack as a CalculiX deck with CalculiX's own contact: face to face, by a penalty. Units: mm, N, t and s.

CalculiX takes the meshes from impactfem, without their refinement for contact, and nothing else.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import calculix
import numpy as np
from findings import case

from impactfem.analysis.setup.structures import build_structure
from impactfem.geometry.mesh import SIDES
from impactfem.solid.elasticity import face_load, largest_principal

PARTS = ("rod", "washer", "armature")
FEET = {"parts.rod.faces.foot": [[0, 0], [7, 0]], "parts.armature.faces.foot": [[2.75, 11.63], [11, 11.63]]}
_PENALTY = 1e7  # N/mm³, which adds about 0.1% to the stack's compliance
_STICK_SLOPE = 1e6  # N/mm³
_CLEARANCE = 1e-6  # mm; faces that just touch, with no force, open and close at random and never converge
_LOOSE_CONTACT = ("*CONTROLS, PARAMETERS=CONTACT", "0.05, 0.1, 100, 60")  # the share of contact points that may change
_NECK_RADIUS = 0.81e-3  # m, which takes in both fillets


class Blow(NamedTuple):
    neck_stress: float  # Pa
    speeds: dict[str, float]  # m/s, of each part's centre of mass at the end
    seconds: float


class WasherStack:
    """The three meshes, with their nodes and elements numbered through."""

    def __init__(self, refinement: float, friction: float = 0.0) -> None:
        self.model = case("washer-stack", FEET | {f"parts.{name}.mesh_refinement": refinement for name in PARTS}).spec
        self.friction = friction
        self.structures = {name: build_structure(self.model, name) for name in PARTS}
        self.meshes = {name: structure.mesh for name, structure in self.structures.items()}
        self.nodes = self._numbers([len(mesh.nodes) for mesh in self.meshes.values()])
        self.elements = self._numbers([len(mesh.elements) for mesh in self.meshes.values()])
        rod = self.meshes["rod"].nodes
        self.neck = self.nodes["rod"][(rod.real < _NECK_RADIUS) & (np.abs(rod.imag - 40e-3) < 2.01e-3)]
        self.unknowns = sum(structure.unknowns for structure in self.structures.values())

    @staticmethod
    def _numbers(counts: list[int]) -> dict[str, np.ndarray]:
        return dict(zip(PARTS, np.split(np.arange(sum(counts)) + 1, np.cumsum(counts)[:-1]), strict=True))

    def _part(self, name: str, drop: float) -> Iterator[str]:
        mesh, nodes, material = self.meshes[name], self.nodes[name], self.structures[name].material
        yield "*NODE"
        yield from (f"{n}, {p.real:.10f}, {p.imag - drop:.10f}" for n, p in zip(nodes, 1e3 * mesh.nodes, strict=True))
        yield f"*ELEMENT, TYPE=CAX6, ELSET={name}"
        yield from (", ".join(map(str, row)) for row in np.column_stack([self.elements[name], nodes[mesh.elements]]))
        yield from (f"*MATERIAL, NAME={name}", "*ELASTIC", f"{material.modulus / 1e6}, {material.poisson_ratio}")
        yield from ("*DENSITY", f"{material.density / 1e12:.6e}", f"*SOLID SECTION, ELSET={name}, MATERIAL={name}")
        for face, sides in mesh.faces.items():
            yield f"*SURFACE, NAME={name}_{face}"
            on_face = np.argwhere(np.isin(mesh.elements[:, SIDES[:, 1]], sides[:, 1]))
            yield from (f"{self.elements[name][element]}, S{side + 1}" for element, side in on_face)
        if len(on_axis := nodes[mesh.nodes.real == 0]):
            yield from ("*BOUNDARY", *(f"{node}, 1, 1" for node in on_axis))

    def _assembly(self, drops: dict[str, float]) -> Iterator[str]:
        """Yield the parts, each lowered by its drop, and the contacts between them."""
        for name in PARTS:
            yield from self._part(name, drops.get(name, 0.0))
        yield from ("*NSET, NSET=neck", *map(str, self.neck))
        yield from ("*SURFACE INTERACTION, NAME=steel", "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR", f"{_PENALTY}")
        if self.friction:
            yield from ("*FRICTION", f"{self.friction}, {_STICK_SLOPE}")
        for pair in ("armature_lip, washer_under", "rod_head, washer_top"):
            yield from ("*CONTACT PAIR, INTERACTION=steel, TYPE=SURFACE TO SURFACE", pair)

    def push(self, force: float) -> tuple[float, float]:
        """Hold the rod's foot and press evenly on the armature's. Return its mean travel and the neck's stress."""
        load = face_load(self.meshes["armature"], "foot")[1::2]
        held = self.nodes["rod"][np.unique(self.meshes["rod"].faces["foot"])]
        # An overlap of 0.01 nm closes both contacts from the start. Nothing else holds the washer and the armature.
        lines = [*self._assembly({"washer": -1e-8, "armature": -2e-8}), "*BOUNDARY", *(f"{n}, 2, 2" for n in held)]
        lines += ["*STEP", "*CONTROLS, PARAMETERS=FIELD", "1e-4, 1e-4", "*STATIC", "*CLOAD"]
        lines += [f"{self.nodes['armature'][i]}, 2, {force * load[i]:.9e}" for i in np.flatnonzero(load)]
        moved, stresses, _ = _solve([*lines, "*NODE FILE, OUTPUT=2D", "U", "*EL FILE", "S", "*END STEP"])
        return 1e-3 * load @ moved[-1][self.nodes["armature"] - 1, 1], _peak([stresses[-1][self.neck - 1]])

    def blow(self, step: float, duration: float, alpha: float = -0.05, with_speeds: bool = True) -> Blow:
        """Integrate the blow implicitly in fixed steps, with the HHT rule's `alpha`.

        Axisymmetric nodes ignore an initial velocity in CalculiX 2.20. So a pulse of gravity, which strains nothing,
        brings the armature to speed in the first two steps, over a gap of just that travel.
        """
        speed = 1e3 * self.model.strokes[0].velocities["armature"]
        drops = {"washer": _CLEARANCE, "armature": speed * step + 2 * _CLEARANCE}
        lines = [*self._assembly(drops), *_ballast(speed, self.nodes["armature"][-1] + 1), "*AMPLITUDE, NAME=pulse"]
        lines += [f"0, 0, {step:.6e}, 1, {2 * step:.6e}, 0, 1, 0", "*STEP, INC=100000", *_LOOSE_CONTACT]
        lines += [f"*DYNAMIC, DIRECT, ALPHA={alpha}", f"{step:.6e}, {step * (round(duration / step) + 2):.6e}"]
        lines += ["*DLOAD, AMPLITUDE=pulse", f"armature, GRAV, {speed / step:.9e}, 0, 1, 0"]
        if not with_speeds:
            _, stresses, seconds = _solve([*lines, "*EL FILE, OUTPUT=2D, NSET=neck", "S", "*END STEP"])
            return Blow(_peak(stresses), {}, seconds)
        moved, stresses, seconds = _solve([*lines, "*NODE FILE, OUTPUT=2D", "U", "*EL FILE", "S", "*END STEP"])
        velocities = 1e-3 * (moved[-1] - moved[-3])[:, 1] / (2 * step)
        speeds = {n: s.weight[1::2] @ velocities[self.nodes[n] - 1] / s.mass for n, s in self.structures.items()}
        return Blow(_peak([stress[self.neck - 1] for stress in stresses]), speeds, seconds)


def _ballast(speed: float, first: int) -> Iterator[str]:
    """Yield a heavy cube in free flight, which touches nothing.

    CalculiX rejects a step whose error in energy passes a share of the whole model's energy, and then cuts the step
    to nanoseconds or gives up. The cube's energy lets it keep the long, fixed steps that make it quickest.
    """
    numbers = range(first, first + 8)
    corners = [(x, y, z) for z in (0, 1) for x, y in ((20, 0), (21, 0), (21, 1), (20, 1))]
    yield from ("*NODE, NSET=ballast", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in zip(numbers, corners, strict=True)))
    yield from ("*ELEMENT, TYPE=C3D8, ELSET=ballast", ", ".join(map(str, (first, *numbers))))
    yield from ("*MATERIAL, NAME=ballast", "*ELASTIC", "1000, 0.3", "*DENSITY", "0.01")
    yield from ("*SOLID SECTION, ELSET=ballast, MATERIAL=ballast", "*INITIAL CONDITIONS, TYPE=VELOCITY")
    yield f"ballast, 2, {speed}"


def _peak(stresses: list[np.ndarray]) -> float:
    return 1e6 * max(float(largest_principal(stress[:, :4]).max()) for stress in stresses)


def _solve(lines: list[str]) -> tuple[list[np.ndarray], list[np.ndarray], float]:
    """Return the frames of displacement and of stress, and the processor time."""
    with tempfile.TemporaryDirectory() as folder:
        (deck := Path(folder, "stack.inp")).write_text("\n".join([*lines, ""]), encoding="ascii")
        seconds = calculix.run_deck(deck)
        return calculix.frames(deck, "DISP"), calculix.frames(deck, "STRESS"), seconds

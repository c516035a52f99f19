"""The solid model against exact solutions and NAFEMS benchmarks (second-hand), and its order of convergence."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from findings import CASES, Finding
from scipy.sparse.linalg import splu

import impactfem
from impactfem.model.triangles import halved
from impactfem.solid.elasticity import Load, face_load, largest_principal, load_vector
from impactfem.solid.meshing import interpolate
from impactfem.solid.reduction import build_structure
from impactfem.solid.structure import Structure


def _structure(name: str, **overrides: object) -> Structure:
    model = impactfem.load(CASES / "solids.toml", {f"parts.{name}.{key}": value for key, value in overrides.items()})
    return build_structure(model.definition, name)


def _under(structure: Structure, load: Load, size: float, points: list[complex]) -> tuple[np.ndarray, np.ndarray]:
    """The displacements and stresses at some points."""
    moved = structure.deflect(size * load_vector(structure.mesh, load))
    return tuple(
        interpolate(structure.mesh, v, np.array(points)) for v in (moved.reshape(-1, 2), structure.stress(moved))
    )


def fv41() -> Iterator[Finding]:
    found = _structure("fv41").modes(5)[0] / (2 * math.pi)
    for n, target in enumerate((243.53, 377.41, 394.11, 397.72, 405.28)):
        yield Finding(f"FV41 cylinder, mode {n + 1}, Hz", found[n], target, 5e-4)


def fv42() -> Iterator[Finding]:
    """NAFEMS prints 2111.7 Hz for the fourth, which looks like a slip: an independent solution gives 2117.0."""
    structure = _structure("fv42")
    frequencies, shapes = structure.modes(110)
    outward = structure.mesh.nodes / np.abs(structure.mesh.nodes)
    sideways = np.abs(((shapes[0::2] + 1j * shapes[1::2]) / outward[:, None]).imag).max(axis=0) / np.abs(shapes).max(
        axis=0
    )
    radial = frequencies[np.sort(np.argsort(sideways)[:5])] / (2 * math.pi)
    for n, target in enumerate((369.91, 838.03, 1451.2, 2117.0, 2795.8)):
        yield Finding(f"FV42 sphere, radial mode {n + 1}, Hz", radial[n], target, 5e-4)


def le7() -> Iterator[Finding]:
    _, stress = _under(_structure("le7"), Load("inside", "pressure"), 1.0, [1.0125 + 1.4034j])
    yield Finding("LE7 vessel, axial stress, MPa", stress[0, 1], 25.27, 2e-3)


def lame() -> Iterator[Finding]:
    moved, stress = _under(_structure("lame"), Load("bore", "pressure"), 60e6, [0.1 + 0.025j, 0.2 + 0.025j])
    for i, (skin, hoop, widening) in enumerate((("inner", 100, 59), ("outer", 40, 40))):
        yield Finding(f"Lamé's tube, {skin} hoop stress, MPa", stress[i, 2] / 1e6, hoop, 2e-3)
        yield Finding(f"Lamé's tube, {skin} widening, µm", moved[i, 0] * 1e6, widening, 1e-4)


def disc() -> Iterator[Finding]:
    yield Finding(
        "Simply supported disc (thin plate), Hz", _structure("disc").modes(1)[0][0] / (2 * math.pi), 48.704, 5e-4
    )


def pochhammer() -> Iterator[Finding]:
    for wavenumber, speed in ((0.5, 0.994145), (1, 0.973526), (2, 0.849626)):
        length = math.pi / wavenumber
        faces = {"foot": [[0, 0], [1, 0]], "top": [[0, length], [1, length]]}
        bar = _structure("pochhammer", points=[[0, 0], [1, 0], [1, length], [0, length]], faces=faces)
        yield Finding(f"Pochhammer, c/c₀ at ka = {wavenumber}", bar.modes(1)[0][0] / wavenumber / 5000, speed, 1e-5)


def shouldered_bar() -> Iterator[Finding]:
    bar = impactfem.analyse_part(impactfem.load(CASES / "solids.toml"), "bar", forces={"top": 1e3})
    yield Finding("Shouldered bar, Kt principal", bar.stress_concentration, 2.229, 5e-3)
    yield Finding("Shouldered bar, Kt von Mises", bar.peak_von_mises / bar.nominal_stress, 2.007, 5e-3)


def orders() -> Iterator[Finding]:
    """On one mesh, halved again and again. Quadratic elements should give 4 for a frequency and 2 for a stress."""
    structures = [_structure("lame", mesh_refinement=0.4)]
    for _ in range(3):
        structures.append(Structure(halved(structures[-1].mesh), structures[0].material, structures[0].supports))
    changes = np.diff([structure.modes(1)[0][0] for structure in structures])
    yield Finding("Order of convergence, frequency", math.log2(changes[-2] / changes[-1]), 4, 0.1)
    misses = []
    for structure in structures[-2:]:
        hoop = structure.stress(structure.deflect(load_vector(structure.mesh, Load("bore", "pressure"))))[:, 2]
        misses.append(np.abs(hoop - (1 + 0.04 / structure.mesh.nodes.real**2) / 3).max())
    yield Finding("Order of convergence, stress", math.log2(misses[0] / misses[1]), 2, 0.1)


def transient() -> Iterator[Finding]:
    """The struck rod's force, applied to every unknown of its mesh by Newmark's rule in steps of 20 ns."""
    model = impactfem.load(CASES / "struck-rod.toml", {"strokes.0.duration": "60 us"})
    rod, structure = impactfem.run(model, integrator="compiled").parts["rod"], build_structure(model.definition, "rod")
    free, step = (~structure.supported() | [False, True]).ravel(), 2e-8  # nothing holds it along the axis
    mass, stiffness = (matrix[free][:, free] for matrix in (structure.inertia, structure.stiffness))
    solve, load = splu((stiffness + 4 / step**2 * mass).tocsc()).solve, face_load(structure.mesh, "head")[free]
    (position, velocity, acceleration), whole, peak = np.zeros((3, free.sum())), np.zeros(len(free)), 0.0
    for force in np.interp(np.arange(12e-6, 45e-6, step), rod.load_history.time, rod.load_history.values[:, 0]):
        predicted = position + step * velocity + step**2 / 4 * acceleration
        whole[free] = position = solve(force * load + 4 / step**2 * (mass @ predicted))
        velocity = velocity + step / 2 * (acceleration + (acceleration := 4 / step**2 * (position - predicted)))
        peak = max(peak, largest_principal(structure.stress(whole)).max())
    yield Finding("Struck rod, reduced against the full mesh, MPa", rod.peak_principal / 1e6, peak / 1e6, 5e-3)


STUDIES: tuple[Callable[[], Iterator[Finding]], ...] = (
    fv41,
    fv42,
    le7,
    lame,
    disc,
    pochhammer,
    shouldered_bar,
    orders,
    transient,
)

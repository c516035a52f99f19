"""The solid model against exact solutions and NAFEMS benchmarks (second-hand), and its order of convergence."""

import math
import tempfile
from pathlib import Path

import calculix
import numpy as np
from findings import CASES, Finding, Findings, case, study
from scipy.sparse.linalg import splu

import impactfem
from impactfem.analysis.setup.structures import build_structure
from impactfem.geometry.mesh import refine_uniformly
from impactfem.geometry.mesher import interpolate
from impactfem.solid.elasticity import Load, face_load, largest_principal, load_vector
from impactfem.solid.structure import Structure


def _structure(name: str, **overrides: object) -> Structure:
    model = impactfem.load(CASES / "solids.toml", {f"parts.{name}.{key}": value for key, value in overrides.items()})
    return build_structure(model.spec, name)


def _under(structure: Structure, load: Load, size: float, points: list[complex]) -> tuple[np.ndarray, np.ndarray]:
    """The displacements and stresses at some points."""
    moved = structure.solve_static(size * load_vector(structure.mesh, load))
    return tuple(
        interpolate(structure.mesh, v, np.array(points)) for v in (moved.reshape(-1, 2), structure.stress(moved))
    )


@study("exact", "NAFEMS FV41")
def fv41() -> Findings:
    frequencies = _structure("fv41").modes(5)[0] / (2 * math.pi)
    for n, target in enumerate((243.53, 377.41, 394.11, 397.72, 405.28)):
        yield Finding(f"FV41 cylinder, mode {n + 1}, Hz", frequencies[n], target, 5e-4)


@study("exact", "NAFEMS FV42; the fourth recomputed, where NAFEMS has 2,111.7", is_slow=True)
def fv42() -> Findings:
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


@study("exact", "NAFEMS LE7, for the solid")
def le7() -> Findings:
    _, stress = _under(_structure("le7"), Load("inside", "pressure"), 1.0, [1.0125 + 1.4034j])
    yield Finding("LE7 vessel, axial stress, MPa", stress[0, 1], 25.27, 2e-3)


@study("exact", "Lamé")
def lame() -> Findings:
    moved, stress = _under(_structure("lame"), Load("bore", "pressure"), 60e6, [0.1 + 0.025j, 0.2 + 0.025j])
    for i, (skin, hoop, widening) in enumerate((("inner", 100, 59), ("outer", 40, 40))):
        yield Finding(f"Lamé's tube, {skin} hoop stress, MPa", stress[i, 2] / 1e6, hoop, 2e-3)
        yield Finding(f"Lamé's tube, {skin} widening, µm", moved[i, 0] * 1e6, widening, 1e-4)


@study("exact", "Thin-plate theory")
def disc() -> Findings:
    yield Finding(
        "Simply supported disc (thin plate), Hz", _structure("disc").modes(1)[0][0] / (2 * math.pi), 48.704, 5e-4
    )


@study("exact", "Pochhammer's equation")
def pochhammer() -> Findings:
    for wavenumber, speed in ((0.5, 0.994145), (1, 0.973526), (2, 0.849626)):
        length = math.pi / wavenumber
        faces = {"foot": [[0, 0], [1, 0]], "top": [[0, length], [1, length]]}
        bar = _structure("pochhammer", points=[[0, 0], [1, 0], [1, length], [0, length]], faces=faces)
        yield Finding(f"Pochhammer, c/c₀ at ka = {wavenumber}", bar.modes(1)[0][0] / wavenumber / 5000, speed, 1e-5)


@study("program", "Converged solid models")
def shouldered_bar() -> Findings:
    bar = impactfem.analyse_part(impactfem.load(CASES / "solids.toml"), "bar", forces={"top": 1e3})
    yield Finding("Shouldered bar, Kt principal", bar.stress_concentration, 2.229, 5e-3)
    yield Finding("Shouldered bar, Kt von Mises", bar.peak_von_mises / bar.nominal_stress, 2.007, 5e-3)


@study("exact", "The theory of quadratic elements")
def orders() -> Findings:
    """On one mesh, halved again and again. Quadratic elements should give 4 for a frequency and 2 for a stress."""
    structures = [_structure("lame", mesh_refinement=0.4)]
    for _ in range(3):
        structures.append(
            Structure(refine_uniformly(structures[-1].mesh), structures[0].material, structures[0].supports)
        )
    changes = np.diff([structure.modes(1)[0][0] for structure in structures])
    yield Finding("Order of convergence, frequency", math.log2(changes[-2] / changes[-1]), 4, 0.1)
    misses = []
    for structure in structures[-2:]:
        hoop = structure.stress(structure.solve_static(load_vector(structure.mesh, Load("bore", "pressure"))))[:, 2]
        misses.append(np.abs(hoop - (1 + 0.04 / structure.mesh.nodes.real**2) / 3).max())
    yield Finding("Order of convergence, stress", math.log2(misses[0] / misses[1]), 2, 0.1)


@study("program", "Newmark's rule on the full mesh", is_slow=True)
def transient() -> Findings:
    """The struck rod's force, applied to every unknown of its mesh by Newmark's rule in steps of 20 ns."""
    model = impactfem.load(CASES / "struck-rod.toml", {"strokes.0.duration": "60 us"})
    rod, structure = impactfem.run(model, integrator="compiled").parts["rod"], build_structure(model.spec, "rod")
    free, step = (~structure.supported() | [False, True]).ravel(), 2e-8  # nothing holds it along the axis
    mass, stiffness = (matrix[free][:, free] for matrix in (structure.mass_matrix, structure.stiffness))
    solve, load = splu((stiffness + 4 / step**2 * mass).tocsc()).solve, face_load(structure.mesh, "head")[free]
    (position, velocity, acceleration), whole, peak = np.zeros((3, free.sum())), np.zeros(len(free)), 0.0
    for force in np.interp(np.arange(12e-6, 45e-6, step), rod.load_history.time, rod.load_history.values[:, 0]):
        predicted = position + step * velocity + step**2 / 4 * acceleration
        whole[free] = position = solve(force * load + 4 / step**2 * (mass @ predicted))
        velocity = velocity + step / 2 * (acceleration + (acceleration := 4 / step**2 * (position - predicted)))
        peak = max(peak, largest_principal(structure.stress(whole)).max())
    yield Finding("Struck rod, reduced against the full mesh, MPa", rod.peak_principal / 1e6, peak / 1e6, 5e-3)


@study("program", "CalculiX, run on the exported deck", needs_calculix=True)
def exported_decks() -> Findings:
    model = case("solids", {"parts.bar.mesh_refinement": 0.7})
    with tempfile.TemporaryDirectory() as folder:
        for name, forces in (("static", {"top": 1e3}), ("modal", {})):
            (bar := impactfem.analyse_part(model, "bar", forces=forces)).write_deck(deck := Path(folder, f"{name}.inp"))
            calculix.run_deck(deck)
            if forces:
                yield Finding(
                    "Shouldered bar: stress, MPa", bar.peak_principal / 1e6, calculix.peak_principal(deck) / 1e6, 0.01
                )
        for n in (0, 5):
            yield Finding(f"Shouldered bar: mode {n + 1}, Hz", bar.frequencies[n], calculix.frequencies(deck)[n], 2e-3)

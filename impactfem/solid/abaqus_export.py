"""A part under its loads, as a CalculiX or Abaqus deck in SI units."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from impactfem.core.types import Array
from impactfem.solid.elasticity import load_vector
from impactfem.solid.load_history import LoadHistory
from impactfem.solid.plasticity.hardening import Hardening
from impactfem.solid.structure import Structure

_STEP_RADIANS = 0.055  # of the lowest mode
_MIN_STEPS, _MAX_FRAMES = 250, 500


def _row(*cells: object) -> str:
    return ", ".join(f"{cell:.10e}" if isinstance(cell, float) else str(cell) for cell in cells)


def _wrapped(cells: Iterable[object], width: int) -> Iterator[str]:
    listed = list(cells)
    return (_row(*listed[i : i + width]) for i in range(0, len(listed), width))


def _plastic(hardening: Hardening) -> Iterator[str]:
    strains = np.array([0.0, *np.geomspace(1e-4, 1, 41)] if any(hardening.recoveries) else [0.0, 1.0])
    # CalculiX 2.20 stretches a bar twice too far with HARDENING=KINEMATIC.
    yield "** The curve of first loading, as isotropic hardening: it holds until the metal yields in reverse."
    yield "*PLASTIC"
    yield from map(_row, hardening.first_loading(strains).tolist(), strains.tolist())


def _model(structure: Structure, hardening: Hardening | None) -> Iterator[str]:
    mesh, material = structure.mesh, structure.material
    yield "*NODE, NSET=NALL"
    yield from (_row(i, point.real, point.imag) for i, point in enumerate(mesh.nodes.tolist(), 1))
    yield "*ELEMENT, TYPE=CAX6, ELSET=EALL"
    yield from (_row(i, *nodes) for i, nodes in enumerate((mesh.elements + 1).tolist(), 1))
    taken = {"NALL", "EALL"}
    for number, (face, sides) in enumerate(mesh.faces.items(), 1):
        is_usable = re.fullmatch(r"[A-Za-z]\w{0,59}", face, re.ASCII) and face.upper() not in taken
        name = face if is_usable else f"FACE_{number}"
        taken.add(name.upper())
        yield f"*NSET, NSET={name}"
        yield from _wrapped((np.unique(sides) + 1).tolist(), 8)
    yield from ("*MATERIAL, NAME=PART", "*ELASTIC", _row(material.modulus, material.poisson_ratio))
    yield from _plastic(hardening) if hardening else ()
    yield from ("*DENSITY", _row(material.density), "*SOLID SECTION, ELSET=EALL, MATERIAL=PART")


def _supports(structure: Structure, is_static: bool) -> Iterator[str]:
    fixed = structure.supported()
    fixed[:, 1] &= is_static or not structure.is_free  # a free part is pinned only to make its statics solvable
    if fixed.any():
        yield "*BOUNDARY"
        yield from (_row(node, direction, direction) for node, direction in (np.argwhere(fixed) + 1).tolist())


def _forces(vector: Array, amplitude: str = "") -> Iterator[str]:
    yield f"*CLOAD{amplitude}"
    yield from (_row(i // 2 + 1, i % 2 + 1, float(vector[i])) for i in np.flatnonzero(vector).tolist())


def _static(structure: Structure, load: Array, yields: bool) -> Iterator[str]:
    yield from ("*STEP, NLGEOM=NO, INC=1000", "*STATIC", "0.2, 1.0, 1e-5, 0.2") if yields else ("*STEP", "*STATIC")
    yield from _forces(load)
    if structure.is_free:
        yield "** The part is free, so its own inertia balances the net force."
        yield from ("*DLOAD", _row("EALL", "GRAV", float(load[1::2].sum() / structure.mass), 0.0, -1.0, 0.0))


def _transient(structure: Structure, history: LoadHistory, vectors: list[Array]) -> tuple[list[str], int]:
    time = history.time - history.time[0]
    steps = max(_MIN_STEPS, int(time[-1] * structure.modes(1)[0][0] / _STEP_RADIANS))
    start = history.time[0]
    lines = [f"** Its time 0 is {start:.9g} s of the history. It starts at rest and unloaded, and has no damping."]
    for number, values in enumerate(history.values.T, 1):
        pairs = (f"{t:.13e}, {value:.6e}" for t, value in zip(time, values, strict=True))
        lines += [f"*AMPLITUDE, NAME=LOAD{number}", *_wrapped(pairs, 4)]
    lines += [f"*STEP, INC={steps + 10}", "*DYNAMIC, DIRECT, ALPHA=0", _row(float(time[-1] / steps), float(time[-1]))]
    return lines + [line for n, v in enumerate(vectors, 1) for line in _forces(v, f", AMPLITUDE=LOAD{n}")], steps


def _output(every: str) -> list[str]:
    return [f"*NODE FILE{every}", "U", f"*EL FILE{every}", "S", "*END STEP"]


def deck_text(name: str, structure: Structure, history: LoadHistory, hardening: Hardening | None = None) -> str:
    """Return a deck with a transient step for a history, a static one for steady loads, or the frequencies for none.

    With `hardening`, a second static step takes the loads off again.
    """
    vectors, is_static = [load_vector(structure.mesh, load) for load in history.loads], len(history.time) == 1
    title = f"{name!a} from impactfem: m, kg, s, N, Pa; x is r and y is z; forces are for the whole circle"
    lines = ["*HEADING", title, *_model(structure, hardening), *_supports(structure, is_static and bool(vectors))]
    every = ""
    if not vectors:
        lines += ["*STEP", "*FREQUENCY", "10"]
    elif is_static:
        lines += _static(structure, history.values[0] @ np.array(vectors), bool(hardening))
        if hardening:
            lines += [*_output(""), *_static(structure, 1e-12 * history.values[0] @ np.array(vectors), True)]
    else:
        transient, steps = _transient(structure, history, vectors)
        lines, every = lines + transient, f", FREQUENCY={1 + steps // _MAX_FRAMES}"
    return "\n".join([*lines, *_output(every), ""])

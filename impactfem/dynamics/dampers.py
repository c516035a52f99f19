"""Each damper's force against its compression, as a piecewise cubic."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, read_table
from impactfem.model.links import CoilSpring, MeasuredDamper, ORing, Pad
from impactfem.model.materials import Material
from impactfem.model.schema import ModelSpec

_TRUSTED_SQUEEZE = {"pad": 0.3, "o_ring": 0.4}
_SOLID = 1000.0  # a coil-bound spring's stiffness, over its working one


@dataclass(frozen=True)
class DamperLaw:
    """`curve` ends in a straight piece. Past the compression `trusted`, the law is not to be relied on."""

    curve: PPoly
    trusted: float
    beyond: str  # what it means to go past that
    lag: float = 0.0
    damping: float = 0.0


def shore_modulus(hardness: float) -> float:
    """Gent's relation between Shore A hardness and Young's modulus."""
    return 1e6 * 0.0981 * (56 + 7.62336 * hardness) / (0.137505 * (254 - 2.54 * hardness))


def damper_law(model: ModelSpec, name: str) -> DamperLaw:
    damper = model.dampers[name]
    if isinstance(damper, MeasuredDamper):
        return _measured(damper)
    material = model.materials[damper.material]
    return _coil_spring(damper, material) if isinstance(damper, CoilSpring) else _elastomer(damper, material)


def _continued_straight(curve: PPoly) -> PPoly:
    end = curve.x[-1]
    straight = np.array([[0.0], [0.0], [max(curve(end, 1), curve(end) / end)], [curve(end)]])
    return PPoly(np.hstack([curve.c, straight]), np.append(curve.x, 2 * end))


def _lag(loss_factor: float, frequency: float) -> float:
    """A dashpot beside the spring has the stated loss factor at the stated frequency."""
    return loss_factor / (2 * math.pi * frequency)


def _elastomer(damper: Pad | ORing, material: Material) -> DamperLaw:
    modulus = shore_modulus(damper.hardness or material.need("hardness"))
    squeeze = 0.9 * np.linspace(0, 1, 65) ** 2
    if isinstance(damper, Pad):
        height, outer, inner = damper.thickness, damper.outer_diameter, damper.inner_diameter
        shape_factor = (outer - inner) / (4 * height) if damper.bonded else 0.0
        stiffness = modulus * (1 + 2 * shape_factor**2) * math.pi / 4 * (outer**2 - inner**2)
        force = stiffness * ((1 - squeeze) ** -2 - (1 - squeeze)) / 3  # neo-Hookean
    else:
        height = damper.cord_diameter
        force = math.pi * (damper.inner_diameter + height) * height * modulus * (1.25 * squeeze**1.5 + 50 * squeeze**6)
    trusted = _TRUSTED_SQUEEZE[damper.kind]
    return DamperLaw(
        _continued_straight(CubicSpline(squeeze * height, force)),
        trusted * height,
        f"that is past {trusted:.0%} of its height, where its law is unreliable. Use a harder or a larger one",
        _lag(material.need("loss_factor"), material.loss_frequency),
    )


def _coil_spring(spring: CoilSpring, material: Material) -> DamperLaw:
    shear_modulus = material.need("elastic_modulus") / (2 * (1 + material.need("poisson_ratio")))
    rate = shear_modulus * spring.wire_diameter**4 / (8 * spring.coil_diameter**3 * spring.active_turns)
    pieces = np.array([[0, 0], [0, 0], [rate, _SOLID * rate], [0, rate * spring.travel]])
    return DamperLaw(
        PPoly(pieces, [0, spring.travel, 2 * spring.travel]),
        spring.travel,
        f"its coils close, and the force then rests on an assumed {_SOLID:.0f}-fold stiffness. Give it more travel",
        damping=spring.damping,
    )


def _measured(damper: MeasuredDamper) -> DamperLaw:
    columns = {
        "deflection": Column(units.LENGTH, aliases=("compression", "displacement")),
        "force": Column(units.FORCE),
    }
    table = read_table(damper.table, columns)
    order = np.argsort(table["deflection"], kind="stable")
    deflection, force, lines = (table[column][order] for column in ("deflection", "force", "line"))
    if deflection[0] > 0:
        deflection, force, lines = np.append(0, deflection), np.append(0, force), np.append(lines[0], lines)
    faults = {
        "the curve must start from no force at no deflection, with compression positive. Shift or negate it": (
            np.arange(len(force)) == 0
        )
        & ((deflection != 0) | (force != 0)),
        "this deflection is given twice. Keep the loading branch alone": np.diff(deflection, prepend=-1) == 0,
        "the force is negative. Give compression as positive": force < 0,
        "the force is zero at the largest deflection. Give the loading branch": (lines == lines[-1]) & (force == 0),
    }
    for problem, rows in faults.items():
        if rows.any():
            raise InputError(f"{damper.table}: line {lines[rows][0]}: {problem}.")
    return DamperLaw(
        _continued_straight(PchipInterpolator(deflection, force)),
        float(deflection[-1]),
        f"that is past the end of {damper.table.name}, which was continued in a straight line. Extend the table",
        _lag(damper.loss_factor, damper.loss_frequency),
    )

"""A part loaded steadily past yield, and unloaded again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from impactfem.core.errors import ModelKeyError
from impactfem.core.output import array_field
from impactfem.core.types import Array
from impactfem.model.materials import Material
from impactfem.model.schema import ModelSpec
from impactfem.solid.elasticity import face_load, von_mises
from impactfem.solid.plasticity.hardening import Hardening, hardening_of
from impactfem.solid.plasticity.integration_points import PlasticMesh
from impactfem.solid.plasticity.return_mapping import equivalent_strain
from impactfem.solid.plasticity.static_solver import LoadStep, StaticSolver
from impactfem.solid.singularities import beside_support_ends
from impactfem.solid.structure import Structure

SMALL_STRAIN = 0.05
_MISFIT = 0.1


@dataclass(frozen=True)
class SteadyYielding:
    """Loads are shares of the one applied. `shares` and `displacements` follow it up and down again."""

    hardening: Hardening
    elastic_von_mises: float
    first_yield: float
    collapse: float | None
    peak_plastic_strain: float
    residual_stress: float | None
    shares: tuple[float, ...]
    displacements: dict[str, tuple[float, ...]]
    loaded: tuple[Array, Array] = array_field()  # displacements, stresses


def require_hardening(model: ModelSpec, name: str) -> Hardening:
    if hardening := hardening_of(model.material_of(name)):
        return hardening
    material = model.parts[name].material
    raise ModelKeyError(
        f"parts.{name}.material",
        f"'{material}' states no yield. Add yield_strength and hardening_modulus under [materials.{material}].",
    )


def hardening_diagnostics(name: str, hardening: Hardening, material: Material, plastic_strain: float) -> Iterator[str]:
    if not plastic_strain:
        return
    if hardening.name == "none" and material.hardening_modulus is None:
        yield f"The material of '{name}' has no hardening_modulus and no cyclic curve, so it is taken not to harden."
    if hardening.name == "Chaboche":
        yield (
            f"The hardening of '{name}' is fitted to its cyclic curve. A new part of a metal that hardens in cycling "
            "takes more set than this, and Chaboche's model is known to overpredict ratcheting."
        )
    if (hardening.misfit or 0) > _MISFIT:
        yield (
            f"The hardening of '{name}' misses its cyclic curve by up to {hardening.misfit:.0%}, "
            "as it stays elastic up "
            f"to {hardening.elastic_limit / 1e6:.0f} MPa. Give the material a lower elastic_limit."
        )
    if plastic_strain > SMALL_STRAIN:
        yield f"The plastic strain in '{name}' reaches {plastic_strain:.0%}, which is too much for small-strain theory."


def load_and_unload(
    structure: Structure, hardening: Hardening, load: Array, elastic_peak: float, breaking_share: float
) -> SteadyYielding:
    """At `breaking_share` a section reaches the tensile strength, which no law of hardening knows of."""
    loading, counted = StaticSolver(PlasticMesh(structure, hardening), load), ~beside_support_ends(structure)
    levels = list(loading.rising(min(1.0, breaking_share)))
    top = levels[-1]
    levels += loading.falling(top) if top.share == 1 else ()
    faces = {face: face_load(structure.mesh, face) for face in structure.mesh.faces}

    def moved(level: LoadStep) -> Array:
        return structure.centred(level.displacement)

    return SteadyYielding(
        hardening=hardening,
        elastic_von_mises=elastic_peak,
        first_yield=hardening.elastic_limit / elastic_peak,
        collapse=None if top.share == 1 else top.share,
        peak_plastic_strain=float(equivalent_strain(top.nodes.plastic)[counted].max()),
        residual_stress=float(von_mises(loading.nodal_stress(levels[-1]))[counted].max()) if top.share == 1 else None,
        shares=tuple(level.share for level in levels),
        displacements={face: tuple(float(v @ moved(level)) for level in levels) for face, v in faces.items()},
        loaded=(moved(top).reshape(-1, 2), loading.nodal_stress(top) * np.where(counted, 1, 0)[:, None]),
    )

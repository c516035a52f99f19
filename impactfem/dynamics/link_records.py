"""The model's springs, contacts, dampers and gas forces as the records that the equations read."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.optimize import brentq

from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.dynamics.dampers import DamperLaw
from impactfem.dynamics.system.arrays import CONE, GAS, LINK, PIECE, POWER, PRESSING, SPRING, TABLE
from impactfem.dynamics.system.dofs import DofMap
from impactfem.model.field_types import FRAME
from impactfem.model.links import Contact
from impactfem.model.schema import ModelSpec, body_of
from impactfem.solid.reduction import Wedge

Fields = dict[str, float]
_TYPICAL_FORCE = 100.0  # N, at which a curved law's stiffness is taken to set tolerances and first steps


def impact_loss(restitution: float) -> float:
    """x = α v for F = k δⁿ (1 + α δ'), from the exact x (1 + e) = ln((1 + x)/(1 − x e)), which holds for any n."""
    if restitution > 0.9999:
        return 1.5 * (1 - restitution)

    def excess(x: float) -> float:
        return math.log1p(x) - math.log1p(-x * restitution) - x * (1 + restitution)

    limit = (1 - 1e-15) / restitution
    return limit if excess(limit) < 0 else float(brentq(excess, 1 - restitution, limit, xtol=1e-14))


def contact_law(model: ModelSpec, contact: Contact) -> tuple[float, float]:
    """k and n of F = k δⁿ."""
    if contact.radius is None or contact.materials is None:
        return float(contact.stiffness or 0), contact.exponent
    materials = [model.materials[name] for name in contact.materials]
    compliance = sum((1 - m.need("poisson_ratio") ** 2) / m.need("elastic_modulus") for m in materials)
    return 4 / 3 * math.sqrt(contact.radius) / compliance, 1.5


def typical_stiffness(stiffness: float, exponent: float) -> float:
    return exponent * stiffness * (_TYPICAL_FORCE / stiffness) ** (1 - 1 / exponent)


def _cone(name: str, stiffness: float, wedge: Wedge) -> Fields:
    if stiffness < -2 * wedge.outward:
        raise ModelKeyError(
            f"contacts.{name}.stiffness",
            f"is too soft for a cone that locks. Raise it past {-2 * wedge.outward:.2g} N/m.",
        )
    return {
        "law": CONE,
        "inward_stiffness": wedge.inward * stiffness / (wedge.inward + stiffness),
        "outward_stiffness": wedge.outward * stiffness / (wedge.outward + stiffness),
        "hoop_stiffness": wedge.hoop,
    }


def _contact(model: ModelSpec, dofs: DofMap, name: str) -> Fields:
    contact = model.contacts[name]
    stiffness, exponent = contact_law(model, contact)
    fields = {"law": POWER, "gap": contact.gap, "stiffness": stiffness, "exponent": exponent}
    fields |= {"slope": typical_stiffness(stiffness, exponent), "damping": contact.damping or 0.0}
    if contact.restitution is not None:
        fields["impact_loss"] = impact_loss(contact.restitution)
    if model.seat_at(contact.below) and (wedge := dofs.parts[body_of(contact.below)].wedge):
        fields |= _cone(name, stiffness, wedge)
    return fields


def _links(model: ModelSpec, dofs: DofMap, dampers: Mapping[str, DamperLaw]) -> Iterator[tuple[str, str, str, Fields]]:
    for name, spring in model.springs.items():
        fields = {"stiffness": spring.stiffness, "slope": spring.stiffness, "preload": spring.preload}
        fields |= {"damping": spring.damping, "viscosity": spring.damping, "law": SPRING, "state": PRESSING}
        yield name, spring.below, spring.above, fields
    for name, contact in model.contacts.items():
        yield name, contact.below, contact.above, _contact(model, dofs, name)
    piece = 0
    for name, damper in model.dampers.items():
        law = dampers[name]
        stiffness = float(law.curve(law.trusted)) / law.trusted
        fields = {"law": TABLE, "gap": damper.gap, "stiffness": stiffness, "slope": stiffness, "lag": law.lag}
        fields |= {"damping": law.damping, "first_piece": piece, "last_piece": (piece := piece + law.curve.c.shape[1])}
        yield name, damper.below, damper.above, fields
    for name, gas in model.gas.items():
        opens, seal = model.opening_direction(gas.on), model.one_sided.get(model.seal_link or "")
        fading = {"stiffness": (opens or 1) / gas.fades_over, "gap": -opens * seal.gap if seal else 0.0}
        yield name, gas.on, FRAME, {"law": GAS, "state": PRESSING, "preload": gas.force, **fading}


def link_records(model: ModelSpec, dofs: DofMap, dampers: Mapping[str, DamperLaw]) -> dict[str, Array]:
    records = {}
    for name, below, above, fields in _links(model, dofs, dampers):
        port = fields["first"], fields["last"] = dofs.port(below, above)
        fields["reduced_mass"] = dofs.reduced_mass(below, above)
        fields["pace"] = math.sqrt(fields.get("slope", 0.0) * dofs.mobility(port))
        records[name] = np.array(tuple(fields.get(field, 0) for field in LINK.names or ()), LINK)
    return records


def piece_records(dampers: Mapping[str, DamperLaw]) -> Array:
    rows = []
    for law in dampers.values():
        starts = law.curve.x[:-1]
        rows += list(zip(starts, *law.curve.c[::-1], law.curve.antiderivative()(starts), strict=True))
    return np.array(rows, PIECE)

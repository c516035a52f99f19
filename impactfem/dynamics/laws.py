"""The force in a link, from its compression δ and rate δ'.

A one-sided link has F = f(δ) (1 + α δ') + (c + τ f'(δ)) δ'. While it is PRESSING this is continued smoothly past zero,
so that a step can straddle the parting and the event be found inside it; no accepted state lies past that point.
"""

import math

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.dynamics.cone import wedge_energy, wedge_force
from impactfem.dynamics.system.arrays import CONE, GAS, HYSTERESIS, OPEN, POWER, PRESSING, SPRING, STANDSTILL


@jitable
def _piece(pieces: Array, link: Record, compression: float) -> Record:
    low, high = link.first_piece, link.last_piece
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if pieces[middle].start <= compression else (low, middle)
    return pieces[low]


@jitable
def _stiffnesses(pieces: Array, link: Record, compression: float) -> tuple[float, float]:
    """The secant and the tangent stiffness."""
    if link.law == POWER:
        if link.exponent == 1:
            return link.stiffness, link.stiffness
        secant = link.stiffness * compression ** (link.exponent - 1)
        return secant, secant * link.exponent
    piece = _piece(pieces, link, compression)
    x = compression - piece.start
    force = piece.force + x * (piece.slope + x * (piece.square + x * piece.cube))
    return max(force / compression, 1e-9 * link.stiffness), piece.slope + x * (2 * piece.square + 3 * x * piece.cube)


@jitable
def _one_sided(pieces: Array, link: Record) -> None:
    if link.law == CONE:
        link.viscosity = link.damping
        force = wedge_force(link) + link.damping * link.rate
        # A locked cone holds on, so nothing releases it before it has slid right out.
        link.push = force / link.outward_stiffness if link.outward_stiffness > 0 else 1.0
    else:
        compression = max(link.compression, HYSTERESIS)
        secant, link.slope = _stiffnesses(pieces, link, compression)
        link.elastic_force = secant * link.compression
        link.viscosity = link.damping + link.lag * max(link.slope, 0.0)
        if link.impact_loss:
            # A lone impact never stores more than it brought. A contact that is loaded further, after a slow
            # touch, takes the speed of its stored energy instead, or it would turn to treacle.
            stored_speed = compression * math.sqrt(2 * secant / ((link.exponent + 1) * link.reduced_mass))
            link.viscosity = link.elastic_force * link.impact_loss / max(link.entry_speed, stored_speed, STANDSTILL)
        force = link.elastic_force + link.viscosity * link.rate
        link.push = force / secant
    link.force = force if link.state == PRESSING else 0.0


@jitable
def evaluate(pieces: Array, link: Record) -> None:
    """Set the force of a link that is not open. `elastic_force` is the part of it whose work is stored."""
    if link.law == SPRING:
        link.elastic_force = link.preload + link.stiffness * link.compression
        link.force = link.elastic_force + link.damping * link.rate
    elif link.law == GAS:
        # Here `stiffness` is the share of the force lost per metre of lift.
        link.force = link.elastic_force = link.preload * min(max(1 - link.stiffness * link.compression, 0.0), 1.0)
    else:
        _one_sided(pieces, link)


@jitable
def is_source(link: Record) -> bool:
    """Gas, and a spring that is all preload, do work on the model rather than store it."""
    return link.law == GAS or link.stiffness == 0


@jitable
def stored_energy(pieces: Array, link: Record) -> float:
    if link.state == OPEN or is_source(link):
        return 0.0
    if link.law == SPRING:
        return link.elastic_force**2 / (2 * link.stiffness)
    if link.law == CONE:
        return wedge_energy(link)
    if link.law == POWER:
        return link.elastic_force * link.compression / (link.exponent + 1)
    piece = _piece(pieces, link, link.compression)
    x = link.compression - piece.start
    return piece.energy + x * (piece.force + x * (piece.slope / 2 + x * (piece.square / 3 + x * piece.cube / 4)))

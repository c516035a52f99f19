"""A cone wedged into a seat's lip, with Coulomb friction.

The contact's spring k is in series with a massless slide s, the cone's travel along the lip. Sliding in, the force is
k_in δ; sliding out, friction reverses and it is k_out δ; between the two the cone sticks and it is k (δ − s).
A negative k_out is self-locking: the cone has to be pulled out.
"""

from impactfem.core.jit import jitable
from impactfem.core.types import Record
from impactfem.dynamics.system.arrays import HYSTERESIS, INWARD, OUTWARD, STANDSTILL, STUCK


@jitable
def wedge_force(link: Record) -> float:
    """The force without damping. Sets the slide, the tangent stiffness, and the part of the force that is stored."""
    if link.wedge == STUCK:
        link.slope = link.stiffness
        link.elastic_force = link.stiffness * (link.compression - link.slide)
        return link.elastic_force
    link.slope = link.inward_stiffness if link.wedge == INWARD else link.outward_stiffness
    in_contact = link.slope / link.stiffness
    link.slide = link.compression * (1 - in_contact)
    link.elastic_force = link.slope * link.compression * in_contact + link.hoop_stiffness * link.slide * (
        1 - in_contact
    )
    return link.slope * link.compression


@jitable
def wedge_energy(link: Record) -> float:
    return 0.5 * (link.stiffness * (link.compression - link.slide) ** 2 + link.hoop_stiffness * link.slide**2)


@jitable
def _past_limits(link: Record) -> tuple[float, float]:
    squeeze = link.compression - link.slide
    inward = squeeze - link.compression * link.inward_stiffness / link.stiffness
    return inward, link.compression * link.outward_stiffness / link.stiffness - squeeze


@jitable
def wedge_guard(link: Record) -> float:
    if link.wedge == STUCK:
        inward, outward = _past_limits(link)
        return max(inward, outward) / HYSTERESIS - 1
    return -link.wedge * link.rate / STANDSTILL - 1


@jitable
def switch_wedge(link: Record) -> None:
    if link.wedge == STUCK and wedge_guard(link) > -0.5:
        inward, outward = _past_limits(link)
        link.wedge = INWARD if inward > outward else OUTWARD
    wedge_force(link)
    if link.wedge != STUCK and wedge_guard(link) > -0.5:
        link.wedge = STUCK

"""Reading and loading a port: the weighted sum of coordinates on which a link, a friction or a drive acts."""

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record


@jitable
def read(terms: Array, port: Record, values: Array) -> float:
    total = 0.0
    for k in range(port.first, port.last):
        total += terms[k].factor * values[terms[k].index]
    return total


@jitable
def locate(terms: Array, link: Record, positions: Array, velocities: Array) -> None:
    """Set the link's compression and its rate."""
    position = velocity = 0.0
    for k in range(link.first, link.last):
        position += terms[k].factor * positions[terms[k].index]
        velocity += terms[k].factor * velocities[terms[k].index]
    link.compression, link.rate = position - link.gap, velocity


@jitable
def load(terms: Array, port: Record, force: float, forces: Array) -> None:
    for k in range(port.first, port.last):
        forces[terms[k].index] += terms[k].factor * force

"""Finding where on a part's surface the damage is greatest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from impactfem.core.types import Array
from impactfem.fatigue.damage import GATE, Loops, count_damage
from impactfem.fatigue.rainflow import count_repeating
from impactfem.fatigue.strain_life import MeanStress, StrainLife
from impactfem.geometry.mesher import interpolate
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import singular_nodes
from impactfem.solid.surface_stress import signed_stresses, surface_nodes

_WATCHED = 12
_UNLIKE = 0.3  # of the amount by which a copy is weaker: how far it may differ in shape
_RIVAL = 0.2  # of the greatest damage: a spot that may overtake it in the mean of many cycles
_RIVAL_SEVERITY = 0.4  # of the greatest stress: below it a spot would need a hundred times the cycles to compete


@dataclass(frozen=True)
class HotSpots:
    """Surface points with a direction each, the most damaged first."""

    nodes: Array
    directions: Array
    stress_per_coordinate: Array
    material: StrainLife
    rule: MeanStress
    support: Array  # by which each spot's stress is divided, for its gradient

    def history(self, spot: int, coordinates: Array) -> Array:
        return coordinates @ self.stress_per_coordinate[spot].astype(coordinates.dtype)

    def damage_of(self, stress: Array) -> float:
        return float(count_damage(stress, self.material, self.rule).damage.sum())

    def loops(self, spot: int, coordinates: Array) -> Loops:
        return count_damage(self.history(spot, coordinates) / self.support[spot], self.material, self.rule)

    def damages(self, coordinates: Array) -> Array:
        return np.array([self.loops(spot, coordinates).damage.sum() for spot in range(len(self.nodes))])

    def reversals(self, coordinates: Array) -> list[Array]:
        """Return each spot's stress reversals, which are all that its damage depends on."""
        histories = (self.history(spot, coordinates) / self.support[spot] for spot in range(len(self.nodes)))
        return [row[count_repeating(row, GATE * float(np.ptp(row))).reversals].astype(float) for row in histories]

    def only(self, spots: Array) -> "HotSpots":
        arrays = self.nodes[spots], self.directions[spots], self.stress_per_coordinate[spots]
        return HotSpots(*arrays, self.material, self.rule, self.support[spots])


Support = Callable[[HotSpots], Array]


def _extremes(rows: Array, coordinates: Array) -> tuple[Array, Array]:
    low, high = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    for block in np.array_split(coordinates, 1 + len(coordinates) // 500):
        stress = block @ rows.T.astype(block.dtype)
        low, high = np.minimum(low, stress.min(axis=0)), np.maximum(high, stress.max(axis=0))
    return low, high


def surface_spots(part: ReducedPart, material: StrainLife, rule: MeanStress) -> HotSpots:
    """Return every surface point that counts, once for each direction."""
    nodes, rows = surface_stress_rows(part)
    return HotSpots(nodes, np.tile([0, 1], len(rows) // 2), rows, material, rule, np.ones(len(rows)))


def surface_stress_rows(part: ReducedPart) -> tuple[Array, Array]:
    """Return each counted surface node twice, with its stress per coordinate along the meridian and round the hoop."""
    nodes, tangents = surface_nodes(part.structure.mesh)
    counted = ~singular_nodes(part)[nodes]
    rows = signed_stresses(part.stresses[nodes[counted]], tangents[counted]).reshape(-1, part.stresses.shape[2])
    return np.repeat(nodes[counted], 2), rows


def rival_spots(every: HotSpots, coordinates: Array, products: Array, support: Support | None) -> HotSpots:
    """Return the spots whose stress range could govern. `products` is the sum of the coordinates' outer products."""
    low, high = _extremes(every.stress_per_coordinate, coordinates)
    # Under SWT a spot that stays compressed takes no damage, however wide its range.
    severity = np.sqrt((high - low) * np.maximum(high, 0)) if every.rule == "swt" else high - low
    order = np.argsort(-severity, kind="stable")
    rivals = every.only(order[: max(1, (severity > _RIVAL_SEVERITY * severity.max()).sum())])
    rivals = replace(rivals, support=support(rivals)) if support else rivals
    return rivals.only(_undominated(rivals.stress_per_coordinate / rivals.support[:, None], products))


def find_hot_spots(
    part: ReducedPart, coordinates: Array, material: StrainLife, rule: MeanStress, support: Support | None = None
) -> HotSpots:
    """Rainflow-count every surface point whose stress range could govern, and return those to track further."""
    rivals = rival_spots(surface_spots(part, material, rule), coordinates, outer_products(coordinates), support)
    damages = rivals.damages(coordinates)
    order = np.argsort(-damages, kind="stable")[: max(1, (damages > _RIVAL * damages.max()).sum())]
    return rivals.only(order[_farthest_point_sample(part.structure.mesh.nodes[rivals.nodes[order]])])


def outer_products(coordinates: Array) -> Array:
    """Return the sum over the samples of each coordinate times each other one."""
    samples = coordinates.astype(float)
    return samples.T @ samples


def _undominated(rows: Array, coordinate_products: Array) -> Array:
    """Return the spots whose history is not a weaker copy of an earlier one's, as most of a fillet's are."""
    products, distinct = rows @ coordinate_products @ rows.T, [0]
    squares = np.maximum(np.diag(products), 1e-100)
    for spot in range(1, len(rows)):
        ratios = products[distinct, spot] / squares[distinct]
        unlike = np.sqrt(np.maximum(squares[spot] / squares[distinct] - ratios**2, 0))
        if not ((ratios > 0) & (unlike < _UNLIKE * (1 - ratios))).any():
            distinct.append(spot)
    return np.array(distinct)


def _farthest_point_sample(points: Array) -> Array:
    """Take the first few points, and then the farthest from those taken, so that no other fillet is forgotten."""
    taken = list(range(min(len(points), _WATCHED // 2)))
    while len(taken) < min(len(points), _WATCHED):
        distances = np.abs(points[:, None] - points[taken]).min(axis=1)
        taken.append(int(np.argmax(distances >= 0.7 * distances.max())))
    return np.unique(taken)


def relative_gradients(part: ReducedPart, spots: HotSpots, coordinates: Array) -> Array:
    """Return the relative stress gradient −(dσ/dx)/σ into the material, in 1/m, at each spot's largest stress."""
    mesh = part.structure.mesh
    nodes, tangents = surface_nodes(mesh)
    points, tangents = mesh.nodes[spots.nodes], tangents[np.searchsorted(nodes, spots.nodes)]
    depths = np.sort(np.abs(mesh.nodes[nodes] - points[:, None]), axis=1)[:, 1]  # half an element
    shapes = coordinates[[np.abs(spots.history(i, coordinates)).argmax() for i in range(len(points))]]
    levels = []
    for step in range(3):
        inside = points + 1j * tangents * depths * step
        below = interpolate(mesh, part.stresses, inside) if step else part.stresses[spots.nodes]
        rows = signed_stresses(below, tangents)[np.arange(len(points)), spots.directions]
        levels.append((rows * shapes).sum(axis=1))
    return (3 * levels[0] - 4 * levels[1] + levels[2]) / (2 * depths * levels[0])

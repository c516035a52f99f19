"""The largest stress anywhere and at any time, from the stress per coordinate and the coordinates' history."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from impactfem.core.types import Array
from impactfem.solid.elasticity import von_mises

Measure = Callable[[Array], Array]
_BLOCK_VALUES = 200_000


class Peak(NamedTuple):
    """The highest stress, with the node and the sample at which it occurs."""

    value: float
    node: int
    sample: int


def find_peak(stresses: Array, coordinates: Array, measure: Measure = von_mises) -> Peak:
    """Find the peak by branch and bound: samples go from the highest bound down, and nodes that cannot win drop out."""
    # Both measures are convex and scale with the load, so the sum of each coordinate's worst case bounds them.
    raised = np.maximum(measure(stresses), 0)
    lowered = raised if measure is von_mises else np.maximum(measure(-stresses), 0)
    bounds = np.maximum(coordinates, 0) @ raised.max(axis=0) + np.maximum(-coordinates, 0) @ lowered.max(axis=0)
    order = np.argsort(-bounds, kind="stable")
    reach = np.maximum(raised, lowered) @ np.abs(coordinates).max(axis=0)
    nodes, best, done, count = np.arange(len(stresses)), Peak(-np.inf, 0, 0), 0, 4
    while done < len(order) and len(nodes) and bounds[order[done]] > best.value:
        samples = order[done : done + count]
        block = stresses[nodes].reshape(-1, stresses.shape[2]) @ coordinates[samples].T.astype(float)
        values = measure(block.reshape(len(nodes), 4, -1))
        node, sample = np.unravel_index(values.argmax(), values.shape)
        if values[node, sample] > best.value:
            best = Peak(float(values[node, sample]), int(nodes[node]), int(samples[sample]))
        nodes, done = nodes[reach[nodes] > best.value], done + count
        count = max(4, _BLOCK_VALUES // (4 * len(nodes) + 1))
    return best


def peaks_by_node(stresses: Array, coordinates: Array) -> Array:
    """Return each node's highest von Mises stress, by brute force."""
    blocks = np.array_split(coordinates, 1 + len(coordinates) * len(stresses) * 4 // _BLOCK_VALUES)
    return np.max([von_mises(stresses @ block.T).max(axis=1) for block in blocks], axis=0)

"""Cutting a long modal response down to the samples at which some stress has an extreme."""

from dataclasses import dataclass

import numpy as np

from impactfem.analysis.life.hot_spots import outer_products, surface_stress_rows
from impactfem.analysis.life.stress_recovery import peak_searches
from impactfem.analysis.setup.impact_windows import counted_stresses
from impactfem.analysis.setup.mode_convergence import compared_nodes
from impactfem.core.types import Array
from impactfem.dynamics.cycle import Deformation
from impactfem.solid.elasticity import von_mises
from impactfem.solid.modal_response import ModalResponse
from impactfem.solid.peak_stress import find_peak, peaks_by_node
from impactfem.solid.reduction import ReducedPart

HELD_VALUES = 4_000_000  # a response with more is condensed whenever it has gathered this many
_PIECE = 500  # samples whose stresses fit in the processor's cache
_HIGH = 0.5  # of the peak: a node below it has no say in the choice of modes
_NEAR_PEAK = 8  # nodes, on any of which the peak may fall with other modes


@dataclass(frozen=True)
class CondensedResponse:
    """A response whose `deformation` holds every peak. Unless `is_whole`, it lacks the cycles between them."""

    source: ModalResponse
    deformation: Deformation
    is_whole: bool
    products: Array  # the sum of the coordinates' outer products, over all the samples


def condense(response: ModalResponse) -> CondensedResponse:
    """Run through a response in bounded memory. A short one is kept whole."""
    width = len(response.part.angular_frequencies)
    blocks, held, is_whole, products = [], 0, True, np.zeros((width, width))
    for times, coordinates in response:
        blocks.append((times, coordinates))
        held, products = held + coordinates.size, products + outer_products(coordinates)
        if held > HELD_VALUES:
            blocks, held, is_whole = [_extremes_only(response.part, *_joined(blocks))], 0, False
    times, coordinates = _joined(blocks) if is_whole else _extremes_only(response.part, *_joined(blocks))
    deformation = Deformation(np.zeros(len(times), dtype=int), times, coordinates)
    return CondensedResponse(response, deformation, is_whole, products)


def _joined(blocks: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    return np.concatenate([times for times, _ in blocks]), np.concatenate([values for _, values in blocks])


def _extremes_only(part: ReducedPart, times: Array, coordinates: Array) -> tuple[Array, Array]:
    """Keep the samples that hold the extremes of the surface's stresses, the part's peaks, and its largest motion."""
    samples = np.union1d(_extreme_samples(surface_stress_rows(part)[1], coordinates), [0, len(times) - 1])
    extremes = coordinates[samples]
    peaks = [np.abs(coordinates).sum(axis=1).argmax(), *_compared_peaks(part, coordinates, extremes)]
    for stresses, measure in peak_searches(part):
        peaks.append(find_peak(stresses, coordinates, measure).sample)
    samples = np.union1d(samples, peaks)
    return times[samples], coordinates[samples]


def _extreme_samples(rows: Array, coordinates: Array) -> Array:
    """Return the samples at which each of these stresses is highest and lowest."""
    rows, each = rows.astype(coordinates.dtype), np.arange(len(rows))
    records, samples = np.full((2, len(rows)), -np.inf), np.zeros((2, len(rows)), dtype=int)
    for start in range(0, len(coordinates), _PIECE):
        stress = rows @ coordinates[start : start + _PIECE].T
        at = np.array([stress.argmax(axis=1), stress.argmin(axis=1)])
        values = stress[each, at] * [[1], [-1]]
        samples, records = np.where(values > records, start + at, samples), np.maximum(values, records)
    return samples.ravel()


def _compared_peaks(part: ReducedPart, coordinates: Array, extremes: Array) -> Array:
    """Return the samples of the von Mises peaks at the nodes by which the count of modes is checked."""
    stresses = counted_stresses(part)
    levels, compared = peaks_by_node(stresses, extremes), compared_nodes(len(stresses))
    nodes = np.union1d(compared[levels[compared] > _HIGH * levels.max()], np.argsort(-levels)[:_NEAR_PEAK])
    rows = stresses[nodes].astype(coordinates.dtype)
    return np.array([von_mises(node[None] @ coordinates.T)[0].argmax() for node in rows])

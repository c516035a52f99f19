"""The order of a model's bodies and faces along the axis, as its parts' shapes and its links imply."""

from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from impactfem.geometry.outline import Outline
from impactfem.model.field_types import FRAME
from impactfem.model.schema import ModelSpec


def _height(model: ModelSpec, part: str, face: str) -> float:
    if isinstance(section := model.section_of(part), Outline):
        return float(np.mean([(edge.start + edge.end).imag / 2 for edge in section.edges if face in edge.faces]))
    return float(section.nodes[section.faces[face]].imag.mean())


def row_of(model: ModelSpec, end: str) -> str:
    """Return what an end counts as in the order. A fixed part's bare name, like the frame, may lie on either side."""
    return FRAME if end in model.parts and model.parts[end].fixed else end


def stacked_ends(model: ModelSpec) -> tuple[list[str], list[str]]:
    """Return the ends from the bottom up, and the links that would have to run downward, given the earlier ones."""
    beneath: dict[str, dict[str, None]] = {name: {} for name in model.bodies}

    def lies_under(end: str, other: str) -> bool:
        seen, waiting = {other}, [other]
        while waiting:
            waiting += (new := beneath[waiting.pop()].keys() - seen)
            seen |= new
        return end in seen

    for part in model.parts:
        faces = sorted(filter(None, model.loaded_faces(part)), key=lambda face: _height(model, part, face))
        ends = [f"{part}.{face}" for face in faces] or ([] if model.parts[part].fixed else [part])
        beneath |= {end: {} for end in ends[:1]} | {upper: {lower: None} for lower, upper in pairwise(ends)}
    reversed_links = []
    for name, link in model.two_ended.items():
        ends = [row_of(model, end) for end in link.port]
        beneath |= {end: {} for end in ends if end not in beneath and end != FRAME}
        if FRAME not in ends:
            if lies_under(link.above, link.below):
                reversed_links.append(name)
            else:
                beneath[link.above][link.below] = None
    return list(TopologicalSorter(beneath).static_order()), reversed_links

"""The parts in section, side by side and all to one scale, with their faces named."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.outline import Outline
from impactfem.model.schema import ModelSpec
from impactfem.report.html.svg import FAINT, INK, STEEL, add, canvas, label, markup, scale_bar, stroke
from impactfem.report.text import quantity

_WIDTH, _HEIGHT, _TOP, _LABELS, _LEFT = 1010, 440, 50, 140, 14
_COLOURS = ("#1f77b4", "#e66a00", "#2a8f2a", "#d62728", "#8456b8", "#0a9fb0")
_IN_A_ROW = 3
Shape = tuple[list[Array], dict[str, list[Array]]]  # closed loops of r + iz, and each face's pieces


def _loops(sides: Array) -> Iterator[list[int]]:
    following = {int(side[0]): side.tolist() for side in sides}
    while following:
        loop = following.pop(next(iter(following)))
        while loop[-1] in following:
            loop += following.pop(loop[-1])[1:]
        yield loop


def shape_of(model: ModelSpec, name: str) -> Shape:
    """Return a part's boundary and its faces, from its outline or its mesh."""
    if isinstance(section := model.section_of(name), Outline):
        pieces = [(edge, edge.at(np.linspace(0, 1, 13 if edge.sweep else 2))) for edge in section.edges]
        faces = {face: [points for edge, points in pieces if face in edge.faces] for face in section.faces}
        return [section.polygon()], faces
    faces = {face: list(section.nodes[sides]) for face, sides in section.faces.items()}
    return [section.nodes[loop] for loop in _loops(section.boundary)], faces


def _draw_part(root: Element, model: ModelSpec, name: str, shape: Shape, origin: complex, scale: float) -> None:
    """Draw one part, with the top of its axis at `origin`."""
    (loops, faces), part = shape, model.parts[name]
    every = np.concatenate(loops)
    top, radius, length = every.imag.max(), every.real.max(), float(np.ptp(every.imag))

    def placed(points: Array, side: int = 1) -> list[tuple[float, float]]:
        return [(origin.real + side * scale * p.real, origin.imag + scale * (top - p.imag)) for p in points.tolist()]

    for side in (1, -1):
        path = " ".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in placed(loop, side)) + "Z" for loop in loops)
        add(root, "path", d=path, fill=STEEL, fill_rule="evenodd", stroke=INK, stroke_width=0.7)
    ends = [(origin.real, origin.imag - 8), (origin.real, origin.imag + scale * length + 8)]
    stroke(root, ends, stroke=FAINT, stroke_width=0.8, stroke_dasharray="12 3 2 3")
    left, right = origin.real - scale * radius, origin.real + scale * radius
    label(root, left, origin.imag - 32, f"{name}, {part.material}", font_weight="bold")
    label(root, left, origin.imag - 16, f"⌀ {quantity(2 * radius, 'm', 4)} × {quantity(length, 'm', 4)}", fill=FAINT)
    tips = {face: placed(pieces[len(pieces) // 2].mean(keepdims=True))[0] for face, pieces in faces.items() if pieces}
    level = -math.inf
    for index, face in enumerate(sorted(tips, key=lambda face: tips[face][1])[:20]):
        is_used = face in (*model.loaded_faces(name), *part.held, *part.clamped) or not model.ends()
        colour, level = _COLOURS[index % len(_COLOURS)] if is_used else FAINT, max(tips[face][1] + 8, level + 17)
        for piece, side in ((piece, side) for piece in faces[face] for side in (1, -1)):
            stroke(root, placed(piece, side), stroke=colour, stroke_width=3 if is_used else 1.2)
        stroke(root, [tips[face], (right + 16, level)], stroke=colour, stroke_width=0.6)
        role = ", clamped" if face in part.clamped else ", held" if face in part.held else "" if is_used else ", unused"
        label(root, right + 20, level + 4, face + role, fill=colour)


def section_drawing(model: ModelSpec) -> str | None:
    """Return the SVG of every part in section, or None if the model has no part."""
    if not (shapes := {name: shape_of(model, name) for name in model.parts}):
        return None
    points = {name: np.concatenate(loops) for name, (loops, _) in shapes.items()}
    rows = [list(shapes)[start : start + _IN_A_ROW] for start in range(0, len(shapes), _IN_A_ROW)]
    scale = min(
        _HEIGHT / max(float(np.ptp(corners.imag)) for corners in points.values()),
        *((_WIDTH - _LEFT - _LABELS * len(row)) / sum(2 * points[name].real.max() for name in row) for row in rows),
    )
    heights = [
        _TOP + 25 + max(max(scale * np.ptp(points[name].imag), 17 * min(len(shapes[name][1]), 20)) for name in row)
        for row in rows
    ]
    root = canvas(_WIDTH, sum(heights) + 25)
    for index, row in enumerate(rows):
        x = float(_LEFT)
        for name in row:
            radius = scale * float(points[name].real.max())
            _draw_part(root, model, name, shapes[name], complex(x + radius, _TOP + sum(heights[:index])), scale)
            x += max(2 * radius, 60) + _LABELS
    scale_bar(root, _LEFT, sum(heights) + 10, scale, 300)
    return markup(root)

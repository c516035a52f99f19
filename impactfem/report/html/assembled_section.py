"""The assembly in section, with every part in its place, and enlarged details of its gaps and interferences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from string import ascii_uppercase
from xml.etree.ElementTree import Element

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.face_pair import FacePair
from impactfem.geometry.outline import Edge, show_point
from impactfem.geometry.section import edges_of
from impactfem.model.layout import Layout, opposed_faces
from impactfem.model.schema import ModelSpec
from impactfem.report.html.svg import ALARM, FAINT, INK, add, canvas, label, markup, scale_bar, stroke
from impactfem.report.text import quantity

_WIDTH, _MARGIN, _MAIN_WIDTH, _MAIN_HEIGHT, _LINE = 1010, 14, 500, 560, 19  # pixels
_DETAIL, _DETAIL_PITCH, _IN_A_ROW, _MAX_DETAILS = 232, 250, 4, 12
_MOVING = ("#9ecae1", "#a1d99b", "#fee391", "#bcbddc", "#fbb4c9", "#8dd3c7", "#d9c2a0", "#c6dbef")
_FIXED = ("#d4d7dc", "#b2b7c0", "#e8eaed", "#969ca8")
_COPPER, _FACE = "#eda66f", "#0b4fa8"
_WIDEST_VIEW = 40  # gaps to a detail's width, at which the gap is six pixels


@dataclass(frozen=True)
class _Detail:
    """A square of the section that is shown enlarged."""

    title: str
    text: str
    centre: complex
    size: float
    colour: str


@dataclass(frozen=True)
class _View:
    """Maps the section to pixels, with r = z = 0 at `origin`."""

    origin: complex
    scale: float

    def pixels(self, points: Array | list[complex], side: int = 1) -> list[tuple[float, float]]:
        x, y = self.origin.real, self.origin.imag
        return [(x + side * self.scale * p.real, y - self.scale * p.imag) for p in np.asarray(points).tolist()]


def _points(edge: Edge) -> Array:
    return edge.at(np.linspace(0, 1, 2 + math.ceil(40 * abs(edge.sweep))))


def _gap_detail(name: str, pair: FacePair, typed: float | None) -> _Detail:
    gap, radius = pair.first_touch
    gap, (inner, outer) = round(gap, 10), (pair.overlaps[0][0], pair.overlaps[-1][1])
    size = max(1.5 * (outer - inner), 2.5 * abs(gap))
    if np.ptp(pair.gap(np.linspace(*pair.overlaps[-1], 7)[1:-1])) < 1e-9:  # parallel faces touch all over
        is_thin = 1e-6 <= abs(gap) < size / _WIDEST_VIEW
        radius, size = (outer - 1e-12, _WIDEST_VIEW * abs(gap)) if is_thin else (sum(pair.overlaps[-1]) / 2, size)
    else:
        size = max(size / 2, 2.5 * abs(gap))
    height = float(pair.below.at(np.array([radius]))[0][0]) + gap / 2
    text = "touching" if abs(gap) < 1e-6 else f"{'gap' if gap > 0 else 'overlap'} {quantity(abs(gap), 'm')}"
    is_other = typed is not None and abs(typed - gap) >= 1e-6
    return _Detail(
        name, text + (f", typed {quantity(typed, 'm')}" if is_other else ""), radius + 1j * height, size, _FACE
    )


def _details(layout: Layout) -> Iterator[_Detail]:
    model = layout.model
    for interference in layout.interferences:
        place = complex(interference.r, interference.z)
        size = min(max(12 * interference.depth, 80 * layout.tolerance), 4 * interference.depth + 400 * layout.tolerance)
        yield _Detail(" overlaps ".join(interference.parts), show_point(place), place, size, ALARM)
    for name, link in model.one_sided.items():
        if pair := opposed_faces(model, link):
            yield _gap_detail(name, pair, None if name in model.surface_contacts else link.gap)


def _role(model: ModelSpec, name: str) -> str:
    part = model.parts[name]
    supports = [
        f"{how} at {', '.join(faces)}" for how, faces in (("held", part.held), ("clamped", part.clamped)) if faces
    ]
    return ", ".join([part.material, "fixed" if part.fixed else "rigid" if part.rigid else "elastic", *supports])


class _Section:
    def __init__(self, layout: Layout) -> None:
        self.model, self.layout = layout.model, layout
        self.loops = {
            name: [np.concatenate([_points(edge)[:-1] for edge in loop.edges]) for loop in region.loops]
            for name, region in layout.regions.items()
        }
        self.fills = dict.fromkeys(layout.coils, _COPPER)
        for palette, is_fixed in ((_MOVING, False), (_FIXED, True)):
            names = [name for name, part in self.model.parts.items() if part.fixed == is_fixed]
            self.fills |= {name: palette[index % len(palette)] for index, name in enumerate(names)}
        ends = {end for link in self.model.one_sided.values() for end in link.port}
        self.faces = [
            _points(edge)
            for name in self.model.parts
            for edge in edges_of(self.model.section_of(name))
            if any(f"{name}.{face}" in ends for face in edge.faces)
        ]

    def draw(self, parent: Element, view: _View) -> None:
        """Draw both halves. The fills let an overlap show through."""
        for (name, loops), side in product(self.loops.items(), (1, -1)):
            outlines = (" ".join(f"{x:.2f},{y:.2f}" for x, y in view.pixels(loop, side)) for loop in loops)
            path = " ".join(f"M{outline}Z" for outline in outlines)
            add(parent, "path", d=path, fill=self.fills[name], fill_opacity=0.8, fill_rule="evenodd")
        for region, side in product(self.layout.regions.values(), (1, -1)):
            pieces = (view.pixels(_points(edge), side) for edge in region.edges if not edge.on_axis)
            path = " ".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in piece) for piece in pieces)
            add(parent, "path", d=path, fill="none", stroke=INK, stroke_width=0.7)
        for face, side in product(self.faces, (1, -1)):
            stroke(parent, view.pixels(face, side), stroke=_FACE, stroke_width=2)
        heights = np.concatenate([loop.imag for loops in self.loops.values() for loop in loops])
        (x, top), (_, foot) = view.pixels([1j * heights.max(), 1j * heights.min()])
        top, foot = max(top - 8, 0), min(foot + 8, _MAIN_HEIGHT + 3 * _MARGIN)
        stroke(parent, [(x, top), (x, foot)], stroke=FAINT, stroke_width=0.8, stroke_dasharray="12 3 2 3")

    def legend(self, root: Element, x: float) -> float:
        """List the parts and the coils from the top down, and return the height that the list takes."""
        spans = {name: np.concatenate(loops).imag for name, loops in self.loops.items()}
        for name, y in zip(sorted(spans, key=lambda name: -spans[name].max()), count(2 * _MARGIN, 2 * _LINE)):
            add(root, "rect", x=x, y=y - 11, width=16, height=28, fill=self.fills[name], stroke=INK, stroke_width=0.7)
            label(root, x + 24, y, name, font_weight="bold")
            low, high = (quantity(float(z), "m", 5) for z in (spans[name].min(), spans[name].max()))
            role = f"{_role(self.model, name)}; " if name in self.model.parts else ""
            label(root, x + 24, y + 15, f"{role}z {low} to {high}", fill=FAINT, font_size=12)
        return 2 * _MARGIN + 2 * _LINE * len(spans)

    def detail(self, root: Element, letter: str, detail: _Detail, corner: complex) -> None:
        x, y, scale = corner.real, corner.imag, _DETAIL / detail.size
        label(root, x, y + 14, f"{letter}  {detail.title}"[:32], font_weight="bold", fill=detail.colour)
        label(root, x, y + 30, detail.text, fill=FAINT, font_size=12)
        window = add(root, "svg", x=x, y=y + 36, width=_DETAIL, height=_DETAIL)
        self.draw(window, _View(_DETAIL * (0.5 + 0.5j) - scale * detail.centre.conjugate(), scale))
        if detail.colour == ALARM:
            add(window, "circle", cx=_DETAIL / 2, cy=_DETAIL / 2, r=30, fill="none", stroke=ALARM, stroke_width=1.5)
        add(root, "rect", x=x, y=y + 36, width=_DETAIL, height=_DETAIL, fill="none", stroke=detail.colour)
        scale_bar(root, x, y + 52 + _DETAIL, scale, _DETAIL * 0.65)


def _callouts(root: Element, view: _View, details: list[_Detail], x: float) -> float:
    """Ring each detail's place, lead a line from there to its letter, and return the lowest letter's level."""
    level = 0.0
    for letter, detail in sorted(zip(ascii_uppercase, details, strict=False), key=lambda item: -item[1].centre.imag):
        ((cx, cy),) = view.pixels([detail.centre])
        level = max(cy, level + _LINE)
        add(root, "circle", cx=cx, cy=cy, r=4, fill="none", stroke=detail.colour)
        stroke(root, [(cx + 4, cy), (x - 16, cy), (x, level)], stroke=detail.colour, stroke_width=0.6)
        label(root, x + 4, level + 4, letter, font_weight="bold", fill=detail.colour)
    return level


def assembly_drawing(model: ModelSpec) -> str:
    """Return the SVG of the assembled section, its legend and its details."""
    section = _Section(Layout(model))
    every = np.concatenate([loop for loops in section.loops.values() for loop in loops])
    radius, length = float(every.real.max()), float(np.ptp(every.imag))
    scale, details = min(_MAIN_WIDTH / (2 * radius), _MAIN_HEIGHT / length), list(_details(section.layout))
    view = _View(complex(_MARGIN + scale * radius, _MARGIN + scale * every.imag.max()), scale)
    drawing, right, details = Element("g"), _MARGIN + 2 * scale * radius, details[:_MAX_DETAILS]
    section.draw(drawing, view)
    scale_bar(drawing, _MARGIN, foot := _MARGIN + scale * length + 30, scale, 200)
    top = max(foot, _callouts(drawing, view, details, right + 30), section.legend(drawing, right + 70)) + _MARGIN
    for index, (letter, detail) in enumerate(zip(ascii_uppercase, details, strict=False)):
        row, column = divmod(index, _IN_A_ROW)
        section.detail(drawing, letter, detail, complex(_MARGIN + _DETAIL_PITCH * column, top + (_DETAIL + 70) * row))
    root = canvas(_WIDTH, top + (_DETAIL + 70) * math.ceil(len(details) / _IN_A_ROW))
    root.append(drawing)
    return markup(root)

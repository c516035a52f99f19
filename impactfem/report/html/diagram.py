"""The bodies and links as a diagram. Each body or face is a bar, and a link stands between its `below` and `above`.

Gaps are drawn to one scale, and each piece says with which body it moves, so that the page can animate it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from xml.etree.ElementTree import Element

from impactfem.model.axial_order import stacked_ends
from impactfem.model.field_types import FRAME
from impactfem.model.links import Contact, Link, OneSided, Spring
from impactfem.model.schema import ModelSpec, body_of
from impactfem.report.html.svg import ALARM, FAINT, INK, STEEL, add, canvas, label, markup, stroke
from impactfem.report.text import quantity

MOST_ROWS = 30
_PITCH, _COLUMN, _BAR, _TRAVEL, _SPINE = 74, 150, 6, 26, 12  # pixels
_PULLS = {"up": "↑", "down": "↓", "": "↕"}
_LOAD = "#1a5ea8"


@dataclass(frozen=True)
class _Placed:
    """A link between two rows, or a load, which has none, on one."""

    name: str
    link: Link | None
    below: int
    above: int
    text: str

    @property
    def gaps(self) -> range:
        """The spaces that it takes up, each numbered as the row beneath it."""
        return range(min(self.below, self.above), max(self.below, self.above, self.below + (not self.link)))


def _described(link: Link) -> str:
    if isinstance(link, Spring):
        return quantity(link.stiffness, "N/m") + f", {quantity(link.preload, 'N')}" * bool(link.preload)
    gap = getattr(link, "gap", 0)
    return ", ".join(filter(None, [getattr(link, "kind", ""), f"gap {quantity(gap, 'm')}" * bool(gap)])) or "no gap"


def _items(model: ModelSpec, rows: list[str]) -> Iterator[_Placed]:
    for name, link in (model.one_sided | model.springs).items():
        below = 0 if link.below == FRAME else rows.index(link.below)
        yield _Placed(
            name, link, below, len(rows) - 1 if link.above == FRAME else rows.index(link.above), _described(link)
        )
    loads = (
        [
            (
                f"{_PULLS[getattr(model.drive, 'direction', '')]} {model.drive.kind} drive",
                model.drive.on,
                ", ".join(model.drive.coils),
            )
        ]
        if model.drive
        else []
    )
    loads += [
        (f"{'↓' if own.force >= 0 else '↑'} {name}", own.on, f"gas, {quantity(abs(own.force), 'N')}")
        for name, own in model.gas.items()
    ]
    for name, own in model.friction.items():
        loads.append((f"≈ {name}", own.on, f"{quantity(own.sliding, 'N')} on {own.against}"))
    for one in model.strokes[:4]:
        given = [(end, size, "N") for end, size in one.forces.items()]
        given += [(end, size, "m/s") for end, size in one.velocities.items()]
        loads += [
            (f"{'↑' if size > 0 else '↓'} {one.name}", end, quantity(abs(size), unit)) for end, size, unit in given
        ]
    for name, end, text in loads:
        row = rows.index(end) if end in rows else next(i for i, own in enumerate(rows) if body_of(own) == body_of(end))
        yield _Placed(name, None, row, row, text)


def _columns(items: list[_Placed]) -> list[int]:
    """The short ones go left, so that the long ones seldom cross a bar."""
    taken, found = set[tuple[int, int]](), {}
    for index in sorted(range(len(items)), key=lambda i: len(items[i].gaps)):
        own = items[index]
        found[index] = next(c for c in count() if not any((c, gap) in taken for gap in own.gaps))
        taken |= {(found[index], gap) for gap in own.gaps}
    return [found[index] for index in range(len(items))]


class _Diagram:
    def __init__(self, model: ModelSpec, rows: list[str], travel: float) -> None:
        self.model, self.rows = model, rows
        self.items = list(_items(model, rows))
        self.left = 30 + _SPINE * len(model.parts) + 7.5 * min(max(map(len, rows)) + 8, 32)
        self.xs = [self.left + _COLUMN * column for column in _columns(self.items)]
        self.scale = _TRAVEL / (max([travel, *(abs(own.gap) for own in model.one_sided.values())]) or 1e-3)
        self.width = max(self.xs, default=self.left) + _COLUMN
        self.root = canvas(self.width, _PITCH * (len(rows) - 1) + 40, data_pixels_per_mm=self.scale / 1e3)

    def y(self, row: int) -> float:
        return 20.0 + _PITCH * (len(self.rows) - 1 - row)

    def moving(self, row: int) -> Element:
        return add(self.root, "g", data_moves=body_of(self.rows[row]))

    def bar(self, row: int) -> None:
        end, y, group = self.rows[row], self.y(row), self.moving(row)
        reach = max((x for own, x in zip(self.items, self.xs, strict=True) if row in (own.below, own.above)), default=0)
        parts, is_frame = list(self.model.parts), end == FRAME
        start = 6 + _SPINE * (parts.index(body_of(end)) if body_of(end) in parts else len(parts))
        right = self.width - 6 if is_frame else max(reach, self.left - 40) + 18
        add(group, "rect", x=start, y=y - _BAR, width=right - start, height=2 * _BAR, fill=FAINT if is_frame else STEEL)
        mass = f", {quantity(self.model.bodies[end].mass, 'kg')}" if end in self.model.bodies else ""
        is_fixed = body_of(end) in parts and self.model.parts[body_of(end)].is_fixed
        text = end + mass + " (fixed part)" * is_fixed
        label(group, 10 + _SPINE * len(parts), y + (22 if row == len(self.rows) - 1 else -11), text, font_weight="bold")

    def spine(self, index: int, part: str) -> None:
        own = [row for row, end in enumerate(self.rows) if body_of(end) == part]
        top, foot = self.y(own[-1]), self.y(0 if self.model.parts[part].is_fixed else own[0])
        add(self.moving(own[0]), "rect", x=6 + _SPINE * index, y=top, width=_SPINE - 3, height=foot - top, fill=STEEL)

    def link(self, own: _Placed, x: float) -> None:
        up = 1 if own.above > own.below else -1
        colour, foot, head = INK if up > 0 else ALARM, self.y(own.below), self.y(own.above)
        # The symbol stands in the space next to the end that is not the frame.
        middle = head + up * _PITCH / 2 if own.below == 0 else foot - up * _PITCH / 2
        if isinstance(own.link, OneSided):
            half, weight = own.link.gap * self.scale / 2 + 1.5, 3 if isinstance(own.link, Contact) else 7
            for row, start, sign in ((own.below, foot, up), (own.above, head, -up)):
                group, tip = self.moving(row), middle + sign * (half + (weight - 3) / 2)
                stroke(group, [(x, start), (x, tip)], stroke=colour)
                stroke(group, [(x - 11, tip), (x + 11, tip)], stroke=colour, stroke_width=weight)
        else:
            coils = [(x + 9 * (-1) ** k, middle + up * (17.5 - 5 * k)) for k in range(8)]
            ends = {"data_below": body_of(self.rows[own.below]), "data_above": body_of(self.rows[own.above])}
            points = [(x, foot), (x, middle + up * 20), *coils, (x, middle - up * 20), (x, head)]
            stroke(self.root, points, stroke=colour, data_foot=foot, data_head=head, **ends)
        for row in (own.below, own.above):
            add(self.moving(row), "circle", cx=x, cy=self.y(row), r=4, fill=colour)
        beside = self.moving(own.above if own.below == 0 else own.below)
        label(beside, x + 16, middle - 8, own.name + " (REVERSED?)" * (up < 0), fill=colour)
        label(beside, x + 16, middle + 7, own.text, fill=FAINT, font_size=12)
        label(beside, x + 16, middle + 22, "", fill=ALARM, font_weight="bold", data_force=own.name)

    def load(self, own: _Placed, x: float) -> None:
        group, y = self.moving(own.below), self.y(own.below)
        stroke(group, [(x, y), (x, y - 42)], stroke=_LOAD, stroke_dasharray="3 2")
        add(group, "circle", cx=x, cy=y, r=4, fill=_LOAD)
        label(group, x + 7, y - 30, own.name, fill=_LOAD)
        label(group, x + 7, y - 15, own.text, fill=FAINT, font_size=12)


def link_diagram(model: ModelSpec, travel: float = 0.0) -> str | None:
    """`travel` is the farthest that any body moves. A model of very many bodies gets no diagram."""
    if len(model.bodies) > MOST_ROWS or len(rows := [FRAME, *stacked_ends(model)[0], FRAME]) > MOST_ROWS:
        return None
    diagram = _Diagram(model, rows, travel)
    for index, part in enumerate(model.parts):
        diagram.spine(index, part)
    for row in range(len(rows)):
        diagram.bar(row)
    for own, x in zip(diagram.items, diagram.xs, strict=True):
        (diagram.link if own.link else diagram.load)(own, x)
    return markup(diagram.root)

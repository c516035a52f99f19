"""The bodies and links as a diagram. Each body or face is a bar, and a link stands between its `below` and `above`.

Gaps are drawn to one scale, and each piece says with which body it moves, so that the page can animate it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from xml.etree.ElementTree import Element

from impactfem.model.axial_order import row_of, stacked_ends
from impactfem.model.field_types import FRAME
from impactfem.model.forces.base import Link, OneSided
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


def _loads(model: ModelSpec) -> Iterator[tuple[str, str, str]]:
    """Yield the label, the end and the description of each force that acts on one end alone."""
    if drive := model.drive:
        yield f"{_PULLS[getattr(drive, 'direction', '')]} {drive.kind} drive", drive.on, ", ".join(drive.coils)
    for name, link in model.links.items():
        if link.SYMBOL == "load":
            yield name, link.port[0], link.describe(quantity)
    for name, friction in model.friction.items():
        yield f"≈ {name}", friction.on, f"{quantity(friction.sliding, 'N')} on {friction.against}"
    for applied in model.strokes[:4]:
        for sizes, unit in ((applied.forces, "N"), (applied.velocities, "m/s")):
            for end, size in sizes.items():
                yield f"{'↑' if size > 0 else '↓'} {applied.name}", end, quantity(abs(size), unit)


def _items(model: ModelSpec, rows: list[str]) -> Iterator[_Placed]:
    for name, link in model.two_ended.items():
        below, above = (row_of(model, end) for end in link.port)
        upper = len(rows) - 1 if above == FRAME else rows.index(above)
        yield _Placed(name, link, rows.index(below), upper, link.describe(quantity))
    for name, end, text in _loads(model):
        end = row_of(model, end)
        row = rows.index(end) if end in rows else list(map(body_of, rows)).index(body_of(end))
        yield _Placed(name, None, row, row, text)


def _columns(items: list[_Placed]) -> list[int]:
    """Give each item a column. The short ones go left, so that the long ones seldom cross a bar."""
    taken, columns = set[tuple[int, int]](), {}
    for index in sorted(range(len(items)), key=lambda i: len(items[i].gaps)):
        item = items[index]
        columns[index] = next(c for c in count() if not any((c, gap) in taken for gap in item.gaps))
        taken |= {(columns[index], gap) for gap in item.gaps}
    return [columns[index] for index in range(len(items))]


class _Diagram:
    def __init__(self, model: ModelSpec, rows: list[str], travel: float) -> None:
        self.model, self.rows, self.masses = model, rows, model.rigid_masses
        self.items = list(_items(model, rows))
        self.left = 30 + _SPINE * len(model.parts) + 7.5 * min(max(map(len, rows)) + 8, 32)
        self.xs = [self.left + _COLUMN * column for column in _columns(self.items)]
        self.scale = _TRAVEL / (max([travel, *(abs(link.gap) for link in model.one_sided.values())]) or 1e-3)
        self.width = max(self.xs, default=self.left) + _COLUMN
        self.root = canvas(self.width, _PITCH * (len(rows) - 1) + 40, data_pixels_per_mm=self.scale / 1e3)

    def y(self, row: int) -> float:
        return 20.0 + _PITCH * (len(self.rows) - 1 - row)

    def moving(self, row: int) -> Element:
        return add(self.root, "g", data_moves=body_of(self.rows[row]))

    def bar(self, row: int) -> None:
        end, y, group = self.rows[row], self.y(row), self.moving(row)
        reach = max(
            (x for item, x in zip(self.items, self.xs, strict=True) if row in (item.below, item.above)), default=0
        )
        parts, is_frame = list(self.model.parts), end == FRAME
        start = 6 + _SPINE * (parts.index(body_of(end)) if body_of(end) in parts else len(parts))
        right = self.width - 6 if is_frame else max(reach, self.left - 40) + 18
        add(group, "rect", x=start, y=y - _BAR, width=right - start, height=2 * _BAR, fill=FAINT if is_frame else STEEL)
        mass = f", {quantity(self.masses[end], 'kg')}" if end in self.masses else ""
        is_fixed = body_of(end) in parts and self.model.parts[body_of(end)].is_fixed
        fixed = [name for name, part in self.model.parts.items() if part.fixed and is_frame]
        text = ", ".join([end, *fixed]) + mass + (" (fixed part)" if is_fixed else "")
        label(group, 10 + _SPINE * len(parts), y + (22 if row == len(self.rows) - 1 else -11), text, font_weight="bold")

    def spine(self, index: int, part: str) -> None:
        rows = [row for row, end in enumerate(self.rows) if body_of(end) == part]
        if not rows:  # a fixed part whose faces no link names
            return
        top, foot = self.y(rows[-1]), self.y(0 if self.model.parts[part].is_fixed else rows[0])
        add(self.moving(rows[0]), "rect", x=6 + _SPINE * index, y=top, width=_SPINE - 3, height=foot - top, fill=STEEL)

    def link(self, item: _Placed, x: float) -> None:
        up = 1 if item.above > item.below else -1
        colour, foot, head = INK if up > 0 else ALARM, self.y(item.below), self.y(item.above)
        # The symbol stands in the space next to the end that is not the frame.
        middle = head + up * _PITCH / 2 if item.below == 0 else foot - up * _PITCH / 2
        if isinstance(item.link, OneSided):
            half, weight = item.link.gap * self.scale / 2 + 1.5, 3 if item.link.SYMBOL == "stop" else 7
            for row, start, sign in ((item.below, foot, up), (item.above, head, -up)):
                group, tip = self.moving(row), middle + sign * (half + (weight - 3) / 2)
                stroke(group, [(x, start), (x, tip)], stroke=colour)
                stroke(group, [(x - 11, tip), (x + 11, tip)], stroke=colour, stroke_width=weight)
        elif item.link and item.link.SYMBOL == "dashpot":
            rim, base, piston = middle - up * 10, middle + up * 12, self.moving(item.above)
            stroke(self.moving(item.below), [(x, foot), (x, base)], stroke=colour)
            stroke(
                self.moving(item.below), [(x - 11, rim), (x - 11, base), (x + 11, base), (x + 11, rim)], stroke=colour
            )
            stroke(piston, [(x, head), (x, middle)], stroke=colour)
            stroke(piston, [(x - 7, middle), (x + 7, middle)], stroke=colour, stroke_width=3)
        else:
            coils = [(x + 9 * (-1) ** k, middle + up * (17.5 - 5 * k)) for k in range(8)]
            ends = {"data_below": body_of(self.rows[item.below]), "data_above": body_of(self.rows[item.above])}
            points = [(x, foot), (x, middle + up * 20), *coils, (x, middle - up * 20), (x, head)]
            stroke(self.root, points, stroke=colour, data_foot=foot, data_head=head, **ends)
        for row in (item.below, item.above):
            add(self.moving(row), "circle", cx=x, cy=self.y(row), r=4, fill=colour)
        beside = self.moving(item.above if item.below == 0 else item.below)
        label(beside, x + 16, middle - 8, item.name + (" (REVERSED?)" if up < 0 else ""), fill=colour)
        label(beside, x + 16, middle + 7, item.text, fill=FAINT, font_size=12)
        label(beside, x + 16, middle + 22, "", fill=ALARM, font_weight="bold", data_force=item.name)

    def load(self, item: _Placed, x: float) -> None:
        group, y = self.moving(item.below), self.y(item.below)
        stroke(group, [(x, y), (x, y - 42)], stroke=_LOAD, stroke_dasharray="3 2")
        add(group, "circle", cx=x, cy=y, r=4, fill=_LOAD)
        label(group, x + 7, y - 30, item.name, fill=_LOAD)
        label(group, x + 7, y - 15, item.text, fill=FAINT, font_size=12)


def link_diagram(model: ModelSpec, travel: float = 0.0) -> str | None:
    """Return the diagram as SVG, or None for very many bodies. `travel` is the farthest that any body moves."""
    if len(model.bodies) > MOST_ROWS or len(rows := [FRAME, *stacked_ends(model)[0], FRAME]) > MOST_ROWS:
        return None
    diagram = _Diagram(model, rows, travel)
    for index, part in enumerate(model.parts):
        diagram.spine(index, part)
    for row in range(len(rows)):
        diagram.bar(row)
    for item, x in zip(diagram.items, diagram.xs, strict=True):
        (diagram.link if item.link else diagram.load)(item, x)
    return markup(diagram.root)

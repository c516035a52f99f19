"""Building SVG as a tree, so that names from the user's files stay text."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from impactfem.report.text import printable, quantity

INK, FAINT, STEEL, ALARM = "#1c2430", "#556070", "#c9d3e0", "#b3261e"


def _attributes(given: dict[str, object]) -> dict[str, str]:
    return {
        key.replace("_", "-"): f"{value:.6g}" if isinstance(value, float) else printable(str(value))
        for key, value in given.items()
    }


def canvas(width: float, height: float, **attributes: object) -> Element:
    """Return the root of a drawing, on a white ground."""
    defaults = {
        "xmlns": "http://www.w3.org/2000/svg",
        "viewBox": f"0 0 {width:.0f} {height:.0f}",
        "width": round(width),
    }
    root = Element("svg", _attributes(defaults | {"font_family": "sans-serif", "font_size": 13} | attributes))
    add(root, "rect", width="100%", height="100%", fill="white")
    return root


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """Add an element. An underscore in the name of an attribute becomes a hyphen."""
    return SubElement(parent, tag, _attributes(attributes))


def label(parent: Element, x: float, y: float, text: str, **attributes: object) -> Element:
    """Add a text at a point."""
    node = add(parent, "text", x=x, y=y, **{"fill": INK} | attributes)
    node.text = printable(text)
    return node


def stroke(parent: Element, points: Iterable[tuple[float, float]], **attributes: object) -> Element:
    """Add a line through some points."""
    style = {"fill": "none", "stroke": INK, "stroke_width": 1.5, "stroke_linejoin": "round"} | attributes
    return add(parent, "polyline", points=" ".join(f"{x:.2f},{y:.2f}" for x, y in points), **style)


def scale_bar(parent: Element, x: float, y: float, scale: float, longest: float) -> None:
    """Add a bar of a round length, at most `longest` pixels long. `scale` is in pixels a metre."""
    bar = 10 ** math.floor(math.log10(longest / scale))
    stroke(parent, [(x, y - 5), (x, y), (x + bar * scale, y), (x + bar * scale, y - 5)])
    label(parent, x + bar * scale + 8, y + 3, quantity(bar, "m"))


def markup(root: Element) -> str:
    """Return a drawing as text, with everything escaped."""
    return tostring(root, encoding="unicode", short_empty_elements=False)

"""Reading the lines and arcs on a layer of a DXF drawing, through ezdxf."""

import cmath
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.errors import ModelKeyError, require, suggest
from impactfem.core.io.text import read_bytes, read_text
from impactfem.geometry.outline import Edge

_CURVES = ("LINE", "ARC", "CIRCLE", "LWPOLYLINE", "POLYLINE")
_OTHER_GEOMETRY = ("SPLINE", "ELLIPSE", "REGION", "3DSOLID", "BODY", "MESH", "3DFACE", "MLINE", "HELIX")
_UNITS = {1: ("in", 0.0254), 2: ("ft", 0.3048), 4: ("mm", 1e-3), 5: ("cm", 1e-2), 6: ("m", 1.0), 13: ("um", 1e-6)}
_MOST_ENTITIES = 200_000  # blocks that hold blocks can multiply without bound
_EXPORT = "Export the section again as lines, arcs or polylines."


@dataclass(frozen=True)
class DrawnLayer:
    """A layer's edges in no order, as x + iy in the drawing's numbers. `unit` is its name and length, if stated."""

    name: str
    edges: list[Edge]
    unit: tuple[str, float] | None


def read_layer(path: Path, layer: str | None) -> DrawnLayer:
    """Read one layer of the model space, or the only one that holds geometry. Raises ModelKeyError or InputError."""
    try:
        drawing = _open(path)
        layers: dict[str, list[Any]] = defaultdict(list)
        spellings: dict[str, str] = {}  # layers' names are not case-sensitive
        for count, (name, entity) in enumerate(_geometry(drawing.modelspace(), "0")):
            require(count < _MOST_ENTITIES, "file", f"{path} is too large. Export the section alone.")
            layers[spellings.setdefault(name.casefold(), name)].append(entity)
        name = _chosen(path, layer, spellings)
        edges = [edge for entity in layers[name] for edge in _edges(entity, f"{path}, layer '{name}',")]
        # R12 knows no units, and ezdxf fills in a default where a file has no header.
        stated = drawing.header.get("$INSUNITS") if drawing.loaded_dxfversion > "AC1009" else None
    except ModelKeyError:
        raise
    except Exception as error:  # a damaged file can upset any step of ezdxf's
        raise ModelKeyError("file", f"{path} is not a sound DXF file ({error}). Export it again.") from None
    return DrawnLayer(name, edges, _UNITS.get(stated or 0))


def _open(path: Path) -> Any:
    try:
        data = read_bytes(path, limits.MESH_BYTES)
    except ValueError as error:
        raise ModelKeyError("file", str(error)) from None
    require(not data.startswith(b"AC10"), "file", f"{path} is a DWG drawing. Save it as DXF.")
    try:
        from ezdxf import filemanagement, recover
    except ImportError:
        raise ModelKeyError("shape", 'a DXF file needs ezdxf. Install it with: pip install "impactfem[dxf]".') from None
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    if data.startswith(b"AutoCAD Binary DXF"):
        return filemanagement.readfile(path)
    if b"\0" in data[:100]:  # an editor has saved it as UTF-16
        data = read_text(path, limits.MESH_BYTES).encode()
    lines = [line.strip() for line in data.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n\x1a\t ").splitlines()]
    # The forgiving reader, which copes with many programs' files, would also take one that is cut short.
    require(lines and lines[-1] == b"EOF", "file", f"{path} is no DXF file, or is cut short. Export it again.")
    # It would read "2,5" as 2, too, and any other bad number as far as it goes.
    for row in range(1, len(lines), 2):
        if lines[row - 1].isdigit() and 10 <= int(lines[row - 1]) < 60:  # the codes of coordinates, radii and angles
            lines[row] = repr(float(lines[row].replace(b",", b".").decode(errors="replace"))).encode()
    return recover.read(BytesIO(b"\n".join(lines) + b"\n"))[0]


def _geometry(entities: Iterable[Any], inherited_layer: str) -> Iterator[tuple[str, Any]]:
    """Yield each curve with its layer, leaving out text, dimensions and hatching. Blocks are drawn in place."""
    for entity in entities:
        kind = entity.dxftype()
        if kind not in ("INSERT", *_CURVES, *_OTHER_GEOMETRY) or entity.dxf.get("invisible"):
            continue
        layer = inherited_layer if entity.dxf.layer == "0" else entity.dxf.layer
        if kind == "INSERT":
            for block in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _geometry(block.virtual_entities(), layer)
        else:
            yield layer, entity


def _chosen(path: Path, layer: str | None, spellings: dict[str, str]) -> str:
    require(spellings, "file", f"{path} has no lines or arcs in its model space. {_EXPORT}")
    if layer is None:
        problem = f"is missing, and {path} has several. Choose from: {', '.join(spellings.values())}."
        require(len(spellings) == 1, "layer", problem)
        return next(iter(spellings.values()))
    problem = f"{path} has no lines or arcs on a layer '{layer}'. {suggest(layer, spellings.values())}"
    require(layer.casefold() in spellings, "layer", problem)
    return spellings[layer.casefold()]


def _edges(entity: Any, place: str) -> Iterator[Edge]:
    kind = entity.dxftype()
    is_smoothed = kind == "POLYLINE" and entity.dxf.flags & entity.SPLINE_FIT_VERTICES_ADDED
    is_surface = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
    if kind in _OTHER_GEOMETRY or is_smoothed or is_surface:
        what = "SPLINE" if is_smoothed else "MESH" if is_surface else kind
        raise ModelKeyError("file", f"{place} holds an entity of type {what}, which is no line or arc. {_EXPORT}")
    if kind.endswith("POLYLINE"):
        for piece in entity.virtual_entities():
            yield from _edges(piece, place)
        return
    tilt = entity.dxf.end - entity.dxf.start if kind == "LINE" else entity.dxf.extrusion
    out_of_plane = abs(tilt.z) if kind == "LINE" else math.hypot(tilt.x, tilt.y)
    remedy = "Export the section as a flat drawing."
    require(out_of_plane <= 1e-6 * tilt.magnitude, "file", f"{place} does not lie in the xy plane. {remedy}")
    if kind == "LINE":
        yield Edge(_in_plane(entity.dxf.start), _in_plane(entity.dxf.end))
    else:
        yield from _arcs(entity)


def _in_plane(point: Any) -> complex:
    return complex(point.x, point.y)


def _arcs(entity: Any) -> Iterator[Edge]:
    """Yield an arc, or the two halves of a circle. A mirrored arc is stored as seen from behind."""
    first, last = (entity.dxf.start_angle, entity.dxf.end_angle) if entity.dxftype() == "ARC" else (0, 360)
    sweep = math.copysign(math.radians((last - first) % 360 or (360 if last != first else 0)), entity.dxf.extrusion.z)
    centre = _in_plane(entity.ocs().to_wcs(entity.dxf.center))
    start = _in_plane(next(iter(entity.vertices([first]))))
    pieces = 2 if abs(sweep) > 1.9 * math.pi else 1
    for _ in range(pieces):
        end = centre + (start - centre) * cmath.exp(1j * sweep / pieces)
        yield Edge(start, end, centre, sweep / pieces)
        start = end

"""Outlines: fillets beside arcs, the axial position, and sections drawn in DXF."""

import math
import sys
from itertools import pairwise

import ezdxf
import numpy as np
import pytest
from helpers import MODELS, ROOT, STEEL, model_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import impactfem
from impactfem.core.errors import ModelKeyError
from impactfem.geometry.outline_builder import ARC, build_outline

PART = f"{STEEL}[parts.p]\nmaterial = 'steel'\nunit = 'mm'\n"
# A ball of radius 5 about z = 14, on a stem of radius 3.
BALL = [[0, 0], [3, 0], [3, 10, 1], [5, 14, "arc"], [0, 19]]


def section(**keys):
    return model_of(PART, {f"parts.p.{key}": value for key, value in keys.items()})


def mass(model):
    return impactfem.check(model).parts["p"].mass


def slice_volume(centre, radius, side, low, high):
    """The volume within r = centre.real + side * sqrt(radius² − (z − centre.imag)²), between two heights."""

    def primitive(z):
        u = z - centre.imag
        root = math.sqrt(max(radius**2 - u**2, 0))
        return (
            (centre.real**2 + radius**2) * u
            - u**3 / 3
            + side * centre.real * (u * root + radius**2 * math.asin(u / radius))
        )

    return math.pi * (primitive(high) - primitive(low))


@pytest.mark.parametrize("step", [1, -1], ids=["counter-clockwise", "clockwise"])
def test_a_ball_meets_its_stem_in_a_fillet(step):
    foot = 14 - math.sqrt(6**2 - 4**2)  # the fillet's centre is 1 from both the stem and the ball
    touch = 14 + (foot - 14) * 5 / 6
    volume = 9 * math.pi * foot + slice_volume(4 + 1j * foot, 1, -1, foot, touch) + slice_volume(14j, 5, 1, touch, 19)
    model = section(shape="outline", points=BALL[::step], faces={"skin": [[3, 10], [5, 14], [0, 19]]})
    assert mass(model) == approx(8000e-9 * volume, rel=2e-5)
    (skin,) = (edge for edge in model.spec.section_of("p").edges if edge.faces)
    assert (skin.start, skin.end) == approx((1e-3 * (10 / 3 + 1j * touch), 19e-3j))
    assert "sharp-corner" not in [warning.code for warning in impactfem.check(model).warnings]


def test_two_balls_meet_in_a_fillet():
    points = [(-9j, 0), (5 - 4j, ARC), (3 + 0j, 2), (5 + 4j, ARC), (9j, 0)]
    fillet = build_outline(points, "points").edges[1]
    assert (fillet.centre, fillet.sweep) == approx((math.sqrt(7**2 - 4**2), -2 * math.asin(4 / 7)))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0.4, 1), st.floats(-0.3, 0.3), st.floats(0.005, 0.1)), min_size=3, max_size=6))
def test_fillets_leave_no_kink_and_keep_their_radius(corners):
    at = [3 + size * np.exp(2j * np.pi * i / len(corners)) for i, (size, *_) in enumerate(corners)]
    points = []
    for start, end, (_, bulge, radius) in zip(at, np.roll(at, -1), corners, strict=True):
        points += [(start, radius), ((start + end) / 2 + 0.5j * bulge * (end - start), ARC)][: 1 + (abs(bulge) > 0.05)]
    try:
        outline = build_outline(points, "points")
    except ModelKeyError:
        assume(False)
    radii = {start: radius for start, (*_, radius) in zip(at, corners, strict=True)}
    for before, after, angle in outline.corners():
        assert (angle, before.at(np.array(1.0))) == approx((180, after.start), abs=1e-3)
        assert before.end == approx(after.start)
        assert after.rounds is None or abs(after.end - after.centre) == approx(radii[after.rounds])


def test_a_fillet_that_does_not_fit_beside_an_arc_is_refused():
    with pytest.raises(impactfem.InputError, match=r"points: the 90 mm fillet at r 3 mm, z 10 mm does not fit"):
        section(shape="outline", points=[*BALL[:2], [3, 10, 90], *BALL[3:]])


@pytest.mark.parametrize("name, face", [("rod", "head"), ("seat", "lip")])
def test_z_moves_a_named_shape_or_a_mesh_and_changes_nothing_else(name, face):
    for file in ("latching-valve.toml", "latching-valve-meshed.toml"):
        drawn, moved = (impactfem.load(MODELS / file, {f"parts.{name}.z": z}).spec for z in ("0 mm", "-250 mm"))
        before, after = (spec.section_of(name) for spec in (drawn, moved))
        points = [part.nodes if hasattr(part, "nodes") else part.polygon() for part in (before, after)]
        assert points[1] == approx(points[0] - 0.25j, abs=1e-14)
        assert face in after.faces and list(after.faces) == list(before.faces)


def test_a_moved_part_has_the_same_stress_at_the_moved_place():
    keys = {"shape": "outline", "points": BALL, "held": ["base"], "mesh_refinement": 0.5}
    faces = {"base": [[0, 0], [3, 0]], "cap": [[4, 17], [3, 18], [0, 19]]}
    drawn, moved = (
        impactfem.analyse_part(section(**keys, faces=faces, z=z), "p", forces={"cap": 1e3}) for z in ("0 m", "2 m")
    )
    assert (moved.peak_von_mises, moved.frequencies[0]) == approx(
        (drawn.peak_von_mises, drawn.frequencies[0]), rel=2e-3
    )
    assert moved.peak_place.z == approx(drawn.peak_place.z + 2, abs=1e-4)


def drawing(path, draw, units=4, version="R2010", fmt="asc"):
    document = ezdxf.new(version)
    if version != "R12":
        document.units = units
    draw(document.modelspace())
    document.saveas(path, fmt=fmt)
    return str(path)


def lines(space, points, **attributes):
    for start, end in pairwise(points):
        space.add_line(start, end, dxfattribs=attributes)


ANGLE = math.degrees(math.asin(4 / 5))
BULGED = [(0, 0, 0), (3, 0, 0), (3, 10, math.tan(math.radians(90 + ANGLE) / 4)), (0, 19, 0)]


def loose_pieces(space):
    """In no order, one drawn twice, one a little short, and open along the axis."""
    space.add_arc((0, 14), 5, -ANGLE, 90)
    lines(space, [(3, 9.99999), (3, 0), (3, 0), (0, 0), (3, 0)])
    space.add_text("Ø6")


def mirrored(space):
    space.add_arc((0, 14), 5, -ANGLE, 90, dxfattribs={"extrusion": (0, 0, -1)})
    lines(space, [(-3, 10), (-3, 0), (0, 0)])


def in_a_block(space):
    space.doc.blocks.new("half").add_lwpolyline(BULGED, format="xyb", close=True)
    space.add_blockref("half", (100, 50), dxfattribs={"layer": "Rod", "rotation": -90})
    lines(space, [(90, 50), (130, 50)], layer="Centre")


@pytest.mark.parametrize(
    "draw, saved, keys",
    [
        (lambda space: space.add_lwpolyline(BULGED, format="xyb", close=True), {"fmt": "bin"}, {}),
        (lambda space: space.add_polyline2d(BULGED, format="xyb", close=True), {"version": "R12"}, {}),
        (loose_pieces, {}, {}),
        (mirrored, {"units": 0}, {}),
        (in_a_block, {}, {"layer": "ROD", "axis": "x", "origin": [100, 50]}),
    ],
    ids=["polyline", "R12", "lines and arcs", "mirrored", "block along x"],
)
def test_a_dxf_section(tmp_path, draw, saved, keys):
    faces = {"base": [[0, 0], [3, 0]], "skin": [[3, 10], [5, 14], [0, 19]]}
    model = section(shape="dxf", file=drawing(tmp_path / "d.dxf", draw, **saved), faces=faces, z="1 mm", **keys)
    assert mass(model) == approx(8000e-9 * (90 * math.pi + slice_volume(14j, 5, 1, 10, 19)), rel=2e-5)
    outline = model.spec.section_of("p")
    assert [(1e3 * edge.end, *edge.faces) for edge in outline.edges if edge.faces] == [
        (approx(3 + 1j), "base"),
        (approx(20j), "skin"),
    ]
    assert not outline.warnings


def test_a_circle_is_a_torus_and_another_unit_is_warned_of(tmp_path):
    file = drawing(tmp_path / "d.dxf", lambda space: space.add_circle((5, 0), 1), units=1)
    checked = impactfem.check(section(shape="dxf", file=file))
    assert checked.parts["p"].mass == approx(8000e-9 * 2 * math.pi**2 * 5, rel=1e-4)
    assert "dxf-unit-differs" in [warning.code for warning in checked.warnings]


SQUARE = [(1, 0), (2, 0), (2, 1), (1, 1), (1, 0)]


@pytest.mark.parametrize(
    "draw, message",
    [
        (lambda s: lines(s, [*SQUARE[:4], (1, 0.1)]), r"is open: .*gap of 0.1 from \(1, 0\) to \(1, 0.1\)"),
        (lambda s: lines(s, [(1, 0), (2, 1), (2, 0), (1, 1), (1, 0)]), r"crosses or touches itself between \("),
        (lambda s: lines(s, [*SQUARE, (2, 1)]), r"branches at \(1, 0\)"),
        (lambda s: (lines(s, SQUARE), s.add_circle((1.5, 0.5), 0.2)), "more than one loop"),
        (lambda s: s.add_circle((0, 0), 1), "both sides of the axis"),
        (lambda s: s.add_spline(SQUARE), "SPLINE, which is no line or arc"),
        (lambda s: s.add_line((1, 0, 0), (1, 1, 1)), "xy plane"),
        (lambda s: (lines(s, SQUARE, layer="A"), lines(s, SQUARE, layer="B")), "layer: is missing.*A, B"),
        (lambda s: s.add_text("empty"), "no lines or arcs"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_drawing_that_is_no_section_is_told_why(tmp_path, draw, message):
    with pytest.raises(impactfem.InputError, match=rf"parts\.p\..*{message}"):
        section(shape="dxf", file=drawing(tmp_path / "d.dxf", draw))


def test_decimal_commas_in_a_dxf_file_are_not_cut_off(tmp_path):
    path = tmp_path / "d.dxf"
    file = drawing(path, lambda space: space.add_circle((5.75, 0), 1.25))
    path.write_text(path.read_text().replace("5.75", "5,75").replace("1.25", "1,25").replace("\n", " \r"))
    radii = section(shape="dxf", file=file).spec.section_of("p").polygon().real
    assert (radii.min(), radii.max()) == approx((4.5e-3, 7e-3))


def test_a_dxf_file_that_cannot_be_read(tmp_path, monkeypatch):
    path = tmp_path / "d.dxf"
    file = drawing(path, lambda space: lines(space, SQUARE, layer="Seat"))
    with pytest.raises(impactfem.InputError, match=r"layer: .*Did you mean 'Seat'"):
        section(shape="dxf", file=file, layer="Saet")
    for content, message in ((path.read_bytes()[:-200], "cut short"), (b"AC1032\0\0", "DWG")):
        path.write_bytes(content)
        with pytest.raises(impactfem.InputError, match=message):
            section(shape="dxf", file=file)
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    with pytest.raises(impactfem.InputError, match=r"impactfem\[dxf\]"):
        section(shape="dxf", file=str(ROOT / "README.md"))

"""Users' meshes. One ring, 1 to 2 in radius and 1 high, is written in every way that a mesher might."""

import math
import struct

import h5py
import meshio
import numpy as np
import pytest
from helpers import MODELS, ROOT, STEEL, model_of, warns
from pytest import approx

import impactfem
from impactfem.analysis.setup.structures import build_structure
from impactfem.geometry.io.abaqus_cards import included_files
from impactfem.geometry.io.gmsh_writer import gmsh_text

POINTS = np.array([[1 + i / 4, j / 2, 0] for j in range(3) for i in range(5)])  # node = 5 j + i
QUAD9, TRIANGLES = [0, 2, 12, 10, 1, 7, 11, 5, 6], [[2, 4, 14, 3, 9, 8], [2, 12, 14, 7, 13, 8]]  # the last is clockwise
BASE, TOP = [[0, 2, 1], [2, 4, 3]], [[10, 12, 11], [12, 14, 13]]
PUBLIC = ROOT.parent / "shared" / "data" / "meshes"


def ring(path, **keys):
    text = f"{STEEL}[parts.p]\nmaterial = 'steel'\nshape = 'mesh'\nunit = 'm'\nfile = '{path}'"
    return model_of(text, {f"parts.p.{key}": value for key, value in keys.items()})


def assert_is_the_ring(path, base="base", top="top", **keys):
    part = impactfem.analyse_part(ring(path, held=[base], **keys), "p", forces={top: 1e6})
    assert part.mass == approx(8000 * 3 * math.pi)
    assert (part.displacement[top], part.peak_von_mises) == approx((1e6 / (200e9 * 3 * math.pi), 1e6 / (3 * math.pi)))


def cells(quad=9):
    """Each with Gmsh's type, and its physical group. The surface shares its number with a curve."""
    if quad == 4:
        return [
            (3, 1, QUAD9[:4]),
            *((2, 1, t[:3]) for t in TRIANGLES),
            *((1, 1, s[:2]) for s in BASE),
            *((1, 2, s[:2]) for s in TOP),
        ]
    return [
        (10 if quad == 9 else 16, 1, QUAD9[:quad]),
        *((9, 1, t) for t in TRIANGLES),
        *((8, 1, s) for s in BASE),
        *((8, 2, s) for s in TOP),
    ]


def gmsh(version, binary, listed, points=POINTS):
    def row(layout, *values):
        return struct.pack(f"<{layout}", *values) if binary else " ".join(map(str, values)).encode() + b"\n"

    def is_line(kind):
        return kind in (1, 8)

    if version == "2.2":
        nodes = b"%d\n" % len(points) + b"".join(row("iddd", n, *p) for n, p in enumerate(points.tolist(), 1))
        rows = [
            ((k, 1, 2, n) if binary else (n, k, 2)) + (g, g, *np.add(c, 1)) for n, (k, g, c) in enumerate(listed, 1)
        ]
        sections = {"Nodes": nodes, "Elements": b"%d\n" % len(rows) + b"".join(row("i" * len(r), *r) for r in rows)}
    else:
        entities = row("QQQQ", 0, 2, 1, 0) + b"".join(row("i6dQiQ", tag, *[0.0] * 6, 1, tag, 0) for tag in (1, 2, 1))
        nodes = (
            row("QQQQ", 1, 15, 1, 15)
            + row("iiiQ", 2, 1, 0, 15)
            + row("15Q", *range(1, 16))
            + row("45d", *points.ravel())
        )
        elements = row("QQQQ", len(listed), len(listed), 1, len(listed))
        for n, (kind, group, cell) in enumerate(listed, 1):
            elements += row("iiiQ", 2 - is_line(kind), group, kind, 1) + row("Q" * (1 + len(cell)), n, *np.add(cell, 1))
        sections = {"Entities": entities, "Nodes": nodes, "Elements": elements}
    head = {"MeshFormat": f"{version} {int(binary)} 8\n".encode() + row("i", 1) * binary}
    head["PhysicalNames"] = b'3\n1 1 "base"\n1 2 "top"\n2 1 "steel"'
    return b"".join(
        b"$%b\n%b\n$End%b\n" % (name.encode(), body, name.encode()) for name, body in (head | sections).items()
    )


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("quad", [4, 8, 9])
def test_gmsh(tmp_path, version, binary, quad):
    (tmp_path / "m.msh").write_bytes(gmsh(version, binary, cells(quad)))
    assert_is_the_ring(tmp_path / "m.msh")


def deck(kinds=("CAX8R", "CAX6"), sets="*NSET, NSET=base, GENERATE\n1, 5\n*Nset, nset=top\n11, 12, 13,\n14, 15"):
    quad, triangle = (int(next(filter(str.isdigit, kind))) for kind in kinds)
    lines = ["** a comment", "*NODE, NSET=Nall", *(f"{n}, {x}, {y}" for n, (x, y, _) in enumerate(POINTS, 1))]
    lines += [f"*ELEMENT, TYPE={kinds[0]}, ELSET=Left", "1, " + ",\n".join(str(n + 1) for n in QUAD9[:quad])]
    lines += [
        f"*element,type={kinds[1].lower()}",
        *(", ".join(map(str, [n, *np.add(t[:triangle], 1)])) for n, t in enumerate(TRIANGLES, 2)),
    ]
    return "\n".join([*lines, sets])


@pytest.mark.parametrize("kinds", [("CAX8R", "CAX6"), ("CAX4", "CAX3"), ("CPS4R", "CPE6M"), ("CPE8", "CPS3")])
def test_abaqus_element_types(tmp_path, kinds):
    (tmp_path / "m.inp").write_text(deck(kinds))
    assert_is_the_ring(tmp_path / "m.inp")


def test_abaqus_surfaces_includes_and_instances(tmp_path):
    surfaces = (
        "*SURFACE, NAME=base\nLEFT, S1\n2, S1\n*End Part\n*Assembly\n*Instance, name=P-1, part=P\n0., 5., "
        "0.\n*End Instance\n"
    )
    surfaces += "*Node\n1, 9, 9, 9\n*Nset, nset=ends, instance=P-1\n11, 12, 13, 14, 15\n"
    surfaces += "*Surface, type=NODE, name=top\nends, 1.\n*End Assembly"
    (tmp_path / "body.msh").write_text(deck(sets=surfaces))
    (tmp_path / "m.INP").write_text("*Part, name=P\n*INCLUDE, INPUT=body.msh")
    assert_is_the_ring(tmp_path / "m.INP")


def assembly(in_part, in_assembly):
    instance = '*End Part\n*Assembly\n*Node, nset=RP\n1, 9, 9, 9\n*Instance, name="P 1", part=P\n*End Instance\n'
    return "*Part, name=P\n" + deck(sets=f"{in_part}\n{instance}{in_assembly}\n*End Assembly")


WALL = "*Nset, nset=base\n1, 6, 11\n*Surface, name=TOP\n1, S4\n*Nset, nset=low, generate\n1, 5"
ON_TOP = '*Surface, name=top\n"P 1".Left, S3\n"P 1.3", S2'


@pytest.mark.parametrize(
    "text",
    [
        assembly(WALL, f'*Nset, nset=base, instance="P 1"\nlow\n{ON_TOP}'),
        assembly(WALL, f'*Nset, nset=base\n"P 1".low, RP, 11\n*Element, type=MASS, elset=m\n1, 1\n{ON_TOP}'),
        assembly(WALL, f'*Nset, nset=a, instance="P 1",\n generate\n1, 5\n*Nset, nset=base\na\n{ON_TOP}'),
        deck(
            sets="*Nset,\n** a remark\nnset=top,\n1, 2, 3, 4, 5\n*Surface, name=base, type=NODE\ntop\n"
            "*Nset, nset=a\n11, 12, 13, 14, 15\n*Surface, name=top, type=NODE,\na"
        ),
        deck(
            sets="*Surface, name=a\n1, S1\n*Surface, name=b\n2, S1\n*Surface, name=base, combine=UNION\na, b\n"
            "*Element, type=T2D2, elset=top\n7, 1, 11\n*Surface, name=top\n1, S3\n3, S2"
        ),
    ],
    ids=["same names", "qualified members", "continued", "set and surface", "combined"],
)
def test_abaqus_names_keep_to_their_scope_and_kind(tmp_path, text):
    (tmp_path / "m.inp").write_text(text)
    assert_is_the_ring(tmp_path / "m.inp")
    faces = ring(tmp_path / "m.inp").spec.section_of("p").faces
    assert ({"P 1.base", "P 1.TOP"} <= faces.keys()) == ("Assembly" in text)


def test_an_include_on_a_continued_line_is_read_and_listed(tmp_path):
    (tmp_path / "body, fine.txt").write_text(deck())
    (tmp_path / "m.inp").write_text('*Include,\n input="body, fine.txt"')
    assert_is_the_ring(tmp_path / "m.inp")
    assert [path.name for path in included_files(tmp_path / "m.inp")] == ["m.inp", "body, fine.txt"]


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_text_with_other_line_ends_and_encodings(tmp_path, version):
    text = gmsh(version, False, cells()).decode().replace("top", "верхний торец").replace("\n", "\r")
    (tmp_path / "m.msh").write_bytes(text.encode("cp1251"))
    assert_is_the_ring(tmp_path / "m.msh", top="верхний торец")


@pytest.mark.parametrize("binary", [False, True])
def test_gmsh_parametric_nodes(tmp_path, binary):
    rows = [(n, *point, n % 3, 1, *[0.5] * (n % 3)) for n, point in enumerate(POINTS.tolist(), 1)]
    packed = (struct.pack("<idddii" + "d" * row[4], *row) for row in rows)
    body = b"".join(packed) if binary else "\n".join(" ".join(map(str, row)) for row in rows).encode()
    data = gmsh("2.2", binary, cells())
    head, tail = data[: data.index(b"$Nodes")], data[data.index(b"$Elements") :]
    (tmp_path / "m.msh").write_bytes(head + b"$ParametricNodes\n15\n%b\n$EndParametricNodes\n" % body + tail)
    assert_is_the_ring(tmp_path / "m.msh")


def test_a_mesh_whose_axis_lies_along_x(tmp_path):
    (tmp_path / "m.msh").write_bytes(gmsh("2.2", False, cells(), POINTS[:, [1, 0, 2]] - [0.5, 0, 0]))
    assert_is_the_ring(tmp_path / "m.msh", axis="x", faces={"end": [[1, 0.5], [2, 0.5]]}, top="end")
    with pytest.raises(impactfem.InputError, match='state axis = "x"'):
        ring(tmp_path / "m.msh")


def _for_meshio(**data):
    blocks = [("quad8", [QUAD9[:8]]), ("triangle6", TRIANGLES), ("line3", BASE + TOP)]
    return meshio.Mesh(POINTS, blocks, **data)


def test_vtu_with_flags_on_nodes_or_numbers_on_lines(tmp_path):
    _for_meshio(point_data={"base": 1 * (POINTS[:, 1] == 0), "top": 1.0 * (POINTS[:, 1] == 1)}).write(
        tmp_path / "a.vtu"
    )
    assert_is_the_ring(tmp_path / "a.vtu")
    _for_meshio(cell_data={"gmsh:physical": [[1], [1, 1], [7, 7, 8, 8]]}).write(tmp_path / "b.vtu")
    assert_is_the_ring(tmp_path / "b.vtu", "7", "8")
    _for_meshio(point_sets={"base": np.arange(5), "top": np.arange(10, 15)}).write(tmp_path / "c.vtu")
    assert_is_the_ring(tmp_path / "c.vtu")


def test_med_groups_of_lines_and_of_nodes(tmp_path):
    mesh = _for_meshio(
        point_data={"point_tags": 3 * (POINTS[:, 1] == 1)}, cell_data={"cell_tags": [[-1], [-1, -1], [-2, -2, 0, 0]]}
    )
    mesh.point_tags, mesh.cell_tags = {3: ["top"]}, {-1: ["steel"], -2: ["base"]}
    mesh.write(tmp_path / "m.med")
    assert_is_the_ring(tmp_path / "m.med")
    # As Gmsh writes it: with nine-node quadrilaterals, and a family that is in no group.
    with h5py.File(tmp_path / "m.med", "r+") as file:
        (step,) = file["ENS_MAA/mesh"].values()
        del step["MAI/QU8"]
        step.create_dataset("MAI/QU9/NOD", data=np.add(QUAD9, 1)).attrs["NBR"] = 1
        file.create_group("FAS/mesh/ELEME/F_1D_7").attrs["NUM"] = -7
    assert_is_the_ring(tmp_path / "m.med")


def test_a_model_can_name_faces_and_refine(tmp_path):
    (tmp_path / "m.inp").write_text(deck(sets=""))
    assert_is_the_ring(tmp_path / "m.inp", faces={"base": [[1, 0], [2, 0]], "top": [[2, 1], [1, 1]]}, mesh_refinement=4)
    with pytest.raises(impactfem.InputError, match="from a node to a node"):
        ring(tmp_path / "m.inp", faces={"top": [[1, 1], [1.8, 1]]})


def _moved(node, to):
    points = POINTS.copy()
    points[node] = to
    return points


@pytest.mark.parametrize(
    "data, message",
    [
        (gmsh("2.2", False, [*cells(), (4, 1, [0, 1, 5, 6])]), "3-D mesh"),
        (gmsh("4.1", False, cells(), _moved(4, [2, 0, 0.3])), "xy plane"),
        (gmsh("2.2", False, cells(), POINTS - [1.5, 0, 0]), "negative radius -500 mm"),
        (gmsh("2.2", False, [(2, 1, [0, 1, 5]), (2, 1, [3, 4, 9])]), "2 separate bodies"),
        (gmsh("2.2", False, cells(), _moved(3, [1.75, 0.9, 0])), "inverted"),
        (gmsh("2.2", False, cells(4), _moved(4, [1.6, 0.9, 0])), "inverted or overlapping"),
        (gmsh("2.2", False, [(21, 1, list(range(10)))]), "type 21"),
        (gmsh("2.2", False, cells()[3:]), "no triangles"),
        (gmsh("4.1", True, cells())[:-60], "cut short"),
        (b"not a mesh", "not a sound Gmsh file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mesh_that_cannot_be_a_part_is_told_why(tmp_path, data, message):
    (tmp_path / "m.msh").write_bytes(data)
    with pytest.raises(impactfem.InputError, match=rf"parts\.p\.file: .*m\.msh .*{message}"):
        ring(tmp_path / "m.msh")


def test_a_missing_face_lists_those_there_are(tmp_path):
    (tmp_path / "m.inp").write_text(deck())
    with pytest.raises(impactfem.InputError, match=r"no face 'foot'. The part's faces are: base, top\."):
        ring(tmp_path / "m.inp", held=["foot"])


def test_a_fillet_of_straight_facets_is_warned_of(tmp_path):
    bar = impactfem.load(ROOT / "validation" / "cases" / "solids.toml", {"parts.bar.mesh_refinement": 0.4})
    mesh = build_structure(bar.spec, "bar").mesh
    meshio.Mesh(
        np.column_stack([mesh.nodes.real, mesh.nodes.imag, 0 * mesh.nodes.real]), [("triangle", mesh.elements[:, :3])]
    ).write(tmp_path / "m.vtu")
    faces = {"base": [[0, 0], [3e-3, 0]], "top": [[0, 0.018], [1.5e-3, 0.018]]}
    part = impactfem.analyse_part(ring(tmp_path / "m.vtu", faces=faces, held=["base"]), "p", forces={"top": 1e3})
    assert warns(part, "straight sides")
    assert not part.singular


@pytest.mark.parametrize("name", ["rod", "seat"])
def test_the_shipped_meshes_are_the_shipped_valves(tmp_path, name):
    drawn = build_structure(impactfem.load(MODELS / "latching-valve.toml").spec, name)
    (tmp_path / "m.msh").write_text(gmsh_text(drawn.mesh))
    for path in (tmp_path / "m.msh", ROOT / "meshes" / f"{name}.msh"):
        read = build_structure(ring(path, unit="mm").spec, "p")
        assert read.mass / 8000 == approx(drawn.mass / drawn.material.density, rel=1e-6)
        assert set(read.mesh.faces) == set(drawn.mesh.faces)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public meshes are not here")
@pytest.mark.parametrize(
    "name, volume",
    [
        ("axial.inp", math.pi * 0.099),
        ("square.msh", math.pi),
        ("t1.bin.msh", math.pi * 0.003),
        ("quad_append_raw_compress.vtu", 27 * math.pi),
    ],
)
def test_public_meshes_keep_every_element(name, volume):
    assert build_structure(ring(PUBLIC / name).spec, "p").mass == approx(8000 * volume, rel=1e-6)

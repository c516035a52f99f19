"""A part's mesh as a Gmsh 2.2 text file in millimetres, with its faces as physical curves."""

from impactfem.geometry.mesh import Mesh

_LINE3, _TRIANGLE6 = 8, 9


def gmsh_text(mesh: Mesh) -> str:
    """Return the text of the file. It is written here since meshio 5.3 writes unreadable text data under numpy 2."""
    groups = [(1, name, _LINE3, sides[:, [0, 2, 1]]) for name, sides in mesh.faces.items()]
    groups.append((2, "section", _TRIANGLE6, mesh.elements))
    names = [f'{dimension} {tag} "{name}"' for tag, (dimension, name, *_) in enumerate(groups, 1)]
    nodes = [f"{i} {point.real:.10g} {point.imag:.10g} 0" for i, point in enumerate(1e3 * mesh.nodes, 1)]
    cells = [(kind, 2, tag, tag, *row) for tag, (*_, kind, rows) in enumerate(groups, 1) for row in rows + 1]
    elements = [" ".join(map(str, (i, *cell))) for i, cell in enumerate(cells, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for section, rows in (("PhysicalNames", names), ("Nodes", nodes), ("Elements", elements)):
        lines += [f"${section}", str(len(rows)), *rows, f"$End{section}"]
    return "\n".join(lines) + "\n"

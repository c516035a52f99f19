"""A mesh as its file states it, before any check."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from impactfem.core.diagnostics import Diagnostic

SOLID = "is a 3-D mesh. Mesh the part's half section instead, with x as the radius and y along the axis."


class MeshFileError(ValueError):
    """What is wrong with a mesh, and the remedy. The caller adds the file's name."""


def unsupported(kind: object) -> MeshFileError:
    """Return the error for a type of element that cannot be used."""
    remedy = "Use triangles and quadrilaterals of the first or second order."
    return MeshFileError(f"holds elements of type {kind}. {remedy}")


@dataclass
class RawMesh:
    """Nodes and cells by the file's numbers. A cell lists its corners, then any mid-side nodes, then any centre."""

    nodes: dict[int, Sequence[float]] = field(default_factory=dict)
    cells: dict[int, Sequence[int]] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))  # by their end nodes
    node_sets: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    warnings: list[Diagnostic] = field(default_factory=list)

    def side(self, cell: int, index: int) -> tuple[int, int]:
        nodes = self.cells[cell]
        corners = 3 if len(nodes) in (3, 6) else 4
        return nodes[index % corners], nodes[(index + 1) % corners]

    def mark_sides(self, label: str, cell: int, bits: int) -> None:
        """Add to a named boundary that scikit-fem has stored as cell data, with a bit for each side."""
        if label.startswith("skfem:b:") and cell in self.cells:
            self.curves[label.removeprefix("skfem:b:")] += [self.side(cell, k) for k in range(4) if bits >> k & 1]

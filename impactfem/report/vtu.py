"""A part's mesh and fields as a VTU file."""

from pathlib import Path

import numpy as np

from impactfem.analysis.results import StressField
from impactfem.solid.elasticity import largest_principal, von_mises


def write_field(path: Path, field: StressField) -> None:
    """Write the displacements and the stresses, in SI units, for ParaView."""
    import meshio

    data = {f"stress_{name}": field.stress[:, i] for i, name in enumerate(("rr", "zz", "hoop", "rz"))}
    data |= {"von_mises": von_mises(field.stress), "largest_principal": largest_principal(field.stress)}
    points, displacement = (np.pad(values, [(0, 0), (0, 1)]) for values in (field.points, field.displacement))
    meshio.Mesh(points, [("triangle6", field.triangles)], data | {"displacement": displacement}).write(path)

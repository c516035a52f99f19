"""Axisymmetric linear elasticity on a scikit-fem basis.

Unknowns are (u_r, u_z) at each node, interleaved. Stresses are (σ_rr, σ_zz, σ_θθ, σ_rz), from the strains
ε_rr = ∂u_r/∂r, ε_zz = ∂u_z/∂z, ε_θθ = u_r/r and γ_rz = ∂u_r/∂z + ∂u_z/∂r.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse
from skfem import Basis, ElementTriP2, MeshTri2

from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh

RADIAL, AXIAL = 0, 1
LoadKind = Literal["force", "radial force", "pressure", "contact force"]


class Load(NamedTuple):
    """One newton on a face, upward or outward, or one pascal pressing on it.

    A contact force is upward too, and is spread as its `pattern` says, which is a ContactPattern.
    """

    face: str
    kind: LoadKind = "force"
    pattern: Any = None


@dataclass(frozen=True)
class Elastic:
    """An isotropic, linear elastic material, in SI."""

    modulus: float
    poisson_ratio: float
    density: float

    def hooke(self) -> Array:
        shear = self.modulus / (2 * (1 + self.poisson_ratio))
        lame = 2 * shear * self.poisson_ratio / (1 - 2 * self.poisson_ratio)
        return lame * np.outer([1, 1, 1, 0], [1, 1, 1, 0]) + shear * np.diag([2, 2, 2, 1])


def shape_functions(basis: Basis) -> tuple[Array, Array, Array]:
    """Return the shape functions' values, the strain operator (B matrix) and the radius, by element and point."""
    values = np.stack([np.asarray(function[0]) for function in basis.basis], axis=-1)
    d_dr, d_dz = np.stack([function[0].grad for function in basis.basis], axis=-1)
    radius = np.asarray(basis.global_coordinates())[0]
    on_axis = radius[..., None] <= 1e-9 * radius.max()
    strain = np.zeros((*radius.shape, 4, 12))
    strain[..., 0, RADIAL::2] = strain[..., 3, AXIAL::2] = d_dr
    strain[..., 1, AXIAL::2] = strain[..., 3, RADIAL::2] = d_dz
    # On the axis u_r/r tends to ∂u_r/∂r.
    strain[..., 2, RADIAL::2] = np.where(on_axis, d_dr, values / np.where(on_axis, 1, radius[..., None]))
    return values, strain, radius


def dofs_of(nodes: Array, width: int) -> Array:
    """Return the degrees of freedom of each row of nodes, with `width` of them to a node."""
    return (width * nodes[..., None] + np.arange(width)).reshape(len(nodes), -1)


def assemble_sparse(blocks: Array, rows: Array, columns: Array) -> sparse.csr_array:
    """Sum element matrices into a sparse matrix, at these rows and columns."""
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    return sparse.coo_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocsr()


def assemble(mesh: Mesh, curved: MeshTri2, material: Elastic) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Assemble the stiffness and the mass matrix. One batch of all elements is several times quicker than a form."""
    basis = Basis(curved, ElementTriP2(), intorder=5)
    values, strain, radius = shape_functions(basis)
    volume = 2 * np.pi * radius * basis.dx
    stress = (material.hooke() @ strain * volume[..., None, None]).reshape(len(volume), -1, 12)
    stiffness = strain.reshape(stress.shape).transpose(0, 2, 1) @ stress
    mass = material.density * values.transpose(0, 2, 1) @ (values * volume[..., None])
    unknowns = dofs_of(mesh.elements, 2)
    scalar_mass = assemble_sparse(mass, mesh.elements, mesh.elements)
    return assemble_sparse(stiffness, unknowns, unknowns), sparse.kron(scalar_mass, sparse.eye_array(2), format="csr")


def stress_operator(mesh: Mesh, curved: MeshTri2, material: Elastic) -> sparse.csr_array:
    """Return the matrix from displacements to four stresses at each node. Gauss points would read a fillet 2% low."""
    element = ElementTriP2()
    _, strain, _ = shape_functions(Basis(curved, element, quadrature=(element.doflocs.T, np.ones(6))))
    weight = 1 / np.bincount(mesh.elements.ravel())[mesh.elements]
    blocks = (material.hooke() @ strain * weight[..., None, None]).reshape(-1, 24, 12)
    return assemble_sparse(blocks, dofs_of(mesh.elements, 4), dofs_of(mesh.elements, 2))


def load_vector(mesh: Mesh, load: Load) -> Array:
    """Return the nodal forces of a unit load. They also give the displacement that it works through."""
    return load.pattern.nodal_forces(mesh) if load.pattern else _even_load(mesh, load)


@cached_on
def _even_load(mesh: Mesh, load: Load) -> Array:
    """Return the nodal forces of a load that is spread evenly over its face.

    A radial force on a wall's end is a shear, so it falls to zero at both skins: an even one would contradict the free
    surfaces there, and the corner stress would never converge.
    """
    s, weights = np.polynomial.legendre.leggauss(3)
    values = np.array([s * (s - 1) / 2, 1 - s**2, s * (s + 1) / 2])
    sides, vector = mesh.faces[load.face], np.zeros((len(mesh.nodes), 2))
    points = mesh.nodes[sides]
    radius = (points @ values).real
    inward = 2j * np.pi * radius * (points @ np.array([s - 0.5, -2 * s, s + 0.5])) * weights  # the area, as a vector
    if load.kind == "pressure":
        np.add.at(vector, sides, np.stack([inward.real @ values.T, inward.imag @ values.T], axis=-1))
        return vector.ravel()
    area, is_radial = np.abs(inward), load.kind == "radial force"
    if is_radial and np.ptp(points.real) > np.ptp(points.imag):
        area *= (radius - points.real.min()) * (points.real.max() - radius)
    np.add.at(vector[:, RADIAL if is_radial else AXIAL], sides, area @ values.T)
    return vector.ravel() / vector.sum()


def face_load(mesh: Mesh, face: str) -> Array:
    """Return the nodal forces of one newton upward on a face."""
    return load_vector(mesh, Load(face))


def von_mises(stress: Array) -> Array:
    """Return the von Mises stress, of stresses whose second axis holds the four components."""
    rr, zz, hoop, rz = np.moveaxis(stress, 1, 0)
    return np.sqrt(0.5 * ((rr - zz) ** 2 + (zz - hoop) ** 2 + (hoop - rr) ** 2) + 3 * rz**2)


def largest_principal(stress: Array) -> Array:
    """Return the largest principal stress, of stresses whose second axis holds the four components."""
    rr, zz, hoop, rz = np.moveaxis(stress, 1, 0)
    return np.maximum((rr + zz) / 2 + np.sqrt((rr - zz) ** 2 / 4 + rz**2), hoop)

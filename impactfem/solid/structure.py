"""A meshed, supported part: its static response and its natural modes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh, splu

from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh
from impactfem.geometry.mesher import mesh_section
from impactfem.geometry.outline import Outline
from impactfem.geometry.skfem_mesh import for_skfem
from impactfem.solid.elasticity import AXIAL, RADIAL, Elastic, Load, assemble, load_vector, stress_operator


@dataclass(frozen=True)
class Supports:
    """The faces of a part that are fixed along z (`held`), or in both directions (`clamped`)."""

    held: tuple[str, ...] = ()
    clamped: tuple[str, ...] = ()
    # A face whose mean radius a cone prescribes. The modes keep it fixed, and `lip_constraint_mode` moves it.
    cone_face: str | None = None


def factorised(matrix: sparse.csr_array) -> SuperLU:
    """Factorise a matrix that is symmetric, or nearly so, and needs no pivoting."""
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class Structure:
    """A part's finite-element model. A free part is solved with inertia relief: a load's resultant accelerates it."""

    def __init__(self, section: Outline | Mesh, material: Elastic, supports: Supports, refinement: float = 1.0) -> None:
        self.section, self.material, self.supports, self.refinement = section, material, supports, refinement
        self.mesh = mesh_section(section, refinement)
        curved = for_skfem(self.mesh)
        self.stiffness, self.mass_matrix = assemble(self.mesh, curved, material)
        self.is_free = not (supports.held or supports.clamped)
        self.translation = np.tile([0.0, 1.0], len(self.mesh.nodes))
        self.weight = self.mass_matrix @ self.translation
        self.mass = float(self.weight @ self.translation)
        self._stress = stress_operator(self.mesh, curved, material)
        self._unknowns = np.flatnonzero(~self.supported().ravel())
        self._factor = factorised(self.stiffness[self._unknowns][:, self._unknowns])
        self._modes: dict[int, tuple[Array, Array]] = {}
        self.lip_constraint_mode: Array | None = None  # the displacements when the cone's face widens by one metre
        if supports.cone_face:
            self.outward = load_vector(self.mesh, Load(supports.cone_face, "radial force"))
            widened = self.solve_static(self.outward)
            self.radial_flexibility = float(self.outward @ widened)
            self.lip_constraint_mode = widened / self.radial_flexibility

    def supported(self) -> Array:
        """Return a mask of the fixed degrees of freedom, by node and direction."""
        fixed = np.zeros((len(self.mesh.nodes), 2), dtype=bool)
        fixed[self.mesh.nodes.real == 0, RADIAL] = True
        for face in self.supports.held:
            fixed[self.mesh.faces[face], AXIAL] = True
        for face in self.supports.clamped:
            fixed[self.mesh.faces[face]] = True
        if self.is_free:
            fixed[np.argmax(self.weight) // 2, AXIAL] = True  # takes no force, once the load is balanced
        return fixed

    def apply_inertia_relief(self, load: Array) -> Array:
        """Add the inertia forces that balance the load's resultant on a free part."""
        return load - np.multiply.outer(self.weight, load[AXIAL::2].sum(axis=0) / self.mass) if self.is_free else load

    def centred(self, displacement: Array) -> Array:
        """Count a free part's displacements from its centre of mass."""
        if not self.is_free:
            return displacement
        return displacement - np.multiply.outer(self.translation, self.weight @ displacement / self.mass)

    def solve_static(self, load: Array) -> Array:
        """Return the static elastic displacements under a load vector, or under each column of several."""
        displacement = np.zeros_like(load)
        displacement[self._unknowns] = self._factor.solve(self.apply_inertia_relief(load)[self._unknowns])
        displacement = self.centred(displacement)
        if self.lip_constraint_mode is not None:
            displacement -= np.multiply.outer(self.lip_constraint_mode, self.outward @ displacement)
        return displacement

    def stress(self, displacement: Array) -> Array:
        """Return the stresses by node and component, and by column if there are several."""
        return (self._stress @ displacement).reshape(-1, 4, *displacement.shape[1:])

    def stress_rows(self, nodes: Array) -> sparse.csr_array:
        """Return the matrix from displacements to four stresses at each of these nodes."""
        return self._stress[(4 * nodes[:, None] + np.arange(4)).ravel()]

    @property
    def unknowns(self) -> int:
        return len(self._unknowns)

    @property
    def max_modes(self) -> int:
        """The most modes that the mesh can resolve, with enough unknowns to a wave."""
        return max(len(self._unknowns) // 6, 1)

    def modes(self, count: int) -> tuple[Array, Array]:
        """Return the lowest elastic modes: angular frequencies, and shapes of unit modal mass as columns.

        They come from the first set that was solved if that holds them, so later requests change nothing.
        """
        solved = next(iter(self._modes), count)
        if (solved := max(solved, count)) not in self._modes:
            self._modes[solved] = self._lowest(solved)
        frequencies, shapes = self._modes[solved]
        return frequencies[:count], shapes[:, :count]

    def _lowest(self, count: int) -> tuple[Array, Array]:
        start = self.solve_static(self.mass_matrix @ np.random.default_rng(0).standard_normal(len(self.weight)))
        flexibility = LinearOperator(self.stiffness.shape, self.solve_static, dtype=float)
        options = {"ncv": min(max(2 * count + 1, 20), self.unknowns - 1), "v0": start, "tol": 1e-6}
        squares, shapes = eigsh(self.stiffness, count, self.mass_matrix, sigma=0, OPinv=flexibility, **options)
        order = np.argsort(squares)
        return np.sqrt(squares[order]), shapes[:, order]

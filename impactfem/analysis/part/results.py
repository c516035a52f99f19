"""What `analyse_part` returns."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from impactfem.analysis.plastic.static_load import SteadyYielding
from impactfem.analysis.results import Place, StressField, StressHistory
from impactfem.core.io.output_folder import write_new
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.fatigue.results import CountedCycles, Life
from impactfem.geometry.io.gmsh_writer import gmsh_text
from impactfem.model.loading import Model
from impactfem.solid.abaqus_export import deck_text
from impactfem.solid.load_history import LoadHistory
from impactfem.solid.structure import Structure


@dataclass(frozen=True)
class PartReport(Output):
    """What `analyse_part` returns, in SI. Without a load the stresses are None, and only a history gives a life."""

    name: str
    material: str
    mass: float
    frequencies: tuple[float, ...]
    elements: int
    warnings: tuple[str, ...]
    peak_von_mises: float | None
    peak_principal: float | None
    peak_place: Place | None
    section_stress: float | None
    singular: bool
    mesh_error: float | None
    displacement: dict[str, float | None]
    stiffness: dict[str, float]
    stress_field: StressField = array_field()
    load_history: LoadHistory = array_field()
    _structure: Structure = array_field()
    nominal_stress: float | None = None
    stress_concentration: float | None = None
    peak_time: float | None = None
    modes: int | None = None
    mode_error: float | None = None
    life: Life | None = None
    critical_point: Place | None = None
    critical_direction: str | None = None
    permanent_set: dict[str, float | None] | None = None
    plastic: SteadyYielding | None = None
    stress_history: StressHistory | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)
    counted_cycles: CountedCycles | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)
    _model: Model | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)

    def write_deck(self, path: str | PathLike[str]) -> None:
        """Write a CalculiX or Abaqus deck of the part under these loads. An existing file is refused."""
        hardening = self.plastic.hardening if self.plastic else None
        write_new(Path(path), deck_text(self.name, self._structure, self.load_history, hardening))

    def write_mesh(self, path: str | PathLike[str]) -> None:
        """Write the mesh as a Gmsh file in millimetres. An existing file is refused."""
        write_new(Path(path), gmsh_text(self._structure.mesh))

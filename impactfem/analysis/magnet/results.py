"""What `analyse_magnet` returns."""

from dataclasses import dataclass

from impactfem.core.output import Output, array_field
from impactfem.core.types import Array
from impactfem.magnetics.field.drawing import MagnetDrawing
from impactfem.magnetics.field.solver import FieldSolution, FieldSolver
from impactfem.model.loading import Model


@dataclass(frozen=True)
class PartInField:
    """How hard a part is worked. The figures are those that a thirtieth of its volume exceeds."""

    flux_density: float | None  # of a soft part
    saturated: bool | None  # of a part with a B-H curve
    reverse_field: float | None  # of a permanent magnet


@dataclass(frozen=True)
class FieldPoint:
    """The field at one travel and one current for each coil. The errors are estimated, in N and Wb."""

    travel: float
    currents: dict[str, float]
    force: float
    flux_linkages: dict[str, float]
    force_error: float
    flux_linkage_error: float
    elements: int
    parts: dict[str, PartInField]
    solver: FieldSolver = array_field()
    solution: FieldSolution = array_field()


@dataclass(frozen=True)
class CoilCurves:
    """The pull and the coil's flux linkage, by current and then by travel, with any other coil open."""

    currents: list[float]
    force: list[list[float]]
    flux_linkage: list[list[float]]
    table: Array = array_field()  # rows of travel, current, flux linkage and pull, over the whole map


@dataclass(frozen=True)
class MapSummary:
    """The whole map. Its errors are relative, at a given current. `gap` and `direction` are for a drive of kind map."""

    travels: list[float]
    coils: dict[str, CoilCurves]
    error: float
    mesh_error: float
    grid_error: float
    coenergy_error: float
    solutions: int
    gap: float
    direction: str


@dataclass(frozen=True)
class CoilReport:
    turns: float
    resistance: float  # at its temperature
    fill_factor: float


@dataclass(frozen=True)
class MagnetReport(Output):
    """What `analyse_magnet` returns, in SI: `force` and `flux_linkage` for one point, or else `map`."""

    name: str
    force: float | None
    flux_linkage: float | None
    coils: dict[str, CoilReport]
    points: tuple[FieldPoint, ...]
    map: MapSummary | None
    warnings: tuple[str, ...]
    drawing: MagnetDrawing = array_field()
    _model: Model = array_field()

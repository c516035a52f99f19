"""From a model and its reduced parts to the flat arrays of the equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from impactfem.core.types import Array
from impactfem.dynamics.dampers import DamperLaw, damper_law
from impactfem.dynamics.link_records import link_records, piece_records
from impactfem.dynamics.phases import Phase, phases_of
from impactfem.dynamics.system import arrays
from impactfem.dynamics.system.arrays import System
from impactfem.dynamics.system.dofs import DofMap
from impactfem.dynamics.system.skyline import skyline
from impactfem.magnetics.flux_tables import FluxMap, flux_map_of
from impactfem.model.drives import ForceTableDrive, MapDrive, PolarisedDrive
from impactfem.model.field_types import FRAME
from impactfem.model.schema import ModelSpec, body_of
from impactfem.solid.reduction import ReducedPart

_VACUUM = 4e-7 * math.pi
_SLOWEST_SCALE = 0.01  # m/s: tolerances follow the fastest speed so far, but not below this
_SLOWEST_PACE = 1e3  # rad/s, likewise for turning a speed's tolerance into a position's
_NO_MAP = FluxMap(np.zeros(0), np.zeros(0), np.zeros((0, 0, 0, 0, 0)), 0.0)


@dataclass(frozen=True)
class AssembledModel:
    """A model ready to run. A simulation works on a copy of `system`."""

    model: ModelSpec
    dofs: DofMap
    system: System
    links: dict[str, int]
    dampers: dict[str, DamperLaw]
    flux_map: FluxMap
    phases: dict[str, list[Phase]]
    scales: Array  # see Workspace
    profile: Array  # the first column of each row of the implicit step's matrix

    def deformation_columns(self, part: str) -> list[int]:
        """Where a log keeps the coordinates that go with the part's `displacements`."""
        rigid, modal = len(self.dofs.rigid), self.dofs.modal[part]
        cones = [body_of(c.below) for c in self.model.contacts.values() if self.model.seat_at(c.below)]
        slides = [len(self.system.coordinates) + k for k, seat in enumerate(cones) if seat == part]
        return [index - rigid for index in (*range(modal.start, modal.stop), *slides)]


def assemble(model: ModelSpec, parts: Mapping[str, ReducedPart]) -> AssembledModel:
    dofs = DofMap(model, parts)
    dampers = {name: damper_law(model, name) for name in model.dampers}
    named_links = link_records(model, dofs, dampers)
    links, frictions = np.array(list(named_links.values()), arrays.LINK), _frictions(model, dofs)
    flux_map = flux_map_of(model.drive) if isinstance(model.drive, MapDrive | ForceTableDrive) else _NO_MAP
    drive, coils, flux_scale = _drive(model, dofs, flux_map)
    terms, coordinates = dofs.terms(), dofs.coordinates
    link_ports, friction_ports = (
        port_matrix(terms, links, len(coordinates)),
        port_matrix(terms, frictions, len(coordinates)),
    )
    coordinates["row"], profile = _narrow_profile(sparse.vstack([link_ports, friction_ports]))
    clock = np.zeros(1, arrays.CLOCK)
    clock["tolerance"], clock["gravity"], clock["speed"] = model.solver.tolerance, model.gravity, _SLOWEST_SCALE
    clock["rigid"], clock["worth"] = len(dofs.rigid), _implicit_cost(profile, len(terms))
    stuck = skyline(_profile_of(abs(friction_ports) @ abs(friction_ports).T))
    pace = np.sqrt((coordinates["stiffness"] + link_ports.power(2).T @ links["slope"]) * coordinates["mobility"])
    scales = np.concatenate([1 / np.maximum(pace, _SLOWEST_PACE), np.ones(len(pace)), [flux_scale] * arrays.EXTRAS])
    tables = flux_map.gaps, flux_map.currents, flux_map.patches
    system = System(clock, coordinates, terms, links, piece_records(dampers), frictions, stuck, drive, coils, *tables)
    names = {name: index for index, name in enumerate(named_links)}
    phases = {stroke.name: phases_of(stroke) for stroke in model.strokes}
    return AssembledModel(model, dofs, system, names, dampers, flux_map, phases, scales, profile)


def port_matrix(terms: Array, ports: Array, coordinates: int) -> sparse.csr_array:
    """A row for each port. Their terms lie one after another."""
    ends = np.append(ports["first"], ports["last"][-1] if len(ports) else 0).astype(np.int64)
    own = terms[ends[0] : ends[-1]]
    return sparse.csr_array(
        (own["factor"].copy(), own["index"].astype(np.int64), ends - ends[0]), (len(ports), coordinates)
    )


def _profile_of(pattern: sparse.csr_array) -> Array:
    first, entries = np.arange(pattern.shape[0]), pattern.tocoo()
    np.minimum.at(first, entries.row, entries.col)
    return first


def _narrow_profile(ports: sparse.csr_array) -> tuple[Array, Array]:
    """An order of the coordinates that keeps a chain's matrix banded, however its bodies are listed."""
    pattern = sparse.csr_array(abs(ports).T @ abs(ports))
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    return np.argsort(order), _profile_of(pattern[order][:, order])


def _implicit_cost(profile: Array, terms: int) -> float:
    """About what an implicit step costs, in explicit steps."""
    return 3 + float((np.arange(len(profile)) - profile).sum()) / (len(profile) + terms)


def _frictions(model: ModelSpec, dofs: DofMap) -> Array:
    records = np.zeros(len(model.friction), arrays.FRICTION)
    for record, friction in zip(records, model.friction.values(), strict=True):
        record["first"], record["last"] = dofs.port(friction.on, friction.against)
        record["static"], record["sliding"] = friction.static, friction.sliding
        record["state"] = arrays.STUCK if friction.static else 1
    return records


def _drive(model: ModelSpec, dofs: DofMap, flux_map: FluxMap) -> tuple[Array, Array, float]:
    """The drive's record, its coils' records, and the scale of its flux."""
    record, drive = np.zeros(1, arrays.DRIVE), model.drive
    coils = np.zeros(len(drive.coils) if drive else 0, arrays.COIL)
    if drive is None:
        return record, coils, 1.0
    record["first"], record["last"] = dofs.port(*(drive.on, FRAME)[:: drive.sign])
    coils["resistance"] = [coil.working_resistance for coil in drive.coils.values()]
    if not isinstance(drive, PolarisedDrive):
        record["kind"], record["upper_gap"], record["inductive"] = arrays.MAP, drive.gap, flux_map.linkage_scale > 0
        return record, coils, flux_map.linkage_scale or 1.0
    coils["turns"] = [coil.turns for coil in drive.coils.values()]
    coils["lower"] = [coil.side == "lower" for coil in drive.coils.values()]
    air = 1 / (_VACUUM * drive.pole_area)
    record["kind"], record["upper_gap"], record["lower_gap"] = arrays.POLARISED, drive.upper_gap, drive.lower_gap
    record["air"], record["iron"] = air, drive.iron_reluctance
    record["mmf"], record["magnet"] = drive.magnet_mmf, drive.magnet_reluctance
    record["knee"] = (drive.saturation or 0) * drive.pole_area
    record["saturated"] = drive.iron_reluctance * (drive.iron_permeability - 1)
    # Flux shifts from one gap to the other against both sides' reluctance, whose sum does not change with travel.
    record["eddy"] = drive.eddy_lag * (drive.iron_reluctance + air * (drive.upper_gap + drive.lower_gap) / 2)
    return record, coils, drive.pole_area  # the flux at one tesla

"""Reading a stroke's result off the simulation that has just finished it."""

from collections.abc import Iterator

import numpy as np

from impactfem.core.types import Array
from impactfem.dynamics.arrivals import Touch, find_arrival
from impactfem.dynamics.end_stops import CLOSED_GAP, holds, is_driven, stops, target_stops
from impactfem.dynamics.results import BodyState, CoilResult, EnergyBalance, History, Impact, LinkForces, StrokeResult
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.arrays import ENERGIES, LOGGED_SPEED
from impactfem.magnetics.circuits.switching import COIL_ENERGIES
from impactfem.model.forces.base import OPEN


def latches(simulation: Simulation) -> list[str]:
    """Return the driven body's stops that are closed at the stroke's start."""
    openings = stops(simulation.assembled, simulation.stroke, simulation.opening_links)
    return [name for name, opening in openings.items() if opening <= CLOSED_GAP]


def stroke_targets(simulation: Simulation) -> list[str]:
    return target_stops(simulation.assembled, simulation.stroke, simulation.opening_links)


def _stays_latched(simulation: Simulation) -> bool | None:
    closed = [simulation.assembled.links[name] for name in latches(simulation)]
    if not (closed and holds(simulation.assembled, simulation.stroke)):
        return None
    return bool((simulation.system.links["max_opening"][closed] <= CLOSED_GAP).all())


def _impacts(simulation: Simulation) -> tuple[dict[str, tuple[Impact, ...]], dict[str, list[Touch]]]:
    """Return each contact's impacts, and the same as touches."""
    assembled, recorder = simulation.assembled, simulation.recorder
    names = {assembled.links[name]: name for name in assembled.model.one_sided}
    rows = np.concatenate(recorder.impacts).tolist()
    del recorder.impacts[1:]
    for index in names:
        link = simulation.system.links[index]
        if link["state"] != OPEN and link["touch_time"] >= 0 and link["entry_speed"] > LOGGED_SPEED:
            time, speed, peak = (float(link[field]) for field in ("touch_time", "entry_speed", "touch_peak"))
            rows.append((time, speed, None, peak, None, float(link["entry_rebound"]), index))
    impacts: dict[str, list[Impact]] = {name: [] for name in names.values()}
    touches: dict[str, list[Touch]] = {name: [] for name in impacts}
    for *values, rebound_height, index in (row for row in rows if row[-1] in names):
        impacts[names[index]].append(Impact(*values))
        touches[names[index]].append(Touch(values[0], rebound_height))
    return {name: tuple(each) for name, each in impacts.items()}, touches


def _history(simulation: Simulation) -> History:
    assembled, model = simulation.assembled, simulation.assembled.model
    times, values = simulation.recorder.take_history()
    groups = (assembled.dofs.rigid, assembled.dofs.rigid, [*assembled.links, *model.friction])
    columns: Iterator[Array] = iter(values.T if values.shape[1] else ())
    positions, velocities, forces, currents = (
        dict(zip(names, columns, strict=False)) for names in (*groups, model.drive.coils if model.drive else ())
    )
    bands = {name: forces.pop(name) for name in assembled.dofs.bands if name in forces}
    return History(times, positions, velocities, forces, currents, next(columns, None) if model.drive else None, bands)


def _energy(simulation: Simulation) -> tuple[EnergyBalance, float]:
    applied, drive, dissipated = simulation.energies[:ENERGIES].tolist()
    balance = EnergyBalance(simulation.opening_energy, applied, drive, dissipated, simulation.energy())
    available = balance.initial + float(simulation.solver["max_work"])
    unexplained = balance.initial + applied + drive - dissipated - balance.final
    return balance, abs(unexplained) / max(available, 1e-15)


def _link_forces(simulation: Simulation) -> dict[str, LinkForces]:
    assembled, system, forces = simulation.assembled, simulation.system, {}
    for name in assembled.model.links:
        link, pressure_at = system.links[assembled.links[name]], assembled.setups[name].pressure_at
        highest, lowest, final = (float(link[field]) for field in ("max_force", "min_force", "total_force"))
        forces[name] = LinkForces(highest, lowest, final, pressure_at(link["max_band_force"]) if pressure_at else None)
    for name, friction in zip(assembled.model.friction, system.frictions, strict=True):
        forces[name] = LinkForces(*(float(friction[field]) for field in ("max_force", "min_force", "force")))
    return forces


def _coils(simulation: Simulation) -> dict[str, CoilResult]:
    drive, coils = simulation.assembled.model.drive, simulation.system.circuit.coils
    peaks = np.maximum(np.abs(coils["max_current"]), np.abs(coils["min_current"]))
    energies = simulation.energies[ENERGIES:].reshape(-1, COIL_ENERGIES)
    rows = np.column_stack([peaks, coils["peak_time"], coils["current"], energies]).tolist()
    return {name: CoilResult(*row) for name, row in zip(drive.coils if drive else (), rows, strict=True)}


def stroke_metrics(simulation: Simulation) -> StrokeResult:
    """Return the result of the stroke that has just ended."""
    assembled, system = simulation.assembled, simulation.system
    energy, energy_error = _energy(simulation)
    links, (impacts, touches) = dict(zip(assembled.links, system.links, strict=True)), _impacts(simulation)
    arrival, has_target = find_arrival(simulation, touches), bool(stroke_targets(simulation))
    seal, latched = links.get(assembled.model.seal_link or ""), _stays_latched(simulation)
    return StrokeResult(
        duration=simulation.stroke.duration,
        finishes=arrival.reaches_target if has_target and is_driven(assembled, simulation.stroke) else None,
        operating_time=arrival.time,
        ends_at=arrival.ends_at,
        bounce=arrival.bounce,
        release=arrival.release,
        lift=None if seal is None else max(0.0, -float(seal["compression"])),
        peak_lift=None if seal is None else max(0.0, float(seal["max_opening"])),
        sealing_force=None if seal is None else float(seal["total_force"]),
        stays_latched=latched,
        energy_error=energy_error,
        energy=energy,
        bodies={
            name: BodyState(float(simulation.positions[index]), float(simulation.velocities[index]))
            for name, index in assembled.dofs.rigid.items()
        },
        links=_link_forces(simulation),
        impacts=impacts,
        history=_history(simulation),
        coils=_coils(simulation),
    )

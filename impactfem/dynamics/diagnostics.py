"""Warnings about a stroke: where it did not do what a stroke should, or left the range of a law."""

from collections.abc import Iterator

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.dynamics.end_stops import CLOSED_GAP, driven_body, is_pulsed, left_on, releases
from impactfem.dynamics.results import StrokeResult
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.stroke_metrics import latches, stroke_targets
from impactfem.dynamics.system.arrays import LOGGED_SPEED
from impactfem.model.forces.contact import Contact
from impactfem.model.schema import body_of

_ENERGY_ERROR = 1e-3
_IDLE = 1e-4
_JAMMED = 1e-6  # m; a valve's springs press a metal contact far less
_RINGING = 0.06  # of the sealing force, from trough to crest


def stroke_diagnostics(simulation: Simulation, result: StrokeResult) -> list[Diagnostic]:
    """Return every warning about the stroke that has just ended."""
    system, solver = simulation.system, simulation.solver
    warnings = [*_arrival(simulation, result), *_latch(simulation, result)]
    for setup, link in zip(simulation.assembled.setups.values(), system.links, strict=True):
        warnings += setup.diagnose(link)
    warnings += [
        *drive_diagnostics(simulation),
        *_drivers(simulation),
        *_trapped_flux(simulation),
        *_overlaps(simulation),
    ]
    # In a stroke where nothing happens, the error is a fraction of next to no energy.
    negligible = _IDLE * solver["speed_scale"] ** 2 * system.coordinates["mass"].min()
    if result.energy_error > _ENERGY_ERROR and result.energy.initial + solver["max_work"] >= negligible:
        message = f"{result.energy_error:.2%} of the energy is unexplained. Tighten solver.tolerance."
        warnings.append(Diagnostic("energy-unexplained", message))
    return [warning.prefixed(f"Stroke '{simulation.stroke.name}'") for warning in dict.fromkeys(warnings)]


def _unfinished(simulation: Simulation) -> Diagnostic:
    assembled, stroke, closed = simulation.assembled, simulation.stroke, latches(simulation)
    remedy = "Strengthen the return spring" if releases(assembled, stroke) else "Raise the voltage or force"
    problem = f"does not finish: '{stroke_targets(simulation)[0]}' is never reached"
    if closed and all(simulation.system.links["max_opening"][assembled.links[name]] <= CLOSED_GAP for name in closed):
        problem = f"'{driven_body(assembled.model, stroke)}' never leaves '{closed[0]}': what drives it is too weak "
        problem += "to unlatch it in this time, or pushes the wrong way"
    return Diagnostic("stroke-unfinished", f"{problem}. {remedy}, or lengthen the stroke.", "critical")


def _arrival(simulation: Simulation, result: StrokeResult) -> Iterator[Diagnostic]:
    assembled, stroke, openings = simulation.assembled, simulation.stroke, -simulation.system.links["compression"]
    stays_there = not is_pulsed(assembled, stroke)
    if result.finishes is False:
        yield _unfinished(simulation)
    elif result.finishes and stays_there and openings[assembled.links[result.ends_at or ""]] > CLOSED_GAP:
        problem = f"'{result.ends_at}' is reached, but is open again at the end"
        yield Diagnostic("stop-reopens", f"{problem}. Lengthen the stroke, or check what holds it.")
    elif result.finishes and _still_strikes(result):
        message = "the parts are still striking at its end, so later blows are missed. Lengthen the stroke."
        yield Diagnostic("still-striking", message)
    elif result.sealing_force and len(time := result.history.time):
        late = result.history.forces[assembled.model.seal_link or ""][time >= 0.9 * result.duration]
        turns = np.diff(late).min(initial=0) < 0 < np.diff(late).max(initial=0)
        if turns and np.ptp(late) > _RINGING * late.mean() and not (stroke.shock or stroke.vibration):
            problem = f"the sealing force still swings from {late.min():.3g} to {late.max():.3g} N at its end"
            yield Diagnostic("seal-still-ringing", f"{problem}. Lengthen the stroke.")


def _drivers(simulation: Simulation) -> Iterator[Diagnostic]:
    """Warn where a coil's driver could not do what its settings ask."""
    drive = simulation.assembled.model.drive
    coils = dict(zip(drive.coils if drive else (), simulation.system.circuit.coils, strict=True))
    for name, supply in simulation.stroke.voltages.items():
        coil, level = coils[name], abs(supply.level or 0)
        if supply.peak and not coil["has_peaked"]:
            steady = abs(supply.boost or level) / coil["resistance"]
            remedy = "Lengthen the pulse or raise boost" if steady > supply.peak else "Raise boost"
            yield Diagnostic(
                "peak-not-reached",
                f"'{name}' never reaches its peak of {supply.peak:.3g} A, so the boost stays on, and would drive "
                f"{steady:.3g} A in the end. {remedy}, or lower peak.",
            )
        if supply.hold and (steady := level / coil["resistance"]) < supply.hold + (supply.ripple or 0) / 2:
            yield Diagnostic(
                "hold-out-of-reach",
                f"{level:.3g} V drives at most {steady:.3g} A through the {coil['resistance']:.3g} ohm of '{name}', "
                f"and so cannot regulate it at {supply.hold:.3g} A. Raise level, or lower hold.",
            )
        if coil["outruns_chopper"]:
            message = f"the current in '{name}' jumps with the voltage by over half of ripple, so hold was regulated"
            yield Diagnostic("ripple-left-out", f"{message} smoothly. Widen ripple to see the chopping.", "note")


def _trapped_flux(simulation: Simulation) -> Iterator[Diagnostic]:
    stroke, lag = simulation.stroke, simulation.assembled.drive.eddy_lag
    cut = {coil for coil, _ in left_on(simulation.assembled, stroke)} - stroke.voltages.keys()
    if cut and any(supply.start < 3 * lag for supply in stroke.voltages.values()):
        yield Diagnostic(
            "flux-trapped",
            f"it switches on while eddy currents still hold the flux of '{min(cut)}', and must undo that flux first, "
            f"which slows it. If the real valve pauses, put a stroke of {5e3 * lag:.2g} ms with no voltage before it.",
        )


def _overlap_left(simulation: Simulation, contact: Contact) -> float:
    """Return the drawn overlap, less what the parts had relieved by moving apart when the stroke began."""
    rigid, positions = simulation.assembled.dofs.rigid, simulation.opening_positions
    below, above = (positions[rigid[body]] if body in rigid else 0.0 for body in map(body_of, contact.port))
    return float(below - above - contact.gap)


def _overlaps(simulation: Simulation) -> Iterator[Diagnostic]:
    """Warn of a jammed contact. Settling relieves any other overlap, and a start as drawn relieves none."""
    assembled = simulation.assembled
    for name, contact in assembled.model.contacts.items() if simulation.stroke is assembled.model.strokes[0] else ():
        link = simulation.opening_links[assembled.links[name]]
        # A surface contact's own compression is only the local part of an overlap: its parts take up the rest.
        pressed = (
            _overlap_left(simulation, contact) if contact.is_surface and link["force"] > 0 else link["compression"]
        )
        if contact.gap < 0 and pressed > _JAMMED:
            remedy = "the drawing, or a part's `z`" if contact.is_surface else f"contacts.{name}.gap"
            yield Diagnostic(
                "contact-overlaps",
                f"'{name}' overlaps by {-contact.gap * 1e3:.3g} mm as drawn, and so is pressed hard from the start. "
                f"Unless that is a meant preload, correct {remedy}.",
            )


def _still_strikes(result: StrokeResult) -> bool:
    impacts = [impact for at_link in result.impacts.values() for impact in at_link]
    significant = max([10 * LOGGED_SPEED, *(0.1 * impact.speed for impact in impacts)])
    return any(impact.time > 0.9 * result.duration and impact.speed > significant for impact in impacts)


def _latch(simulation: Simulation, result: StrokeResult) -> Iterator[Diagnostic]:
    assembled, links = simulation.assembled, simulation.system.links
    if result.stays_latched is False:
        latch = max(latches(simulation), key=lambda name: links["max_opening"][assembled.links[name]])
        link = links[assembled.links[latch]]
        fate = "does not come back" if -link["compression"] > CLOSED_GAP else "falls back"
        message = f"it does not stay latched: '{latch}' opens by {link['max_opening'] * 1e3:.3g} mm, and {fate}."
        yield Diagnostic("unlatched", message, "critical")
    seal = assembled.links.get(assembled.model.seal_link or "")
    if (
        result.stays_latched
        and seal is not None
        and -simulation.opening_links["compression"][seal] <= CLOSED_GAP < links["max_opening"][seal]
    ):
        message = f"the latch holds, but the seal opens by {links['max_opening'][seal] * 1e3:.3g} mm."
        yield Diagnostic("seal-opens", message, "critical")


def drive_diagnostics(simulation: Simulation) -> Iterator[Diagnostic]:
    """Warn where the stroke took the drive outside its range, or outlasted a table of voltage."""
    assembled, system, stroke = simulation.assembled, simulation.system, simulation.stroke
    for drive in system.drives:
        yield from assembled.drive.diagnose(drive, system.circuit.coils)
    for coil, supply in stroke.voltages.items():
        is_open = coil not in assembled.phases[stroke.name][-1].voltages
        if supply.table and not supply.width and supply.then == "open" and is_open:
            message = f"{supply.table.name} ends before the stroke does, and '{coil}' is open-circuit from then on."
            yield Diagnostic("voltage-table-ends-early", message)

"""Warnings about a stroke: where it did not do what a stroke should, or left the range of a law."""

from collections.abc import Iterator

import numpy as np

from impactfem.dynamics.end_stops import CLOSED_GAP, driven_body, left_on, releases
from impactfem.dynamics.results import StrokeResult
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.stroke_metrics import latches, stroke_targets
from impactfem.dynamics.system.arrays import CONE, LOGGED_SPEED
from impactfem.model.drives import ForceTableDrive, MapDrive, PolarisedDrive

_ENERGY_ERROR = 1e-3
_IDLE = 1e-4
_JAMMED = 1e-6  # m; a valve's own springs press a metal contact far less
_RINGING = 0.06  # of the sealing force, from trough to crest
GUESSED = "so the force there is a guess"
_TABLE_MARGIN = 0.01  # of a table's extent, as a stop's compression may take the armature just outside it


def stroke_diagnostics(simulation: Simulation, result: StrokeResult) -> list[str]:
    found = [
        *_arrival(simulation, result),
        *_latch(simulation, result),
        *_links(simulation),
        *drive_diagnostics(simulation),
    ]
    found += [*_trapped_flux(simulation), *_overlaps(simulation)]
    # In a stroke where nothing happens, the error is a share of next to no energy.
    is_idle = (
        result.energy.initial + simulation.clock["most_work"]
        < _IDLE * simulation.clock["speed"] ** 2 * simulation.system.coordinates["mass"].min()
    )
    if result.energy_error > _ENERGY_ERROR and not is_idle:
        found.append(f"{result.energy_error:.2%} of the energy is unexplained. Tighten solver.tolerance.")
    return [f"Stroke '{simulation.stroke.name}': {text}" for text in dict.fromkeys(found)]


def _arrival(simulation: Simulation, result: StrokeResult) -> Iterator[str]:
    assembled, stroke, links = simulation.assembled, simulation.stroke, simulation.system.links
    remedy = "Strengthen the return spring" if releases(assembled, stroke) else "Raise the voltage or force"
    if result.finishes is False:
        closed = latches(simulation)
        if closed and all(links["widest"][assembled.links[name]] <= CLOSED_GAP for name in closed):
            yield (
                f"'{driven_body(assembled.model, stroke)}' never leaves '{closed[0]}': "
                "what drives it is too weak to unlatch it in "
                f"this time, or pushes the wrong way. {remedy}, or lengthen the stroke."
            )
        else:
            target = stroke_targets(simulation)[0]
            yield f"does not finish: '{target}' is never reached. {remedy}, or lengthen the stroke."
    elif (
        result.finishes and result.bounce and -links["compression"][assembled.links[result.ends_at or ""]] > CLOSED_GAP
    ):
        yield (
            f"'{result.ends_at}' is reached, but is open again at the end. Lengthen the stroke, or check what holds it."
        )
    elif result.finishes and _still_strikes(result):
        yield "the parts are still striking at its end, so later blows are missed. Lengthen the stroke."
    elif result.sealing_force and len(time := result.history.time):
        late = result.history.forces[assembled.model.seal_link or ""][time >= 0.9 * result.duration]
        turns = np.diff(late).min(initial=0) < 0 < np.diff(late).max(initial=0)
        if turns and np.ptp(late) > _RINGING * late.mean() and not (stroke.shock or stroke.vibration):
            yield (
                f"the sealing force still swings from {late.min():.3g} to {late.max():.3g} N at its end. "
                "Lengthen the stroke."
            )


def _trapped_flux(simulation: Simulation) -> Iterator[str]:
    assembled, stroke = simulation.assembled, simulation.stroke
    drive, cut = assembled.model.drive, {coil for coil, _ in left_on(assembled, stroke)} - stroke.voltages.keys()
    if (
        isinstance(drive, PolarisedDrive)
        and cut
        and any(own.start < 3 * drive.eddy_lag for own in stroke.voltages.values())
    ):
        yield (
            f"it switches on while eddy currents still hold the flux of '{min(cut)}', "
            "and must undo that flux first, which "
            f"slows it. If the real valve pauses, put a stroke of {5e3 * drive.eddy_lag:.2g} ms with no voltage "
            "before it."
        )


def _overlaps(simulation: Simulation) -> Iterator[str]:
    """Settling relieves an overlap unless the body is jammed, and a start as drawn relieves none."""
    assembled = simulation.assembled
    if simulation.stroke is not assembled.model.strokes[0]:
        return
    for name, contact in assembled.model.contacts.items():
        if contact.gap < 0 and simulation.opening_links["compression"][assembled.links[name]] > _JAMMED:
            yield (
                f"'{name}' overlaps by {-contact.gap * 1e3:.3g} mm as drawn, and so is pressed hard from the start. "
                f"Unless that is a meant preload, correct contacts.{name}.gap."
            )


def _still_strikes(result: StrokeResult) -> bool:
    impacts = [impact for own in result.impacts.values() for impact in own]
    telling = max([10 * LOGGED_SPEED, *(0.1 * impact.speed for impact in impacts)])
    return any(impact.time > 0.9 * result.duration and impact.speed > telling for impact in impacts)


def _latch(simulation: Simulation, result: StrokeResult) -> Iterator[str]:
    assembled, links = simulation.assembled, simulation.system.links
    if result.stays_latched is False:
        latch = max(latches(simulation), key=lambda name: links["widest"][assembled.links[name]])
        link = links[assembled.links[latch]]
        fate = "does not come back" if -link["compression"] > CLOSED_GAP else "falls back"
        yield f"it does not stay latched: '{latch}' opens by {link['widest'] * 1e3:.3g} mm, and {fate}."
    seal = assembled.links.get(assembled.model.seal_link or "")
    if (
        result.stays_latched
        and seal is not None
        and -simulation.opening_links["compression"][seal] <= CLOSED_GAP < links["widest"][seal]
    ):
        yield f"the latch holds, but the seal opens by {links['widest'][seal] * 1e3:.3g} mm."


def _links(simulation: Simulation) -> Iterator[str]:
    assembled, links = simulation.assembled, simulation.system.links
    for name, law in assembled.dampers.items():
        if (deepest := links["deepest"][assembled.links[name]]) > law.trusted:
            yield f"damper '{name}' is squeezed by {deepest * 1e3:.3g} mm: {law.beyond}."
    for index in np.flatnonzero((links["law"] == CONE) & (links["outward_stiffness"] <= 0) & (links["deepest"] > 0)):
        pull = -links["outward_stiffness"][index] * links["deepest"][index]
        yield (
            f"the cone at '{list(assembled.links)[index]}' locks in its seat, "
            f"and takes about {pull:.3g} N to pull out. "
            "To avoid that, make cone_half_angle exceed the friction angle."
        )


def drive_diagnostics(simulation: Simulation) -> Iterator[str]:
    assembled, record, coils = simulation.assembled, simulation.system.drive[0], simulation.system.coils
    drive, table = assembled.model.drive, assembled.flux_map
    gaps = record["upper_gap"] - record["most_travel"], record["upper_gap"] - record["least_travel"]
    if isinstance(drive, PolarisedDrive):
        for side, least in (("upper", gaps[0]), ("lower", drive.lower_gap + record["least_travel"])):
            if least < 0:
                yield (
                    f"'{drive.on}' passes {-least * 1e3:.3g} mm into the {side} pole, {GUESSED}. "
                    f"Widen drive.{side}_gap, or move the stop."
                )
    elif drive is not None:
        yield from _outside(drive.table.name, "gap", gaps, table.gaps[[0, -1]], 1e3, "mm")
        currents = coils["least_current"][0], coils["most_current"][0]
        if isinstance(drive, MapDrive):
            yield from _outside(drive.table.name, "current", currents, table.currents[[0, -1]], 1, "A")
        if isinstance(drive, ForceTableDrive) and (most := max(map(abs, currents))) > 1.05 * drive.current:
            yield (
                f"the current reaches {most:.3g} A, but {drive.table.name} is for {drive.current:.3g} A. Its force "
                "was scaled by the current squared, which ignores saturation. Use a map."
            )
    for coil, supply in simulation.stroke.voltages.items():
        phases = assembled.phases[simulation.stroke.name]
        if supply.table and not supply.width and supply.then == "open" and coil not in phases[-1].voltages:
            yield f"{supply.table.name} ends before the stroke does, and '{coil}' is open-circuit from then on."


def _outside(
    file: str, what: str, reached: tuple[float, float], ends: np.ndarray, scale: float, unit: str
) -> Iterator[str]:
    low, high = ends
    # Force changes fastest at the smallest gap, so the margin there is a share of that gap.
    margin = _TABLE_MARGIN * (high - low)
    least = low - (min(margin, 0.05 * low) if low > 0 else margin)
    for value in (extreme for extreme in reached if not least <= extreme <= high + margin):
        yield (
            f"the {what} reaches {value * scale:.3g} {unit}, outside the {low * scale:.3g} to {high * scale:.3g} "
            f"{unit} "
            f"of {file}, {GUESSED}. Extend the table."
        )

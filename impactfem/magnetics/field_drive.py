"""A drive that is solved from the drawing. Its states are each coil's flux per turn, and the eddy currents' shells."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.magnetics.drive_law import Circuit, DriveLaw, DriveSetup, outside_range, supply_voltage
from impactfem.magnetics.field.lookup import SHELLS, eddy_terms, operating_point, shell_rates, travel_range
from impactfem.magnetics.magnet import Magnet

LAST_FLUX, LAST_DIFFERENCE, TURNS = range(3)  # Newton's method starts from the first two
_PRESSED_IN = 20e-6  # m: a hard stop gives way by less than this
_MARGIN = 0.01  # of the map's travel


def _pack(magnet: Magnet) -> DriveSetup:
    drawing, (lowest, highest) = magnet.drawing, magnet.request.travels
    first_coil = np.eye(len(magnet.turns))[0] * magnet.request.ampere_turns / magnet.turns
    middle = magnet.steady_state((max(magnet.stops[0], lowest) + min(magnet.stops[1], highest)) / 2, first_coil / 10)
    states = len(magnet.turns) + (SHELLS if drawing.conducts else 0)
    return DriveSetup(
        parameters=(0.0, 0.0, *magnet.turns),
        table=magnet.table,
        state_scales=[np.abs(middle.linkages / magnet.turns).max()] * states,
        latches=drawing.has_magnet or len(magnet.turns) > 1,
        pulls=-1 if middle.force < 0 else 1,
        warnings=(*magnet.warnings, *magnet.map_diagnostics()),
        diagnose=partial(_diagnose, magnet),
    )


def _diagnose(magnet: Magnet, record: Record, coils: Array) -> Iterator[Diagnostic]:
    request, travels = magnet.request, (record["min_travel"], record["max_travel"])
    name, margin = magnet.drive.on, _MARGIN * np.ptp(request.travels)
    sides = zip((-1, 1), ("lowest", "highest"), travels, request.travels, magnet.drawing.free_travel, strict=True)
    for sign, side, travel, end, touching in sides:
        if (depth := sign * (travel - touching)) > max(margin, _PRESSED_IN):
            problem = f"'{name}' passes {depth * 1e3:.3g} mm into another magnetic part or a coil"
            yield outside_range(problem, "Add a contact where they meet, or stiffen it.")
        elif sign * (travel - end) > margin and abs(touching - end) > margin:
            problem = f"'{name}' travels to {travel * 1e3:.3g} mm, and the magnet's map ends at {end * 1e3:.3g} mm"
            yield outside_range(problem, f"Set drive.{side}_travel beyond that.")
    currents = np.column_stack([coils["min_current"], coils["max_current"]])
    if not np.isfinite([*travels, *currents.flat]).all():
        return
    yield from magnet.current_diagnostics(np.array(list(product(*currents))))
    states = [magnet.steady_state(travel, corner) for travel in travels for corner in product(*currents)]
    yield from magnet.loading_diagnostics(magnet.loadings(states))


@jitable
def _rhs(drive: Record, circuit: Circuit, time: float, states: Array, rates: Array) -> None:
    coils, table, resolved = circuit
    parameters, count, (lowest, highest) = drive.parameters, len(coils), travel_range(table)
    travel, shells = min(max(drive.travel, lowest), highest), states[count:]
    lags = len(shells) > 0 and not drive.is_static
    eddy = eddy_terms(table, travel, shells) if lags else (0.0, 0.0)
    by_flux = coils[0].connected != 0, coils[count - 1].connected != 0
    targets = states[0] if by_flux[0] else 0.0, states[count - 1] if by_flux[1] else 0.0
    guess = parameters[LAST_FLUX], parameters[LAST_DIFFERENCE]
    flux, difference, total, opposed, drive.force = operating_point(table, travel, guess, eddy, by_flux, targets)
    if abs(flux) + abs(difference) < 1e30:  # a trial step that overflows must not spoil the next
        parameters[LAST_FLUX], parameters[LAST_DIFFERENCE] = flux, difference
    for i in range(count):
        coil, turns, sign = coils[i], parameters[TURNS + i], 1 - 2 * i
        if coil.connected:
            coil.current = (total + sign * difference) / (count * turns)
            rates[i] = (supply_voltage(coil, time) - coil.resistance * coil.current) / turns
        else:
            coil.current, rates[i], resolved[i] = 0.0, 0.0, flux + sign * opposed
    if lags:
        shell_rates(table, travel, eddy[0] * (flux - eddy[1]), eddy[1], shells, rates[count:])
    else:
        for i in range(count, len(states)):
            rates[i], resolved[i] = 0.0, flux


LAW = DriveLaw(Magnet, _pack, _rhs)

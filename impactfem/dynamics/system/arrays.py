"""The flat arrays that the equations work on. Every model has these same types, so one compilation serves all.

The state is [positions, velocities, two fluxes, applied work, the drive's work, dissipated energy]. Rigid coordinates
come first, then the parts' modes. A *port* is a weighted sum of coordinates: the terms `first` to `last`.
"""

from typing import NamedTuple

import numpy as np

from impactfem.core.types import Array

# Offsets past the velocities.
FLUX, APPLIED_WORK, DRIVE_WORK, DISSIPATED, EXTRAS = 0, 2, 3, 4, 5

SPRING, GAS, POWER, TABLE, CONE = range(5)  # a link's law; from POWER on it is one-sided
OPEN, PRESSING, RELEASED = range(3)  # RELEASED: still overlapping, but parting too fast to press
OUTWARD, STUCK, INWARD = -1, 0, 1  # a cone's sliding; friction uses the same signs for its port's velocity
NO_DRIVE, POLARISED, MAP = range(3)
DONE, LOG_FULL, STALLED = range(3)

# A state changes this far past its boundary, and changes back only at the boundary itself, so no event can loop.
HYSTERESIS = 1e-13  # m
STANDSTILL = 1e-10  # m/s
LOGGED_SPEED = 1e-3  # m/s: slower closings are not impacts


def _record(reals: str, indices: str = "", signed: str = "") -> np.dtype:
    # Unsigned indices spare numba its test for negative ones.
    kinds = (("f8", reals), ("i8", signed), ("u4", indices))
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


# `weight` is the force per unit of the frame's acceleration. `row` is the place in the implicit step's matrix.
COORDINATE = _record("mass mobility stiffness damping weight load", "row")
TERM = _record("factor", "index")
LINK = _record(
    # Its law. `lag` is a damping proportional to the tangent stiffness; `impact_loss` is α v of Hunt and Crossley.
    "gap stiffness exponent preload damping lag impact_loss reduced_mass pace"
    " inward_stiffness outward_stiffness hoop_stiffness"
    # As last evaluated. `push` is the force over the secant stiffness, so it is a length like `compression`.
    " compression rate force push elastic_force slope viscosity slide"
    # The touch in progress, and the stroke so far.
    " touch_time entry_speed touch_peak first_touch max_force min_force deepest widest bounce"
    " last_force earlier_force",
    "first last",
    "law first_piece last_piece state wedge struck",
)
PIECE = _record("start force slope square cube energy")  # a cubic in the compression beyond `start`
FRICTION = _record("static sliding force max_force min_force", "first last", "state")
DRIVE = _record(
    "upper_gap lower_gap air iron mmf magnet knee saturated eddy"
    " force upper_flux lower_flux travel least_travel most_travel",
    "first last kind inductive",
)
COIL = _record("turns resistance level ramp since current least_current most_current", "lower connected")
CLOCK = _record(
    "time step longest tolerance speed gravity shock shock_start shock_rate vibration vibration_rate"
    " explicit_step barrier allowance worth sampled sampled_before most_work",
    signed="rigid implicit wait patience steps idle_events smooth_samples samples impacts keeps_history",
)
IMPACT = _record("time speed rebound_speed peak_force duration", signed="link")


class Skyline(NamedTuple):
    """A symmetric matrix by rows, each from column `first[i]` to the diagonal: (i, j) is `values[base[i] + j]`."""

    first: Array
    base: Array
    values: Array
    vector: Array  # the right-hand side, and then the solution


class System(NamedTuple):
    clock: Array
    coordinates: Array
    terms: Array
    links: Array
    pieces: Array
    frictions: Array
    stuck: Skyline  # how each stuck friction's force accelerates the others' ports
    drive: Array
    coils: Array
    gaps: Array
    currents: Array
    patches: Array  # by gap cell, current cell, quantity, and power of gap and of current


class Log(NamedTuple):
    """Buffers that the integrators fill and Python empties."""

    times: Array
    history: Array
    deformation: Array  # modal coordinates, then each cone's slide
    impacts: Array


class Workspace(NamedTuple):
    """An integrator's scratch arrays."""

    weights: Array  # one over each state's scale; for motion, the scale is per unit of the fastest speed so far
    stages: Array
    end: Array
    end_rate: Array
    bulge: Array  # the quartic term of the interpolation inside a step
    probe: Array
    probe_rate: Array
    guards: Array  # by place (see events.py), value or slope, and guard
    matrix: Skyline

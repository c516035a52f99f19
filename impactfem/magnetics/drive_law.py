"""What every drive shares: its compiled records, and the description of a drive's equations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.jit import jitable, record_dtype
from impactfem.core.types import Array, Record

# `travel` and `speed` are those of the driven port, along the pull. `is_static` asks for the steady state at rest.
DRIVE = record_dtype("force travel speed min_travel max_travel", "first last", "law is_static", parameters=16)
COIL = record_dtype(
    "resistance level ramp since current"
    " voltage polarity peak hold ripple unpowered_current"  # its driver's: see circuits/switching.py
    " min_current max_current timed_peak peak_time",  # the stroke so far
    integers="connected stage corrections has_peaked outruns_chopper",
)
DIRECT = 0  # the `stage` in which no driver stands between a coil and the stroke's voltage


class Circuit(NamedTuple):
    """A drive's arrays. `resolved` starts as a copy of its states; the drive overwrites those that have no lag."""

    coils: Array
    table: Array  # any further numbers, laid out as the drive likes
    resolved: Array


@dataclass(frozen=True)
class DriveSetup:
    """One drive, packed for the equations."""

    parameters: Sequence[float] = ()
    table: Sequence[float] | Array = ()
    state_scales: Sequence[float] = ()  # a typical size for each state that it adds, which sets its tolerance
    latches: bool = False  # it holds with no current, and so has no return spring
    eddy_lag: float = 0.0  # s
    warnings: tuple[Diagnostic, ...] = ()
    diagnose: Callable[[Record, Array], Iterable[Diagnostic]] = lambda drive, coils: ()  # after each stroke
    pulls: int = 1  # −1 if, with a return spring, it pulls against its port


@jitable
def supply_voltage(coil: Record, time: float) -> float:
    """Return the voltage across a connected coil."""
    return coil.level + coil.ramp * (time - coil.since) if coil.stage == DIRECT else coil.voltage


@dataclass(frozen=True)
class DriveLaw:
    """A kind of drive. `rhs(drive, circuit, time, states, rates)` sets the pull, the currents and the states' rates.

    It is compiled, and serves every integrator. Of a coil's driver it sees only `connected` and `supply_voltage`.
    """

    spec: Any  # its table in the model file
    pack: Callable[[Any], DriveSetup]
    rhs: Callable[[Record, Circuit, float, Array, Array], None]


def outside_range(problem: str, remedy: str) -> Diagnostic:
    """Return the warning that a stroke took the drive past what its model covers."""
    return Diagnostic("drive-outside-range", f"{problem}, so the force there is a guess. {remedy}", "critical")

"""What every drive shares: its compiled records, and the description of a drive's equations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.jit import jitable, record_dtype
from impactfem.core.types import Array, Record
from impactfem.model.forces.base import NO_EVENT

# `travel` and `speed` are those of the driven port, along the pull. `is_static` asks for the steady state at rest.
DRIVE = record_dtype("force travel speed min_travel max_travel", "first last", "law is_static mode", parameters=16)
COIL = record_dtype("resistance level ramp since current min_current max_current", integers="connected")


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
    return coil.level + coil.ramp * (time - coil.since)


@jitable
def _no_event(drive: Record, circuit: Circuit) -> float:
    return NO_EVENT


@jitable
def _no_switch(drive: Record, circuit: Circuit) -> None:
    pass


@dataclass(frozen=True)
class DriveLaw:
    """A kind of drive. `rhs(drive, circuit, time, states, rates)` sets the pull, the currents and the states' rates.

    `event` and `switch` are as a force law's. All three are compiled, and serve every integrator.
    """

    spec: Any  # its table in the model file
    pack: Callable[[Any], DriveSetup]
    rhs: Callable[[Record, Circuit, float, Array, Array], None]
    event: Callable[[Record, Circuit], float] = _no_event
    switch: Callable[[Record, Circuit], None] = _no_switch


def outside_range(problem: str, remedy: str) -> Diagnostic:
    """Return the warning that a stroke took the drive past what its model covers."""
    return Diagnostic("drive-outside-range", f"{problem}, so the force there is a guess. {remedy}", "critical")

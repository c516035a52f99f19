"""What a stroke did."""

from collections.abc import Collection
from dataclasses import dataclass, field

from impactfem.core.output import array_field
from impactfem.core.types import Array


@dataclass(frozen=True)
class Impact:
    """A closing faster than 1 mm/s. It has no rebound or duration if the contact is still closed at the end."""

    time: float
    speed: float
    rebound_speed: float | None
    peak_force: float
    duration: float | None


@dataclass(frozen=True)
class LinkForces:
    max_force: float
    min_force: float
    final_force: float
    max_pressure: float | None = None  # of a surface contact


@dataclass(frozen=True)
class CoilResult:
    """A coil's current in A and its energies in J. The peak is the largest magnitude, and the final one has a sign."""

    peak_current: float
    peak_time: float
    final_current: float
    energy_drawn: float
    copper_loss: float
    clamp_loss: float


@dataclass(frozen=True)
class BodyState:
    """At the stroke's end. For a part, that of its centre of mass."""

    position: float
    velocity: float


@dataclass(frozen=True)
class GaugeStrain:
    """The elastic strain along the surface's meridian, positive in tension. `time` counts from the stroke's start."""

    min_strain: float
    max_strain: float
    final_strain: float
    time: Array = array_field()
    strain: Array = array_field()


@dataclass(frozen=True)
class Bounce:
    """At the contact that ends the stroke: the widest reopening, and the impacts with the time that they span."""

    height: float
    impacts: int
    duration: float


@dataclass(frozen=True)
class Release:
    """The landing that follows a pulse. `time` counts from the stroke's start, and `delay` from the switch-off."""

    ends_at: str
    time: float
    delay: float
    bounce: Bounce


@dataclass(frozen=True)
class EnergyBalance:
    """Mechanical energy, in joules. The drive counts by the work of its pull."""

    initial: float
    applied_work: float
    drive_work: float
    dissipated: float
    final: float


@dataclass(frozen=True)
class History:
    """Arrays against `time`, which counts from the stroke's start and is not evenly spaced."""

    time: Array
    positions: dict[str, Array]
    velocities: dict[str, Array]
    forces: dict[str, Array]
    currents: dict[str, Array]
    drive_force: Array | None
    band_forces: dict[str, Array] = field(default_factory=dict)  # internal: the further bands' share of `forces`

    def channels(self, contacts: Collection[str] = ()) -> dict[str, dict[str, Array]]:
        """Group the arrays by quantity, and then by name.

        The quantities are "position", "velocity", "current", "force" and "contact force". The links named in
        `contacts` come under the last, and the drive's pull comes first under "force".
        """
        pull = {} if self.drive_force is None else {"drive's pull": self.drive_force}
        return {
            "position": self.positions,
            "velocity": self.velocities,
            "current": self.currents,
            "force": pull | {name: force for name, force in self.forces.items() if name not in contacts},
            "contact force": {name: self.forces[name] for name in contacts},
        }


@dataclass(frozen=True)
class StrokeResult:
    duration: float
    finishes: bool | None  # None if nothing drives it toward a stop
    operating_time: float | None
    ends_at: str | None
    bounce: Bounce | None
    lift: float | None
    peak_lift: float | None
    sealing_force: float | None
    stays_latched: bool | None
    energy_error: float
    energy: EnergyBalance
    bodies: dict[str, BodyState]
    links: dict[str, LinkForces]
    impacts: dict[str, tuple[Impact, ...]] = field(repr=False)
    history: History = array_field()
    release: Release | None = None
    gauges: dict[str, GaugeStrain] = field(default_factory=dict)
    coils: dict[str, CoilResult] = field(default_factory=dict)


Strokes = dict[str, StrokeResult]

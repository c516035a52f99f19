"""The magnet's field and its eddy currents, against current loops, GetDP and the full transient field."""

import numpy as np
from eddy_transient import Pulse, full_transient
from findings import Between, Finding, Findings, case, study
from scipy.constants import mu_0
from scipy.special import ellipe, ellipk

import impactfem
from impactfem.core.types import Array
from impactfem.dynamics.drawn_magnet import magnet_of

Loops = tuple[Array, Array]  # the places r + iz of current loops, and each one's turns or current
CONE = {
    "parts.plunger.points": [[0, -8], [5, -8], [5, 14], [2, 20], [0, 20]],
    "parts.yoke.points": [
        [0, 22], [2, 22], [5, 16], [5, 38], [13, 38], [13, 4], [5.25, 4], [5.25, 0], [16, 0], [16, 42], [0, 42],
    ],
}  # fmt: skip


def loops(low: complex, high: complex, total: float) -> Loops:
    """Spread a current over a rectangle or a line, given in millimetres, at Gauss's points."""
    places, weights = np.polynomial.legendre.leggauss(12)
    size, places = high - low, (places + 1) / 2
    grid = low + size.real * places[:, None] + 1j * size.imag * places
    return 1e-3 * grid.ravel(), total * np.outer(weights, weights).ravel() / 4


def linked(first: Loops, second: Loops, lift: float = 0.0) -> float:
    """Return the flux that the second loops, lifted, link with the first, by Maxwell's formula."""
    a, b = first[0][:, None], second[0] + 1j * lift
    m = 4 * a.real * b.real / np.abs(a + b.conj()) ** 2
    return float(first[1] @ (mu_0 * np.sqrt(a.real * b.real / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))) @ second[1])


@study("exact", "A magnet's surface currents and a coil, as loops in air")
def magnet_in_air() -> Findings:
    first, second, per_millimetre = loops(10, 20 + 10j, 500), loops(8 + 16j, 13 + 24j, 200), 1.2e-3 / mu_0
    surfaces = {
        "up": [loops(6 + 8j, 6 + 14j, 6 * per_millimetre), loops(2 + 8j, 2 + 14j, -6 * per_millimetre)],
        "outward": [loops(2 + 8j, 6 + 8j, 4 * per_millimetre), loops(2 + 14j, 6 + 14j, -4 * per_millimetre)],
    }
    for direction, sheets in surfaces.items():
        report = impactfem.analyse_magnet(case("air-core", {"parts.ring.magnetised": direction}), current=3.0)
        pull = 3 * sum(linked(first, sheet, 1e-6) - linked(first, sheet, -1e-6) for sheet in sheets) / 2e-6
        linkage = 3 * linked(second, first) + sum(linked(second, sheet) for sheet in sheets)
        yield Finding(f"Pull on a ring magnetised {direction}, N", report.force, pull, 0.005)
        yield Finding(
            "Flux linkage of the open coil, mWb", 1e3 * report.points[0].flux_linkages["second"], 1e3 * linkage, 0.005
        )


@study("program", "GetDP 3.2, as validation/getdp.py runs it, with elements of 0.1 mm", is_slow=True)
def magnets_beside_getdp() -> Findings:
    for label, name, overrides, travel, current, pull, linkage in GETDP:
        magnet = magnet_of(case(name, overrides).spec)
        state = magnet.steady_state(travel * 1e-3, [current, 0.0][: len(magnet.turns)])
        where, tolerance = f"{label} at {travel:g} mm and {current:g} A", magnet.request.tolerance
        yield Finding(f"{where}: the map's pull, N", state.force, pull, tolerance)
        yield Finding(f"{where}: its flux linkage, mWb", 1e3 * state.linkages[0], linkage, tolerance)


# The case, the travel in mm, the first coil's current, and GetDP's pull in N and flux linkage in mWb.
GETDP = [
    ("Flat pole", "pot-magnet", {}, 0.0, 0.2, 1.7128, 44.299),
    ("Flat pole", "pot-magnet", {}, 1.2, 1.5, 75.934, 220.52),
    ("Conical pole", "pot-magnet", CONE, 0.5, 0.6, 15.535, 176.46),
    ("Axial magnet", "latch-magnet", {}, 1.3, 0.0, 12.723, 89.108),
    ("Radial magnet, two coils", "two-coil-magnet", {}, 0.0, 0.0, -50.057, 47.519),
    ("Radial magnet, two coils", "two-coil-magnet", {}, 0.6, 1.0, 63.434, 118.63),
]


@study("program", "GetDP 3.2: the strokes on its map, and solid iron by the Laplace transform")
def strokes_beside_getdp() -> Findings:
    pull = impactfem.run(case("pot-magnet", {"strokes.0.duration": "7 ms"}), integrator="compiled").strokes["pull"]
    yield Finding("A pot magnet's closing time, ms", 1e3 * pull.impacts["stop"][0].time, 6.79023, 0.005)
    yield Finding("Its landing speed, m/s", pull.impacts["stop"][0].speed, 1.2066, 0.01)
    history = impactfem.run(case("solid-iron"), integrator="compiled").strokes["pull"].history
    for time, current in ((1, 38.615), (5, 124.74)):
        computed = 1e3 * np.interp(time * 1e-3, history.time, history.currents["main"])
        yield Finding(f"Current in solid iron at {time} ms, mA", computed, current, 0.01)


def _held(travel: float, coil: str, voltage: float, width: float) -> dict[str, object]:
    """Return overrides that hold the plunger at a travel, and give it one pulse."""
    return {
        "springs": {"hold": {"below": "plunger", "above": "frame", "stiffness": "1 N/mm", "preload": "1000 N"}},
        "contacts.rest.gap": f"{-travel} m",
        "contacts.stop.gap": f"{travel + 5e-5} m",
        "drive.lowest_travel": "-0.1 mm",
        "drive.highest_travel": "2 mm",
        "strokes": [
            {
                "name": "s",
                "duration": f"{1.5 * width} s",
                "voltages": {coil: {"level": f"{voltage} V", "width": f"{width} s"}},
            }
        ],
    }


def _falls_to(times: Array, pulls: Array, width: float) -> float:
    """Return how long after the pulse the pull takes to go three quarters of the way back to where it started."""
    left = ((pulls - pulls[0]) / (np.interp(width * (1 - 1e-9), times, pulls) - pulls[0]))[times >= width * (1 - 1e-9)]
    return float(np.interp(-0.25, -np.minimum.accumulate(left), times[-len(left) :]) - width)


SOLID = {"materials.iron.resistivity": "2e-7 ohm*m"}
BOBBIN = {
    "materials.copper.resistivity": "1.7e-8 ohm*m",
    "parts.bobbin": {"material": "copper", "shape": "outline", "unit": "mm", "fixed": True},
    "parts.bobbin.points": [[5.4, 5], [5.9, 5], [5.9, 37], [5.4, 37]],
}
# The case, the travel, the pulse's voltage and width, and the clamp. A clamp of None opens the circuit at once.
PULSES = [
    ("Open gap, 24 V, Zener", "pot-magnet", SOLID, 0.0, 24, 12e-3, 48),
    ("Closed gap, 24 V, Zener", "pot-magnet", SOLID, 1.4e-3, 24, 16e-3, 48),
    ("150 V for 2 ms, Zener", "pot-magnet", SOLID, 1.2e-3, 150, 2e-3, 150),
    ("Copper bobbin, 24 V, Zener", "pot-magnet", BOBBIN, 1.2e-3, 24, 12e-3, 48),
    ("Two coils, 12 V, Zener", "two-coil-magnet", {}, 0.0, 12, 6e-3, 24),
    ("150 V for 2 ms, no clamp", "pot-magnet", SOLID, 1.2e-3, 150, 2e-3, None),
    ("Two coils, 12 V, no clamp", "two-coil-magnet", {}, 0.0, 12, 6e-3, None),
]


@study("program", "The full transient field, by validation/eddy_transient.py", is_slow=True)
def eddy_currents() -> Findings:
    for label, name, overrides, travel, voltage, width, clamp in PULSES:
        coil_name = next(iter(case(name).spec.drive.coils))
        clamping = {f"drive.coils.{coil_name}.clamp": f"{clamp} V"} if clamp else {}
        model = case(name, overrides | clamping | _held(travel, coil_name, voltage, width))
        coil = model.spec.drive.coils[coil_name]
        history = impactfem.run(model, integrator="compiled").strokes["s"].history
        pulse = Pulse(coil.turns, coil.working_resistance, voltage, width, clamp or 1e6, 1.5 * width)
        times, currents, pulls = full_transient(magnet_of(model.spec).drawing, travel, pulse, 120, 0.7)
        rising = {"current": (history.currents[coil_name], currents), "pull": (history.drive_force, pulls)}
        for what, (reduced, full) in rising.items() if clamp else ():
            misses = np.abs(np.interp(times, history.time, reduced) - full)[times < 0.999 * width] / np.abs(full).max()
            limit = 15 if what == "current" else 5
            yield Between(f"{label}: worst miss in the rising {what}, % of its peak", 100 * misses.max(), high=limit)
        delays = 1e3 * _falls_to(history.time, history.drive_force, width), 1e3 * _falls_to(times, pulls, width)
        is_known_miss = not clamp or len(model.spec.drive.coils) == 2  # docs/magnets.md says why
        yield Finding(f"{label}: time for the pull to fall to a quarter, ms", *delays, 0.1, is_known_miss)

"""A surface contact's peak pressure against first yield and shakedown, and the rebound that it gave."""

from collections.abc import Iterator

import numpy as np

from impactfem.analysis.results import ContactResult, Place
from impactfem.analysis.setup.surface_contacts import is_out_of_date, load_cases
from impactfem.core.diagnostics import Diagnostic
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.load_paths import load_paths
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.geometry.outline import show_point
from impactfem.solid.contact.refinement import MIN_CELLS
from impactfem.solid.elasticity import face_load, von_mises
from impactfem.solid.singularities import singular_nodes

# Peak pressure over yield strength, for a ball on a half-space. Recalled from Johnson's Contact Mechanics.
_HERTZ_FIRST_YIELD, _HERTZ_SHAKEDOWN = 1.6, 2.8
_ACROSS_PEAK = 4  # rings within 20% of the peak pressure, for it to be resolved


def _pressure_per_stress(assembled: AssembledModel, contact: str, name: str) -> float:
    """Return the peak pressure over the highest von Mises stress beneath it, in one part under the contact's case."""
    part, solution = assembled.dofs.parts[name], assembled.dofs.surface_contacts[contact]
    mesh, case, pressure = part.structure.mesh, solution.case, solution.pressure
    loads = [force * part.contact_forces(other) for other, force in case.contacts.items() if other in part.contacts]
    loads += [force * face_load(mesh, face) for (on, face), force in case.faces.items() if on == name]
    stresses, is_near = von_mises(part.structure.stress(part.structure.solve_static(np.sum(loads, axis=0)))), False
    for band in pressure.bands:
        points = part.contacts[contact].pattern.points(np.linspace(band.inner, band.outer, 9))
        is_near |= np.nanmin(np.abs(mesh.nodes[:, None] - points), axis=1) < 0.6 * abs(points[-1] - points[0])
    highest = stresses[is_near & ~singular_nodes(part)].max(initial=0)
    # Where the stress is singular or poorly resolved, no more is claimed than Hertz's line contact gives.
    return float(min(pressure.peak[0] / max(highest, 1.0), 1.8))


def _limits(assembled: AssembledModel, contact: str) -> tuple[float | None, float | None, str | None]:
    """Return the peak pressures at first yield and at the shakedown limit, and the part that they belong to."""
    names = assembled.dofs.surface_contacts[contact].interface.parts
    ratios = {name: _pressure_per_stress(assembled, contact, name) for name in names if name in assembled.dofs.parts}
    limits = []
    for name in names:
        if strength := assembled.model.material_of(name).yield_strength:
            ratio = ratios.get(name, max(ratios.values()))
            # Residual stress protects only what is confined: a bar that is pressed end to end has no reserve.
            shakedown = np.interp(ratio, [0, 1, _HERTZ_FIRST_YIELD], [0, 1, _HERTZ_SHAKEDOWN])
            limits.append((ratio * strength, float(shakedown * strength), name))
    return min(limits, default=(None, None, None))


def _rebound(assembled: AssembledModel, cycle: OperatingCycle, contact: str) -> float | None:
    """Return the heavy bodies' parting speed over their closing speed, for the fastest impact along the load path."""
    path = next(path for path in load_paths(assembled) if contact in path.links)
    impacts = [(each.history, impact.time) for each in cycle.strokes.values() for impact in each.impacts[path.contact]]
    if not impacts:
        return None
    history, start = max(impacts, key=lambda impact: path.closing_speed(*impact))
    speeds, closing = path.closing_speeds(history), path.closing_speed(history, start)
    stopped = history.time[(history.time > start) & (speeds <= 0)].min(initial=np.inf)
    during = (history.time >= start) & (history.time <= start + 4 * (stopped - start))
    has_parted = (history.forces[path.contact][during & (history.time > stopped)] == 0).any()
    return max(0.0, float(-speeds[during].min() / closing)) if closing > 0 and has_parted else None


def contact_result(assembled: AssembledModel, cycle: OperatingCycle, name: str) -> ContactResult:
    """Return what a surface contact bore in a cycle."""
    solution, contact = assembled.dofs.surface_contacts[name], assembled.model.contacts[name]
    force, pressure = max(stroke.links[name].max_force for stroke in cycle.strokes.values()), solution.pressure
    point = solution.loads_on(0)[name].pattern.points(np.array([pressure.peak[1]]))[0]
    peak = max(stroke.links[name].max_pressure or 0.0 for stroke in cycle.strokes.values())
    approach = float(np.interp(solution.force, solution.forces, solution.approaches))
    first_yield, shakedown, softer = _limits(assembled, name)
    return ContactResult(
        gap=contact.gap,
        max_force=force,
        stiffness=solution.force / approach if approach > 0 else None,
        max_pressure=peak,
        place=Place(float(point.real), float(point.imag)),
        bands=tuple((band.inner, band.outer) for band in pressure.bands),
        singular_edge=bool(pressure.edges),
        softer_part=softer,
        first_yield_pressure=first_yield,
        shakedown_pressure=shakedown,
        restitution=contact.restitution,
        rebound=_rebound(assembled, cycle, name),
        radii=pressure.rings.radii,
        pressures=pressure.smoothed * peak / pressure.peak[0],
    )


def _strength_diagnostics(name: str, result: ContactResult) -> Iterator[Diagnostic]:
    peak = (
        f"'{name}' reaches {result.max_pressure / 1e6:.0f} MPa at {show_point(complex(result.place.r, result.place.z))}"
    )
    remedy = "Widen or round the faces, harden the part, or soften the impact."
    if result.shakedown_pressure is None or result.first_yield_pressure is None:
        message = f"Neither material at '{name}' has a yield_strength, so its pressure is not judged."
        yield Diagnostic("contact-not-judged", message, "note")
    elif result.max_pressure > result.shakedown_pressure:
        limit = f"past the shakedown limit of '{result.softer_part}', about {result.shakedown_pressure / 1e6:.0f} MPa"
        effect = "The face will be hammered flatter, so the elastic force and pressure are too high."
        yield Diagnostic("contact-past-shakedown", f"{peak}, {limit}. {effect} {remedy}", "critical")
    elif result.max_pressure > result.first_yield_pressure:
        limit = f"past the first yield of '{result.softer_part}' at {result.first_yield_pressure / 1e6:.0f} MPa"
        yield Diagnostic("contact-yields", f"{peak}, {limit}. It should bed in, and then stay elastic.")


def contact_diagnostics(
    assembled: AssembledModel, cycle: OperatingCycle, results: dict[str, ContactResult]
) -> Iterator[Diagnostic]:
    """Warn of surface contacts that yield, that press on an edge, or that their meshes or load cases do not resolve."""
    cases = load_cases(assembled.model, cycle, list(results)) if results else {}
    for name, case in cases.items():
        solution = assembled.dofs.surface_contacts[name]
        pressure = solution.pressure
        yield from _strength_diagnostics(name, results[name])
        for radius in pressure.cut_short:
            problem = f"A face of '{name}' ends at r {radius * 1e3:.4g} mm while it is still under pressure"
            yield Diagnostic("contact-face-too-short", f"{problem}, so the contact is cut short. Extend the face.")
        narrow = [band for band in pressure.bands if band.cells < MIN_CELLS // 2]
        if radii := " and ".join(f"{radius * 1e3:.4g}" for radius, _ in pressure.edges):
            message = (
                f"'{name}' presses on a sharp edge at r {radii} mm, where elastic stress has no finite value. "
                "The edge is left out of the parts' peaks and lives, and its pressure is a local mean."
            )
            if any(band in narrow for _, band in pressure.edges):
                remedy = "The edge carries the load alone, so its true pressure is higher still. Draw its real radius."
                yield Diagnostic("contact-on-edge", f"{message} {remedy}", "critical")
            else:
                yield Diagnostic("contact-edge-singular", message, "note")
        elif narrow:
            message = f"'{name}' touches over only {narrow[0].cells} elements, so its pressure and stiffness are rough."
            yield Diagnostic("contact-unresolved", f"{message} Refine the mesh files there.", "critical")
        elif (pressure.smoothed > 0.8 * pressure.peak[0]).sum() < _ACROSS_PEAK:
            message = f"The peak pressure of '{name}' is too narrow for the mesh, as beside a small edge radius"
            remedy = "Raise both parts' mesh_refinement until it settles, or crown the face."
            yield Diagnostic("contact-peak-unresolved", f"{message}, and the true one is higher. {remedy}", "critical")
        if is_out_of_date(solution, case, tolerance=5):
            message = f"'{name}' was solved for {solution.force:.3g} N, and this cycle's loads differ"
            yield Diagnostic("contact-load-differs", f"{message}, so the stresses beneath it are approximate.")

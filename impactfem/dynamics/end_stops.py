"""What a stroke is meant to do, as far as the model shows: which body moves, which way, and to which stop."""

from impactfem.core.types import Array
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import ModelSpec, body_of
from impactfem.model.strokes import Stroke

CLOSED_GAP = 1e-6  # m: a contact open by less counts as closed


def driven_body(model: ModelSpec, stroke: Stroke) -> str | None:
    """Return the body whose arrival ends the stroke: the driven one, or the one pushed hardest or thrown fastest."""
    if model.drive and (stroke.voltages or not (stroke.forces or stroke.velocities)):
        return body_of(model.drive.on)
    efforts = stroke.forces or stroke.velocities
    if efforts:
        return body_of(max(efforts, key=lambda end: abs(efforts[end])))
    return next(iter(model.rigid_masses)) if len(model.rigid_masses) == 1 else None


def _energised(assembled: AssembledModel, stroke: Stroke, phases: slice) -> set[tuple[str, float]]:
    """Return each coil that has a voltage in these phases, with its sign."""
    ramps = [item for phase in assembled.phases[stroke.name][phases] for item in phase.voltages.items()]
    return {(coil, ramp.polarity) for coil, ramp in ramps if ramp.polarity}


def left_on(assembled: AssembledModel, stroke: Stroke) -> set[tuple[str, float]]:
    """Return the coils that are still energised when the stroke begins."""
    index = assembled.model.strokes.index(stroke)
    return _energised(assembled, assembled.model.strokes[index - 1], slice(-1, None)) if index else set()


def _has_return_spring(assembled: AssembledModel) -> bool:
    return assembled.model.drive is not None and not assembled.drive.latches


def releases(assembled: AssembledModel, stroke: Stroke) -> bool:
    """Return whether the stroke only switches off a spring-return drive."""
    return (
        _has_return_spring(assembled)
        and bool(left_on(assembled, stroke))
        and not _energised(assembled, stroke, slice(None))
    )


def is_pulsed(assembled: AssembledModel, stroke: Stroke) -> bool:
    """Return whether the stroke energises a spring-return drive, and switches it off before its end."""
    is_pulse = _energised(assembled, stroke, slice(None)) and not _energised(assembled, stroke, slice(-1, None))
    return _has_return_spring(assembled) and bool(is_pulse)


def switchings(assembled: AssembledModel, stroke: Stroke) -> tuple[list[float], list[float]]:
    """Return the times at which the first coil is switched on again, and those at which the last is switched off."""
    phases = assembled.phases[stroke.name]
    is_on = [any(ramp.polarity for ramp in phase.voltages.values()) for phase in phases]
    changes = [(phases[i].start, is_on[i]) for i in range(1, len(phases)) if is_on[i] != is_on[i - 1]]
    return [time for time, on in changes if on], [time for time, on in changes if not on]


def holds(assembled: AssembledModel, stroke: Stroke) -> bool:
    """Return whether the valve is meant to stay put: the stroke keeps a coil on, or only shakes the frame."""
    if stroke.forces or stroke.velocities or stroke.ends_at or releases(assembled, stroke):
        return False
    if coils := _energised(assembled, stroke, slice(None)):
        return coils <= left_on(assembled, stroke) and all(
            _energised(assembled, stroke, s) for s in (slice(1), slice(-1, None))
        )
    return bool(stroke.shock or stroke.vibration)


def is_driven(assembled: AssembledModel, stroke: Stroke) -> bool:
    moves = _energised(assembled, stroke, slice(None)) or stroke.forces or stroke.ends_at or releases(assembled, stroke)
    return bool(moves) and not holds(assembled, stroke)


def _direction(assembled: AssembledModel, stroke: Stroke) -> float:
    """Return the way that the stroke drives: positive for upward, and zero where it cannot be told."""
    model = assembled.model
    pull = model.drive.sign * assembled.drive.pulls if model.drive else 1
    if _energised(assembled, stroke, slice(None)):
        return pull * float(
            _has_return_spring(assembled) and not holds(assembled, stroke) and not left_on(assembled, stroke)
        )
    force = sum(force for on, force in stroke.forces.items() if body_of(on) == driven_body(model, stroke))
    return force or -pull * float(releases(assembled, stroke))


def stops(assembled: AssembledModel, stroke: Stroke, opening_links: Array) -> dict[str, float]:
    """Return the links between the driven body and what is fixed, each with its opening at the stroke's start."""
    body, rigid = driven_body(assembled.model, stroke), assembled.dofs.rigid
    return {
        name: -float(opening_links["compression"][assembled.links[name]])
        for name, link in assembled.model.one_sided.items()
        if [body_of(end) for end in (link.below, link.above) if body_of(end) in rigid] == [body]
    }


def _closes_seal(assembled: AssembledModel, direction: float) -> bool:
    seal = assembled.model.one_sided[assembled.model.seal_link or ""]
    return bool(direction) and body_of(seal.below if direction > 0 else seal.above) in assembled.dofs.rigid


def target_stops(assembled: AssembledModel, stroke: Stroke, opening_links: Array) -> list[str]:
    """Return the links whose first touch may end the stroke: none behind the body, or that it has only bounced off."""
    if stroke.ends_at:
        return [stroke.ends_at]
    model, direction = assembled.model, _direction(assembled, stroke)
    openings = {
        name: opening
        for name, opening in stops(assembled, stroke, opening_links).items()
        if not direction or (body_of(model.one_sided[name].below) == driven_body(model, stroke)) == (direction > 0)
    }
    if not openings and model.seal_link and (releases(assembled, stroke) or _closes_seal(assembled, direction)):
        # An armature with no stop of its own ends its travel when its needle lands.
        openings = {model.seal_link: -float(opening_links["compression"][assembled.links[model.seal_link]])}
    minimum = max(CLOSED_GAP, 0.1 * max(openings.values(), default=0))
    return [name for name, opening in openings.items() if opening > minimum]


def return_stops(assembled: AssembledModel, stroke: Stroke, opening_links: Array) -> list[str]:
    """Return the links on which the body may land once a pulse lets it go: its stops behind it, or else the seal."""
    model, body = assembled.model, driven_body(assembled.model, stroke)
    pull = model.drive.sign * assembled.drive.pulls if model.drive else 1
    behind = [
        name
        for name in stops(assembled, stroke, opening_links)
        if (body_of(model.one_sided[name].above) == body) == (pull > 0)
    ]
    return behind or ([model.seal_link] if model.seal_link and _closes_seal(assembled, -pull) else [])

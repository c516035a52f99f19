"""What a stroke is meant to do, as far as the model shows: which body moves, which way, and to which stop."""

import numpy as np

from impactfem.core.types import Array
from impactfem.dynamics.system.assembly import Machine
from impactfem.model.drives import PolarisedDrive
from impactfem.model.schema import Definition, owner
from impactfem.model.strokes import Stroke

SHUT = 1e-6  # m: a contact open by less counts as closed


def mover(model: Definition, stroke: Stroke) -> str | None:
    """The body whose arrival ends the stroke: the driven one, or else the one pushed hardest, or thrown fastest."""
    if model.drive and (stroke.voltages or not (stroke.forces or stroke.velocities)):
        return owner(model.drive.on)
    efforts = stroke.forces or stroke.velocities
    if efforts:
        return owner(max(efforts, key=lambda end: abs(efforts[end])))
    return next(iter(model.bodies)) if len(model.bodies) == 1 else None


def _energised(machine: Machine, stroke: Stroke, phases: slice) -> set[tuple[str, float]]:
    """Each coil that has a voltage in these phases, with its sign."""
    ramps = [item for phase in machine.phases[stroke.name][phases] for item in phase.voltages.items()]
    return {(coil, float(np.sign(ramp.level or ramp.slope))) for coil, ramp in ramps if ramp.level or ramp.slope}


def left_on(machine: Machine, stroke: Stroke) -> set[tuple[str, float]]:
    """The coils that the stroke before it ends with."""
    index = machine.model.strokes.index(stroke)
    return _energised(machine, machine.model.strokes[index - 1], slice(-1, None)) if index else set()


def _has_return_spring(model: Definition) -> bool:
    return model.drive is not None and not isinstance(model.drive, PolarisedDrive)


def releases(machine: Machine, stroke: Stroke) -> bool:
    """It only switches off a drive that pulls one way."""
    return (
        _has_return_spring(machine.model)
        and bool(left_on(machine, stroke))
        and not _energised(machine, stroke, slice(None))
    )


def lets_go_again(machine: Machine, stroke: Stroke) -> bool:
    """A pulse on a drive that pulls one way."""
    is_pulse = _energised(machine, stroke, slice(None)) and not _energised(machine, stroke, slice(-1, None))
    return _has_return_spring(machine.model) and bool(is_pulse)


def holds(machine: Machine, stroke: Stroke) -> bool:
    """It is meant to stay put: it keeps a coil on, or only shakes the frame."""
    if stroke.forces or stroke.velocities or stroke.ends_at or releases(machine, stroke):
        return False
    if coils := _energised(machine, stroke, slice(None)):
        return coils <= left_on(machine, stroke) and all(
            _energised(machine, stroke, s) for s in (slice(1), slice(-1, None))
        )
    return bool(stroke.shock or stroke.vibration)


def is_driven(machine: Machine, stroke: Stroke) -> bool:
    moves = _energised(machine, stroke, slice(None)) or stroke.forces or stroke.ends_at or releases(machine, stroke)
    return bool(moves) and not holds(machine, stroke)


def _direction(machine: Machine, stroke: Stroke) -> float:
    """Positive for upward, and zero where it cannot be told."""
    model = machine.model
    pull = model.drive.sign if model.drive else 1
    if _energised(machine, stroke, slice(None)):
        return pull * float(_has_return_spring(model) and not holds(machine, stroke) and not left_on(machine, stroke))
    force = sum(force for on, force in stroke.forces.items() if owner(on) == mover(model, stroke))
    return force or -pull * float(releases(machine, stroke))


def stops(machine: Machine, stroke: Stroke, opening_links: Array) -> dict[str, float]:
    """The links between the mover and what is fixed, each with its opening at the stroke's start."""
    body, rigid = mover(machine.model, stroke), machine.freedoms.rigid
    return {
        name: -float(opening_links["compression"][machine.links[name]])
        for name, link in machine.model.one_sided.items()
        if [owner(end) for end in (link.below, link.above) if owner(end) in rigid] == [body]
    }


def _closes_seal(machine: Machine, direction: float) -> bool:
    seal = machine.model.one_sided[machine.model.seal_link or ""]
    return bool(direction) and owner(seal.below if direction > 0 else seal.above) in machine.freedoms.rigid


def destinations(machine: Machine, stroke: Stroke, opening_links: Array) -> list[str]:
    """The links whose first touch may end the stroke. Not one behind the mover, or that it has only bounced off."""
    if stroke.ends_at:
        return [stroke.ends_at]
    model, direction = machine.model, _direction(machine, stroke)
    openings = {
        name: opening
        for name, opening in stops(machine, stroke, opening_links).items()
        if not direction or (owner(model.one_sided[name].below) == mover(model, stroke)) == (direction > 0)
    }
    if not openings and model.seal_link and (releases(machine, stroke) or _closes_seal(machine, direction)):
        # An armature with no stop of its own ends its travel when its needle lands.
        openings = {model.seal_link: -float(opening_links["compression"][machine.links[model.seal_link]])}
    least = max(SHUT, 0.1 * max(openings.values(), default=0))
    return [name for name, opening in openings.items() if opening > least]

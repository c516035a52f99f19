"""The faces of a model's contacts as pairs, and the gaps that the drawing gives them."""

from cachetools import LRUCache

from impactfem.core.cache import cached_in
from impactfem.core.errors import ModelKeyError
from impactfem.geometry.face_pair import FacePair, Profile, profile_of
from impactfem.model.forces.base import TwoEnded
from impactfem.model.schema import ModelSpec, body_of

# A drawing's rounded coordinates make tangent faces overlap or part a little. Such faces are taken to touch.
_ROUNDED_OVERLAP, _ROUNDED_GAP = 1e-6, 1e-8  # m
_MAX_OVERLAP = 0.02  # of the faces' outer radius


@cached_in(LRUCache(32), key=lambda below, above: (below, above))
def _pair(below: Profile, above: Profile) -> FacePair:
    return FacePair(below, above)


def face_pair(model: ModelSpec, link: TwoEnded) -> FacePair:
    """Return the two faces that a link joins. Both of its ends must be faces."""
    below, above = (
        profile_of(model.section_of(body_of(end)), end.partition(".")[2], looks_up)
        for end, looks_up in ((link.below, True), (link.above, False))
    )
    return _pair(below, above)


def _drawn_gap(model: ModelSpec, name: str) -> float:
    contact, key = model.contacts[name], f"contacts.{name}"
    if not any(body_of(end) in model.elastic_parts for end in contact.port):
        problem = "joins two parts that cannot deform, so no stiffness follows from them."
        raise ModelKeyError(key, f"{problem} Let one be elastic (with `clamped` or `held` in place of `fixed`).")
    pair = face_pair(model, contact)
    for end, profile, way in (("below", pair.below, "up"), ("above", pair.above, "down")):
        if not profile.edges:
            remedy = "Swap below and above, or name another face."
            raise ModelKeyError(f"{key}.{end}", f"'{getattr(contact, end)}' nowhere looks {way}. {remedy}")
    if not pair.overlaps:
        raise ModelKeyError(key, "its faces share no radius, so they would pass each other. Check their points.")
    gap = pair.first_touch[0]
    if -gap > _MAX_OVERLAP * pair.overlaps[-1][1]:
        problem = f"'{contact.below}' is drawn {-gap * 1e3:.4g} mm above '{contact.above}'."
        raise ModelKeyError(key, f"{problem} Draw all parts in one frame, or move one with its key `z`.")
    return 0.0 if -_ROUNDED_OVERLAP <= gap <= _ROUNDED_GAP else gap


def with_drawn_gaps(model: ModelSpec) -> ModelSpec:
    """Return the model with the gap of each surface contact filled in from the drawing."""
    drawn = {name: c.model_copy(update={"gap": _drawn_gap(model, name)}) for name, c in model.surface_contacts.items()}
    return model.model_copy(update={"contacts": model.contacts | drawn}) if drawn else model

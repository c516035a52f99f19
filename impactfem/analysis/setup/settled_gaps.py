"""Each gap as it is drawn, and as it is once the springs, the gas and the magnet have settled the assembly."""

from collections.abc import Iterator
from dataclasses import dataclass

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.types import Array
from impactfem.dynamics.system.assembly import AssembledModel, port_matrix
from impactfem.model.layout import opposed_faces
from impactfem.model.schema import body_of

_SOFT = 1e-5  # m; a metal seal gives far less
_NOTICEABLE = 0.02  # of a gap


@dataclass(frozen=True)
class Gap:
    """A contact's, a damper's or a film's gap in metres. A negative one is a compression.

    `between_faces` is the distance between its two faces, where both are drawn in one frame.
    """

    drawn: float
    settled: float | None
    between_faces: float | None


def gaps_of(assembled: AssembledModel, settled: Array | None) -> dict[str, Gap]:
    """Return the gap of each contact, damper and film, given the settled state if there is one."""
    model, system, gaps = assembled.model, assembled.system, {}
    count = len(system.coordinates)
    closings = None if settled is None else port_matrix(system.terms, system.links, count) @ settled[:count]
    for name, link in (model.one_sided | model.films).items():
        index, pair = assembled.links[name], opposed_faces(model, link)
        opening = None if closings is None else float(system.links["gap"][index] - closings[index])
        between = round(pair.first_touch[0], 12) if pair else None
        gaps[name] = Gap(link.gap, opening, link.gap if name in model.surface_contacts else between)
    return gaps


def _sinking(assembled: AssembledModel, settled: Array, seal: str, gap: Gap) -> float:
    """Return how far the seal gives from the drawing. A drawn seal gives within its parts, and not only at its face."""
    link, rigid = assembled.model.one_sided[seal], assembled.dofs.rigid
    closing = gap.drawn - (gap.settled or 0.0)
    if seal in assembled.model.surface_contacts:
        below, above = (float(settled[rigid[body]]) if body in rigid else 0.0 for body in map(body_of, link.port))
        closing = below - above
    return closing - max(gap.drawn, 0.0)


def settling_diagnostics(assembled: AssembledModel, settled: Array) -> Iterator[Diagnostic]:
    """Say so where a soft seal gives so much that the stroke is not the drawn one."""
    model = assembled.model
    if not (seal := model.seal_link) or model.start != "settled":
        return
    gaps = gaps_of(assembled, settled)
    sinking = _sinking(assembled, settled, seal, gaps.pop(seal))
    changes = [
        f"'{name}' from {gap.drawn * 1e3:.4g} to {gap.settled * 1e3:.4g} mm"
        for name, gap in gaps.items()
        if gap.settled and min(sinking, abs(gap.settled - gap.drawn)) > max(_SOFT, _NOTICEABLE * gap.drawn)
    ]
    if changes:
        yield Diagnostic(
            "seal-settles",
            f"The seal '{seal}' settles by {sinking * 1e3:.3g} mm under its closing force, which lengthens the stroke "
            f"of what it carries by as much. These gaps change: {'; '.join(changes[:6])}.",
            "note",
        )

"""The way an impact travels: from one heavy body, through washers and pads, to another."""

from dataclasses import dataclass

import numpy as np

from impactfem.core.types import Array
from impactfem.dynamics.results import History
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import body_of

_LIGHT = 0.05  # of the heaviest body's mass


@dataclass(frozen=True)
class LoadPath:
    """`contact` is the link of the path that has the widest gap: where the impact happens."""

    contact: str
    links: tuple[str, ...]
    ends: tuple[str, str]  # the one pushed down, and the one pushed up

    def closing_speeds(self, history: History) -> Array:
        """Return the speed of the heavy ends toward each other, through a stroke."""
        bottom, top = (history.velocities.get(body_of(end), np.zeros(len(history.time))) for end in self.ends)
        return bottom - top

    def closing_speed(self, history: History, time: float) -> float:
        return float(np.interp(time, history.time, self.closing_speeds(history)))

    def reaches(self, name: str) -> bool:
        return name in map(body_of, self.ends)


def _follow(assembled: AssembledModel, link: str, end: str, upward: bool) -> tuple[list[str], str]:
    """Follow the load from a pushed end, through light bodies by their stiffest resisting link."""
    model, masses = assembled.model, assembled.dofs.masses
    passed = [link]
    while masses.get(body := body_of(end), np.inf) < _LIGHT * max(masses.values(), default=0):
        if body in model.elastic_parts and not all("." in each for each in model.links[passed[-1]].port):
            break
        onward = {
            name: other.above if body_of(other.below) == body else other.below
            for name, other in model.two_ended.items()
            if name not in passed
            and body
            in map(body_of, [other.below if upward else other.above] if name in model.one_sided else other.port)
        }
        if not onward:
            break
        passed.append(max(onward, key=lambda name: assembled.setups[name].stiffness))
        end = onward[passed[-1]]
    return passed[1:], end


def load_paths(assembled: AssembledModel) -> list[LoadPath]:
    one_sided, paths = assembled.model.one_sided, []
    taken: set[str] = set()
    for name in sorted(one_sided, key=lambda name: -one_sided[name].gap):
        if name not in taken:
            down, bottom = _follow(assembled, name, one_sided[name].below, upward=False)
            up, top = _follow(assembled, name, one_sided[name].above, upward=True)
            paths.append(LoadPath(name, (*reversed(down), name, *up), (bottom, top)))
            taken |= {*down, *up}
    return paths

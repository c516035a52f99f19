"""The ageing valve: what its state does to the machine, and how fast a machine in that state ages."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from impactfem.analysis.ageing.permanent_set import Yielding, face_gauges, section_model
from impactfem.analysis.ageing.wear import impact_energy, wear_areas
from impactfem.analysis.life.cycle_sampling import perturbed_cycle, thread_map
from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.plastic.static_load import require_hardening
from impactfem.analysis.setup.mode_convergence import PreparedModel
from impactfem.analysis.setup.reduced_parts import build_structure
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.model.ageing import Ageing
from impactfem.model.schema import body_of
from impactfem.solid.elasticity import face_load
from impactfem.solid.peak_stress import find_peak
from impactfem.solid.plasticity.hardening import hardening_of


@dataclass(frozen=True)
class AgeingState:
    """After so many cycles. Ratcheting and wear are kept per unit of their constants, so that those can be fitted."""

    cycles: float
    travels: dict[str, float]  # along each part's SetCurve
    ratcheted: dict[str, Array]  # by face
    worn: dict[str, float]  # energy over area


@dataclass(frozen=True)
class AgeingSample:
    """One cycle."""

    cycle: OperatingCycle
    damages: dict[str, Array]  # by hot spot
    shares: dict[str, float]  # each part's hardest blow, over that for which its curve was solved
    wear: dict[str, float]

    @property
    def lift(self) -> float:
        """Where the valve comes to rest, or its widest if a pulse lets it drop again."""
        strokes = self.cycle.strokes.values()
        resting, widest = max(own.lift or 0 for own in strokes), max(own.peak_lift or 0 for own in strokes)
        return resting if resting > 0 or self.stalls else widest

    @property
    def stalls(self) -> list[str]:
        return [name for name, own in self.cycle.strokes.items() if own.finishes is False]


def _hardest(cycle: OperatingCycle, links: Sequence[str]) -> Array:
    return np.array([max(stroke.links[link].max_force for stroke in cycle.strokes.values()) for link in links])


class Valve:
    def __init__(self, prepared: PreparedModel, progress: Callable[[str], None]) -> None:
        self.assembled, self.model = prepared.assembled, prepared.assembled.model
        self.first = prepared.pilot or run_cycle(self.assembled, prepared.start, "compiled")
        parts = self.assembled.dofs.parts
        self.assessments = {
            name: Assessment(self.model, name, parts[name], self.first.deformations[name]) for name in parts
        }
        self.areas = wear_areas(self.assembled)
        self.yielding: dict[str, Yielding] = {}
        for name, own in self.assessments.items():
            if (hardening := hardening_of(own.material)) and own.is_loaded:
                progress(f"Finding the set of '{name}'")
                structure, shape = own.part.structure, own.deformation.coordinates[own.stresses.von_mises.sample]
                load = structure.stiffness @ (own.part.displacements @ shape)
                self.yielding[name] = Yielding(structure, hardening, load, face_gauges(self.model, name, structure))
        for body in self.model.ageing.sections:
            self._add_section(body)
        self.new_lift = self.measured(self.first).lift

    def _add_section(self, body: str) -> None:
        alone, links = section_model(self.model, body), list(self.model.ageing.sections[body].faces)
        if (forces := _hardest(self.first, links)).any():
            structure = build_structure(alone, body, with_cone=False)
            gauges = {link: face_load(structure.mesh, link) for link in links}
            upward = [1 if self.model.one_sided[link].above == body else -1 for link in links]
            load = (upward * forces) @ np.array(list(gauges.values()))
            self.yielding[body] = Yielding(structure, require_hardening(alone, body), load, gauges)

    def new(self) -> AgeingState:
        ratcheted = {name: own.curve().offsets_at(0.0) for name, own in self.yielding.items()}
        return AgeingState(0.0, dict.fromkeys(self.yielding, 0.0), ratcheted, dict.fromkeys(self.areas, 0.0))

    def later(
        self, state: AgeingState, samples: Sequence[AgeingSample], cycles: float, constants: Ageing
    ) -> AgeingState:
        """At the samples' mean rates. Ratcheting adds the settled set times the growth of N^exponent."""
        travels, ratcheted, jump = {}, {}, cycles - state.cycles
        growth = max(cycles, 1) ** constants.ratcheting_exponent - max(state.cycles, 1) ** constants.ratcheting_exponent
        for name, yielding in self.yielding.items():
            share = float(np.mean([sample.shares[name] for sample in samples]))
            curve = yielding.curve(share)
            travels[name] = curve.after(state.travels[name], share, jump)
            ratcheted[name] = state.ratcheted[name] + growth * curve.offsets_at(curve.settled(share))
        worn = {name: old + jump * float(np.mean([s.wear[name] for s in samples])) for name, old in state.worn.items()}
        return AgeingState(cycles, travels, ratcheted, worn)

    def sets(self, state: AgeingState, constants: Ageing) -> dict[str, dict[str, float]]:
        found = {}
        for name, yielding in self.yielding.items():
            curve = yielding.curve()
            offsets = curve.offsets_at(state.travels[name]) + constants.ratcheting * state.ratcheted[name]
            found[name] = dict(zip(curve.faces, offsets.tolist(), strict=True))
        return found

    def depths(self, state: AgeingState, constants: Ageing) -> dict[str, float]:
        return {name: constants.coefficient_at(name) * worn for name, worn in state.worn.items()}

    def widenings(self, state: AgeingState, constants: Ageing) -> dict[str, Array]:
        """By cause: how much each link's gap has grown."""
        links, found = self.model.springs | self.model.one_sided, {}
        for name, offsets in self.sets(state, constants).items():
            found[f"set of {name}"] = widening = np.zeros(len(self.assembled.links))
            for link, own in links.items():
                for end, sign in ((own.above, 1), (own.below, -1)):
                    face = end.partition(".")[2] or link
                    widening[self.assembled.links[link]] += sign * offsets.get(face, 0.0) * (body_of(end) == name)
        for name, depth in self.depths(state, constants).items():
            found[f"wear at {name}"] = depth * (np.arange(len(self.assembled.links)) == self.assembled.links[name])
        return found

    def widening(self, state: AgeingState, constants: Ageing) -> Array:
        return sum(self.widenings(state, constants).values(), np.zeros(len(self.assembled.links)))

    def changed(self, widening: Array, friction: float = 1.0) -> AssembledModel:
        system, model = copy.deepcopy(self.assembled.system), self.model
        system.links["gap"] += widening
        seal = model.seal_link or ""
        for name, gas in model.gas.items():  # it fades from wherever the poppet now sits
            shift = model.opening_direction(gas.on) * widening[self.assembled.links[seal]]
            system.links["gap"][self.assembled.links[name]] -= shift
        for level in ("static", "sliding"):
            system.frictions[level] *= friction
        return replace(self.assembled, system=system)

    def aged(self, state: AgeingState, constants: Ageing) -> AssembledModel:
        return self.changed(self.widening(state, constants), 1 + constants.friction_growth * state.cycles)

    def _share(self, cycle: OperatingCycle, name: str) -> float:
        if name in self.model.ageing.sections:
            links = list(self.model.ageing.sections[name].faces)
            return float(_hardest(cycle, links).sum() / _hardest(self.first, links).sum())
        part, peak = self.assessments[name].part, self.assessments[name].stresses.von_mises
        return find_peak(part.stresses[[peak.node]], cycle.deformations[name].coordinates).value / peak.value

    def measured(self, cycle: OperatingCycle) -> AgeingSample:
        tallies = {name: own.tally for name, own in self.assessments.items() if own.tally}
        damages = {name: own.spots.damages(cycle.deformations[name].coordinates) for name, own in tallies.items()}
        shares = {name: self._share(cycle, name) for name in self.yielding}
        wear = {name: impact_energy(self.assembled, cycle, name) / area for name, area in self.areas.items()}
        return AgeingSample(replace(cycle, deformations={}), damages, shares, wear)

    def sample(self, assembled: AssembledModel, count: int, series: int) -> list[AgeingSample]:
        start = static_equilibrium(assembled)
        return list(
            thread_map(lambda i: self.measured(perturbed_cycle(assembled, start, "compiled", series, i)), range(count))
        )

    def lift_slopes(self) -> Array:
        """How the lift moves with each link's gap."""
        lift = self.new_lift

        def slope(link: int) -> float:
            assembled = self.changed(0.02 * lift * (np.arange(len(self.assembled.links)) == link))
            return (self.measured(run_cycle(assembled, static_equilibrium(assembled), "compiled")).lift - lift) / (
                0.02 * lift
            )

        slopes, links = (
            np.zeros(len(self.assembled.links)),
            [self.assembled.links[name] for name in self.model.one_sided],
        )
        slopes[links] = list(thread_map(slope, links))
        return slopes

    @property
    def longest_life(self) -> float:
        """How far the fatigue data go."""
        return min((own.tally.longest_life for own in self.assessments.values() if own.tally), default=math.inf)

"""Each part's worst blows on its elastoplastic mesh, repeated until the loop settles, and the life from that loop."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.life.stress_recovery import PLASTIC_ADVICE
from impactfem.analysis.plastic.impact_replay import PlasticState, Replay, Replayer
from impactfem.analysis.plastic.static_load import SMALL_STRAIN, hardening_diagnostics, require_hardening
from impactfem.analysis.plastic.worst_impacts import critical_impacts
from impactfem.analysis.results import Loop, PlasticBlow, PlasticPart, Result
from impactfem.analysis.setup.impact_windows import replay_impact
from impactfem.analysis.setup.mode_convergence import PreparedModel
from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.fatigue.damage import count_damage, loop_damage
from impactfem.fatigue.results import Life
from impactfem.model.schema import ModelSpec
from impactfem.solid.elasticity import face_load
from impactfem.solid.plasticity.hardening import Hardening, hardening_of
from impactfem.solid.plasticity.integration_points import PlasticMesh
from impactfem.solid.plasticity.return_mapping import equivalent_strain
from impactfem.solid.plasticity.surface_points import SurfacePoints
from impactfem.solid.surface_stress import DIRECTIONS

_SETTLED = 0.002  # of the loop's extent: by how much its ends may still move from one repeat to the next
_MOST_REPEATS, _MOST_STEPS = 60, 14_000  # of the hardest blow, before the last two repeats of them all
_AGREEMENT = 0.02
_STEPS = (200, 400, 800, 1600)  # to a blow


def require_yielding_part(model: ModelSpec) -> None:
    if not model.parts:
        raise ModelKeyError("parts", "there is none, and only a part can yield. Add one, or leave --plastic out.")
    if not any(hardening_of(model.material_of(name)) for name in model.parts):
        require_hardening(model, next(iter(model.parts)))


def _joined(replays: list[Replay], what: str) -> Array:
    return np.concatenate([getattr(replay, what) for replay in replays])


def _has_settled(before: list[Replay], after: list[Replay]) -> bool:
    for what, measure in (("stress", np.max), ("stress", np.min), ("strain", np.ptp)):
        old, new = _joined(before, what), _joined(after, what)
        if np.abs(measure(new, axis=0) - measure(old, axis=0)).max() > _SETTLED * np.ptp(new, axis=0).max():
            return False
    return True


class _Repeats:
    """One part's blows, and what they have done to it so far."""

    def __init__(self, own: Assessment, hardening: Hardening, prepared: PreparedModel, cycle: OperatingCycle) -> None:
        self.own, self.hardening, structure = own, hardening, own.part.structure
        self.coordinates = cycle.deformations[own.name].coordinates
        self.nodes, self.directions, self.rows, self.critical = own.watched()
        harms = np.zeros(len(self.coordinates))
        if own.tally:
            loops = own.tally.spots.loops(self.critical, self.coordinates)
            np.add.at(harms, np.where(loops.elastic_mean >= 0, loops.peak, loops.valley), loops.damage)
        self.strikes = critical_impacts(prepared, cycle, own.name, self.coordinates @ self.rows[self.critical], harms)
        self.elastic = [replay_impact(strike.before, prepared.assembled, strike.blow) for strike in self.strikes]
        taken = [simulation.recorder.deformations[own.name].take()[1] for simulation in self.elastic]
        self.elastic_stresses = [coordinates @ self.rows.T for coordinates in taken]
        self.hardest = int(np.argmax([np.abs(stress[:, self.critical]).max() for stress in self.elastic_stresses]))
        self.body = PlasticMesh(structure, hardening)
        self.replay_error, self.steps = self._enough_steps()
        self.replayers = [self._replayer(self.body, index, self.steps) for index in range(len(self.strikes))]
        self.metal = self._new(self.body)
        self.faces = {face: face_load(structure.mesh, face) for face in structure.mesh.faces}
        self.sets: list[dict[str, float]] = []

    def _replayer(self, body: PlasticMesh, strike: int, steps: int) -> Replayer:
        part = self.own.part
        pressed = [*(load.face for load in part.loads), *part.structure.supports.held, *part.structure.supports.clamped]
        return Replayer(
            self.own.name, body, SurfacePoints(body, self.nodes, self.directions, pressed), self.strikes[strike], steps
        )

    def _new(self, body: PlasticMesh) -> PlasticState:
        return PlasticState(body.flow.initial_state(len(body.volumes)), body.flow.initial_state(len(self.nodes)))

    @property
    def yields(self) -> bool:
        return bool(self.metal.points.plastic.any() or self.metal.gauges.plastic.any())

    @property
    def plastic_strain(self) -> float:
        return float(max(equivalent_strain(own.plastic).max() for own in (self.metal.points, self.metal.gauges)))

    def elastic_force(self, strike: int) -> float | None:
        contact, simulation = self.strikes[strike].contact, self.elastic[strike]
        return float(simulation.system.links["max_force"][simulation.assembled.links[contact]]) if contact else None

    def _enough_steps(self) -> tuple[float, int]:
        """Doubled until the full mesh, kept from yielding, agrees with the elastic route on the hardest blow."""
        body = PlasticMesh(self.body.structure, replace(self.hardening, elastic_limit=1e15))
        stress, force = (
            np.abs(self.elastic_stresses[self.hardest][:, self.critical]).max(),
            self.elastic_force(self.hardest),
        )
        for steps in _STEPS:
            full = self._replayer(body, self.hardest, steps).replay(self._new(body))
            misses = (
                np.abs(full.stress[:, self.critical]).max() / stress - 1,
                (full.peak_force or 0) / force - 1 if force else 0,
            )
            if abs(error := float(max(misses, key=abs))) <= _AGREEMENT / 3:
                break
        return error, steps

    def repeat(self, only_hardest: bool = False) -> list[Replay]:
        replays = []
        for replayer in [self.replayers[self.hardest]] if only_hardest else self.replayers:
            replays.append(replayer.replay(self.metal))
            self.metal = replays[-1].metal
        moved = self.body.permanent_set(self.metal.points.plastic)
        self.sets.append({face: float(vector @ moved) for face, vector in self.faces.items()})
        return replays

    def settle(self, progress: Callable[[str], None]) -> tuple[list[Replay], list[Replay], bool]:
        """The first repeat, the last one, and whether it has settled. The hardest blow alone does the hardening."""
        first = self.repeat()
        if not self.yields:
            return first, first, True
        last, steps = [first[self.hardest]], 0
        while len(self.sets) < _MOST_REPEATS and steps < _MOST_STEPS and self.plastic_strain < 4 * SMALL_STRAIN:
            progress(f"Repeating the blow on '{self.own.name}': {len(self.sets)} so far")
            before, last = last, self.repeat(only_hardest=True)
            steps += len(last[0].stress)
            if _has_settled(before, last):
                break
        before, last = self.repeat(), self.repeat()
        return first, last, _has_settled(before, last)

    def damages(self, last: list[Replay]) -> Array:
        """By spot, for a mean cycle: the replayed blows by their strains, and the lesser ones by Neuber's rule."""
        tally = self.own.tally
        assert tally
        spots, whole = tally.spots, tally.spots.damages(self.coordinates)
        strain, stress, elastic = _joined(last, "strain"), _joined(last, "stress"), np.vstack(self.elastic_stresses)
        found = np.zeros(len(whole))
        for spot, support in enumerate(spots.support):
            neuber = count_damage(elastic[:, spot] / support, spots.material, spots.rule).damage.sum()
            plastic = loop_damage(strain[:, spot] / support, stress[:, spot] / support, spots.material, spots.rule)
            found[spot] = plastic + max(whole[spot] - neuber, 0)
        return found * tally.damage.mean() / max(whole[self.critical], 1e-100)


def _life(own: Assessment, damage: float) -> Life:
    assert own.tally
    cycles, error = 1 / damage if damage > 1e-100 else math.inf, own.tally.relative_error
    if cycles > own.tally.longest_life:
        return Life(None, None, own.tally.longest_life, own.name, "Beyond the range of the fatigue data.")
    return Life(cycles, error and error * cycles, None, own.name, "From the strains of the settled loop.")


def _blows(repeats: _Repeats, first: list[Replay], last: list[Replay]) -> Iterator[PlasticBlow]:
    for index, (strike, new, settled) in enumerate(zip(repeats.strikes, first, last, strict=True)):
        stroke, contact = strike.before.stroke.name, strike.contact
        forces = settled.peak_force, new.peak_force, repeats.elastic_force(index)
        yield PlasticBlow(stroke, float(strike.time), contact, strike.speed, strike.harm, *forces)


def _plastic_part(repeats: _Repeats, progress: Callable[[str], None]) -> tuple[PlasticPart, bool]:
    own, (first, last, settled) = repeats.own, repeats.settle(progress)
    life, spot = own.life, repeats.critical
    if own.tally and last[-1].metal.gauges.plastic.any():
        damages = repeats.damages(last)
        life, spot = _life(own, float(damages.max())), int(damages.argmax())
    elif own.tally:
        life = replace(life, note="Its critical points do not yield, so the Neuber life stands.")
    strain, stress, plastic = (_joined(last, what)[:, spot] for what in ("strain", "stress", "plastic"))
    stretch = [max(sets.values()) - min(sets.values()) for sets in repeats.sets]
    found = PlasticPart(
        hardening=repeats.hardening,
        yields=repeats.yields,
        blows=tuple(_blows(repeats, first, last)),
        repeats=len(stretch),
        settled=settled,
        critical_point=own.place(repeats.nodes[spot]),
        critical_direction=DIRECTIONS[repeats.directions[spot]],
        peak_stress=float(np.abs(stress).max()),
        elastic_peak_stress=float(np.abs(np.vstack(repeats.elastic_stresses)[:, spot]).max()),
        replay_error=repeats.replay_error,
        strain_amplitude=float(np.ptp(strain) / 2),
        plastic_strain_amplitude=float(np.ptp(plastic) / 2),
        stress_amplitude=float(np.ptp(stress) / 2),
        stress_mean=float(stress.max() + stress.min()) / 2,
        peak_plastic_strain=repeats.plastic_strain,
        permanent_set=repeats.sets[-1],
        stretch=tuple(stretch),
        stretch_per_cycle=float(np.diff([0, *stretch])[-1]),
        life=life,
        neuber_life=own.life,
        first_loop=Loop(_joined(first, "strain")[:, spot], _joined(first, "stress")[:, spot]),
        loop=Loop(strain, stress),
    )
    return found, all(replay.is_sound for replay in last)


def _doubts(own: Assessment, found: PlasticPart, is_sound: bool, result: Result) -> Iterator[str]:
    name = own.name
    yield from hardening_diagnostics(name, found.hardening, own.material, found.peak_plastic_strain)
    if abs(found.replay_error) > _AGREEMENT:
        yield (
            f"Kept from yielding, the full mesh of '{name}' differs from the elastic route by "
            f"{found.replay_error:+.1%}, "
            "so its plastic figures are at least as uncertain."
        )
    if not is_sound:
        yield f"'{name}' is still flowing when its blow ends, or a step did not converge. Do not rely on its loop."
    if not found.settled:
        yield f"The loop of '{name}' has not settled after {found.repeats} repeats, so its life may be shorter."
    if found.hardening.name == "none" and found.stretch_per_cycle > 0.5 * found.stretch[0] > 0:
        yield f"'{name}' stretches as much at every blow, and will fail by that long before fatigue. `age` follows it."
    neuber = found.neuber_life.cycles or found.neuber_life.over or 0
    if result.requirement and found.life.cycles and found.life.cycles < neuber:
        yield f"The requirement is judged on the Neuber life of '{name}', and its plastic life is shorter."


def with_yielding(
    result: Result, prepared: PreparedModel, assessments: Mapping[str, Assessment], progress: Callable[[str], None]
) -> Result:
    assert prepared.pilot
    found, warnings = {}, [own.replace(PLASTIC_ADVICE, "") for own in result.warnings]
    for name, own in assessments.items():
        if not (hardening := hardening_of(own.material)):
            warnings.append(f"The material of '{name}' states no yield, so it is left elastic.")
        elif own.is_loaded and own.part.loads:
            progress(f"Replaying the worst blows on '{name}'")
            found[name], is_sound = _plastic_part(_Repeats(own, hardening, prepared, prepared.pilot), progress)
            warnings += _doubts(own, found[name], is_sound, result)
    return replace(result, plastic=found, warnings=tuple(warnings))

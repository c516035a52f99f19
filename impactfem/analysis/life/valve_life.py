"""The life of each part and of the valve, with the reasons to doubt it."""

from collections.abc import Iterator, Mapping

import numpy as np

from impactfem.analysis.life.cycle_sampling import WANTED_ERROR, DamageAccumulator
from impactfem.analysis.results import DamageShare
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.load_paths import load_paths
from impactfem.dynamics.results import Strokes
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.fatigue.damage import Loops
from impactfem.fatigue.results import Life, fatigue_data_diagnostics
from impactfem.model.materials import FATIGUE_CONSTANTS, Material

_RINGING_PERIODS = 10  # of a part's lowest mode, over which a past impact's claim on a stress cycle fades


def why_no_life(name: str, material: Material, singular: bool, is_loaded: bool) -> str | None:
    if not is_loaded:
        return f"Nothing loads '{name}'."
    if missing := material.lacks(*FATIGUE_CONSTANTS):
        lacking = "" if len(missing) == len(FATIGUE_CONSTANTS) else f" (it lacks {', '.join(missing)})"
        return f"The material of '{name}' has no fatigue constants{lacking}."
    return f"The stress in '{name}' is singular at a sharp corner, which needs a fillet." if singular else None


def part_life(name: str, tally: DamageAccumulator) -> Life:
    if tally.life > tally.longest_life:
        note = f"Over {tally.longest_life:,.0f} cycles, which is beyond the range of the fatigue data for '{name}'."
        return Life(None, None, tally.longest_life, name, note)
    error, count = tally.relative_error, len(tally.damages)
    note = (
        f"From the mean damage of {count} cycles." if count > 1 else "From one cycle, so its sampling error is unknown."
    )
    return Life(tally.life, None if error is None else error * tally.life, None, name, note)


def valve_life(lives: Mapping[str, Life], singular: Mapping[str, bool]) -> Life:
    """The shortest, unless another part is known only to outlast a bound below it."""
    known = [life for life in lives.values() if life.cycles or life.over]
    if unknown := [name for name in lives if singular[name]]:
        return Life(None, None, None, None, lives[unknown[0]].note)
    if not known:
        notes = " ".join(life.note for life in lives.values())
        return Life(
            None, None, None, None, notes or "The model has no elastic part, so it has no stresses and no life."
        )
    first = min(known, key=lambda life: life.cycles or life.over or 0)
    return first if first.cycles else Life(None, None, first.over, None, first.note)


def life_diagnostics(
    name: str, life: Life, tally: DamageAccumulator | None, material: Material, others_have_lives: bool
) -> Iterator[str]:
    if tally is None:
        if others_have_lives and material.lacks(*FATIGUE_CONSTANTS):
            yield f"{life.note} The valve's life leaves it out, and it may be the first to break."
        return
    yield from fatigue_data_diagnostics(name, life, material)
    if life.cycles and life.standard_error is None:
        yield (
            f"The life of '{name}' rests on one cycle, and chatter scatters the damage from cycle to cycle. "
            "Raise --cycles."
        )


def sampling_diagnostics(life: Life, first: OperatingCycle, further: list[Strokes]) -> Iterator[str]:
    if life.cycles and life.standard_error and life.standard_error > WANTED_ERROR * life.cycles:
        yield f"The life's standard error is still {life.standard_error / life.cycles:.0%}. Raise --cycles."
    for name, stroke in first.strokes.items():
        if others := sum((own[name].operating_time is None) != (stroke.operating_time is None) for own in further):
            yield (
                f"Stroke '{name}' is marginal: {others} of the perturbed cycles differ from the first in whether it "
                "finishes."
            )
    opening, closing = next(iter(first.strokes.values())), next(reversed(first.strokes.values()))
    for body, position in opening.history.positions.items():
        travel = max(float(np.abs(own.history.positions[body] - position[0]).max()) for own in first.strokes.values())
        if abs(closing.bodies[body].position - position[0]) > max(0.05 * travel, 1e-5):
            yield (
                f"The cycle does not bring '{body}' back to its start. "
                "The life assumes that every cycle is like the first, but "
                "the next may differ, or jam. Add the return stroke, or list the strokes twice to see."
            )
            return


def damage_shares(assembled: AssembledModel, cycle: OperatingCycle, name: str, loops: Loops) -> tuple[DamageShare, ...]:
    """Each stress cycle goes to the impact that is strongest, after fading, at the cycle's larger extreme."""
    total, deformation = loops.damage.sum(), cycle.deformations[name]
    samples = np.where(loops.elastic_mean >= 0, loops.peak, loops.valley)
    paths = {path.contact: path for path in load_paths(assembled) if path.reaches(name)}
    fading = _RINGING_PERIODS * 2 * np.pi / assembled.dofs.parts[name].angular_frequencies[0]
    shares = []
    for index, (stroke, result) in enumerate(cycle.strokes.items()):
        within = deformation.stroke[samples] == index
        blows = [(contact, i, impact) for contact in paths for i, impact in enumerate(result.impacts[contact])]
        spans = np.array([(b.time, b.time + (b.duration or np.inf), b.peak_force) for *_, b in blows]).reshape(-1, 3)
        causes = _causes(spans, deformation.time[samples[within]], fading)
        for cause in np.unique(causes) if total > 1e-100 else ():
            share = float(loops.damage[within][causes == cause].sum() / total)
            if cause < 0:
                shares.append(DamageShare(stroke, None, None, None, None, share))
            else:
                contact, number, impact = blows[cause]
                speed = paths[contact].closing_speed(result.history, impact.time)
                shares.append(DamageShare(stroke, contact, number, impact.time, speed, share))
    return tuple(sorted((share for share in shares if share.share > 0), key=lambda share: -share.share))


def _causes(spans: Array, times: Array, fading: float) -> Array:
    """The impact for each time, or -1 before the first."""
    start, end, force = spans.T
    strength, found = np.log(np.maximum(force, 1e-30)), []
    for block in np.array_split(times[:, None], 1 + len(times) * len(spans) // 200_000):
        claims = np.where(start <= block, strength - np.maximum(block - end, 0) / fading, -np.inf)
        found.append(np.column_stack([np.full(len(block), -np.inf), claims]).argmax(axis=1) - 1)
    return np.concatenate(found)

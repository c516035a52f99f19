"""The life methods. Each is a function from a LifeCase to a Method, and has one line in LIFE_METHODS."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
from scipy.optimize import brentq

from impactfem.analysis.life.cycle_sampling import DamageAccumulator
from impactfem.analysis.life.energy_method import energy_method
from impactfem.analysis.life.life_case import LIFE_SCATTER, LifeCase
from impactfem.analysis.results import Method
from impactfem.core.types import Array
from impactfem.fatigue import stress_life
from impactfem.fatigue.reliability.stochastic_damage import StochasticDamage
from impactfem.fatigue.results import life_from_damage
from impactfem.fatigue.strain_life import MeanStress


def _strain_life(accumulator: DamageAccumulator, rule: MeanStress, scale: float = 1.0) -> float:
    spots = replace(accumulator.spots, rule=rule)
    damages = [[spots.damage_of(scale * history) for history in cycle] for cycle in accumulator.reversals]
    return life_from_damage(float(np.mean(damages, axis=0).max()), longest=1e100)


def strain_life_method(case: LifeCase, rule: MeanStress) -> Method:
    """Judge by the strain-life curve under one mean-stress rule. Only the model's rule decides."""
    if not (accumulator := case.assessment.accumulator):
        return case.lacking("strain-life")
    stated, support = case.material.life_scatter, accumulator.spots.support[accumulator.critical_spot]
    scatter = None if stated is None else math.hypot(stated, accumulator.relative_error or 0)
    life = _strain_life(accumulator, rule)
    method = case.judge_life("strain-life", life, scatter, case.material.longest_life, notch_support=support)
    return replace(method, variant=rule, decides=rule == case.assembled.model.life.mean_stress)


def _nominal_spectrum(case: LifeCase) -> tuple[stress_life.PartCurve, Array, Array]:
    """Return the part's S-N curve, and the nominal amplitudes with their counts in one operating cycle."""
    concentration, material = case.assessment.concentration, case.material
    ranges, means, counts, support = case.assessment.spectrum()
    factors = case.assembled.model.parts[case.assessment.name].factors
    curve = stress_life.PartCurve.of(material, stress_life.reduction_factor(factors, concentration / support))
    sensitivity = curve.limit / material.tensile_strength if material.tensile_strength else 0.0  # Goodman's line
    return curve, (ranges / 2 + sensitivity * np.maximum(means, 0)) / concentration, counts


def stress_life_method(case: LifeCase) -> Method:
    """Judge by the part's S-N curve in nominal stress, with Kogaev's corrected damage sum."""
    if missing := case.material.lacks(*stress_life.NEEDS):
        return case.lacking("stress-life", f"the material's {', '.join(missing)}")
    curve, amplitudes, counts = _nominal_spectrum(case)
    duty, rate, longest = stress_life.duty_life(curve, amplitudes, counts), case.requirement.rate, 1e3 * curve.knee
    is_finite = duty.repeats < longest
    stress_fraction = stress_life.upgrade_stress(curve, case.requirement.life / duty.repeats) if is_finite else None
    return case.judge_life(
        "stress-life",
        duty.repeats,
        case.material.life_scatter,
        longest,
        stress_concentration=case.assessment.concentration,
        reduction_factor=case.material.need("endurance_limit") / curve.limit,
        endurance_limit=curve.limit,
        damage_sum=duty.damage_sum,
        equivalent_stress=duty.equivalent_stress,
        hours=duty.repeats / (3600 * rate) if rate and is_finite else None,
        stress_share_for_required_life=stress_fraction,
    )


def dynamic_factor_method(case: LifeCase) -> Method:
    """Judge the service stress against the elastic peak at which one impact a cycle gives the required life."""
    name, part, allowance = "dynamic factor", case.assessment.name, case.allowance(case.material.life_scatter)
    if not (accumulator := case.assessment.accumulator):
        return case.lacking(name)
    cycles = case.requirement.life * (allowance or 1)
    if cycles > case.material.longest_life:
        return case.lacking(name, "fatigue data for longer lives")
    histories = [cycle[accumulator.critical_spot] for cycle in accumulator.reversals]
    service = float(np.mean([np.abs(history).max() for history in histories]))
    sign = np.sign(histories[0][np.abs(histories[0]).argmax()]) or 1.0

    def excess_damage(log_stress: float) -> float:
        return accumulator.spots.damage_of(np.array([0, sign * math.exp(log_stress)])) * cycles - 1

    breaking, concentration = math.exp(brentq(excess_damage, 5, 30)), case.assessment.concentration
    factor = next((check.simulated for check in case.checks if (check.name, check.subject) == (name, part)), None)
    figures = {"service_stress": service, "breaking_stress": breaking, "stress_concentration": concentration}
    static, margin = service / concentration / factor if factor else None, breaking / service
    return Method(
        name=name,
        part=part,
        margin=margin,
        required_margin=1.0,
        passes=False if margin < 1 else True if allowance else None,
        needs=None if margin < 1 or allowance else LIFE_SCATTER,
        note="It counts only the hardest blow of each cycle.",
        figures={**figures, "dynamic_factor": factor, "static_stress": static},
    )


def stochastic_damage_method(case: LifeCase) -> Method:
    """Judge by the Birnbaum-Saunders distribution that the scatter of damage between cycles gives."""
    name, accumulator = "stochastic damage", case.assessment.accumulator
    if not accumulator or len(accumulator.damage) < 2:
        return case.lacking(name, "two simulated cycles or more" if accumulator else None)
    mean, deviation = float(accumulator.damage.mean()), float(accumulator.damage.std(ddof=1))
    note = "This is the scatter of chatter alone, which is far narrower than that between valves. "
    note += "It can only fail a design."
    longest = case.material.longest_life
    method = case.judge_life(name, accumulator.life, 0.0, longest, note, mean=mean, deviation=deviation)
    if method.life is None:
        return replace(method, decides=False)
    safe = StochasticDamage(mean, deviation, 0.0, 1.0).quantile(1 - case.requirement.survival) or method.life
    passes = safe >= case.requirement.life
    return replace(method, life_at_survival=safe, required_margin=method.life / safe, passes=passes, decides=not passes)


def life_distribution_method(case: LifeCase) -> Method:
    """Judge by a normal ln N, whose scatter is the curve's local slope times that of load and strength together."""
    name, load, strength = "life distribution", case.requirement.load_scatter, case.material.strength_scatter
    if load is None or strength is None:
        inputs = {"requirement.load_scatter": load, "the material's strength_scatter": strength}
        return case.lacking(name, " and ".join(key for key, value in inputs.items() if value is None))
    scales = (1.0, 0.95, 1.05)
    if not case.material.lacks(*stress_life.NEEDS):
        curve, amplitudes, counts = _nominal_spectrum(case)
        lives = [stress_life.duty_life(curve, scale * amplitudes, counts).repeats for scale in scales]
        basis, longest, slope = "stress-life", 1e3 * curve.knee, None if max(lives) < math.inf else curve.second_slope
    elif accumulator := case.assessment.accumulator:
        lives = [_strain_life(accumulator, accumulator.spots.rule, scale) for scale in scales]
        basis, longest, slope = "strain-life", case.material.longest_life, None
    else:
        return case.lacking(name)
    slope = slope or math.log(lives[1] / lives[2]) / math.log(scales[2] / scales[1])
    scatter, note = abs(slope) * math.hypot(load, strength), f"About the {basis} median."
    return case.judge_life(name, lives[0], scatter, longest, note, slope=slope, log_deviation=scatter)


LIFE_METHODS: tuple[Callable[[LifeCase], Method], ...] = (
    *(partial(strain_life_method, rule=rule) for rule in get_args(MeanStress)),
    stress_life_method,
    dynamic_factor_method,
    energy_method,
    stochastic_damage_method,
    life_distribution_method,
)

"""The life methods, each fed by the simulation and judged against the model's requirement."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.results import Method
from impactfem.core.types import Array
from impactfem.fatigue import stress_life
from impactfem.fatigue.damage import count_damage
from impactfem.fatigue.reliability.stochastic_damage import StochasticDamage
from impactfem.fatigue.strain_life import MeanStress
from impactfem.model.materials import Material
from impactfem.model.schema import ModelSpec, Requirement

_SCATTER = "the material's life_scatter"


@dataclass(frozen=True)
class LifeMethods:
    """Judges one part's lives."""

    model: ModelSpec
    wanted: Requirement
    own: Assessment
    dynamic_factor: float | None

    @property
    def material(self) -> Material:
        return self.own.material

    def lacking(self, name: str, needs: str) -> Method:
        return Method(name, self.own.name, needs=needs)

    def _allowance(self, scatter: float | None) -> float | None:
        """The median life over the life at the wanted survival."""
        if self.wanted.survival == 0.5:
            return 1.0
        return None if scatter is None else math.exp(float(ndtri(self.wanted.survival)) * scatter)

    def by_life(
        self, name: str, life: float, scatter: float | None, longest: float, note: str = "", **figures: float | None
    ) -> Method:
        """A median that falls short fails with or without a scatter; one that does not proves nothing without it."""
        allowance, beyond = self._allowance(scatter), life > longest
        margin = min(life, longest) / self.wanted.life
        passes = None if allowance is None else margin >= allowance
        if margin < 1 or (beyond and passes is False):
            passes = None if beyond else False
        needs = _SCATTER * (allowance is None)
        return Method(
            name=name,
            part=self.own.name,
            life=None if beyond else life,
            over=longest if beyond else None,
            life_at_survival=None if beyond or allowance is None else life / allowance,
            margin=None if beyond else margin,
            required_margin=allowance,
            passes=passes,
            needs=(needs or "fatigue data for longer lives" if passes is None else None),
            note=note,
            figures={key: None if value is None else float(value) for key, value in figures.items()},
        )

    def _strain_life(self, rule: MeanStress, scale: float = 1.0) -> float:
        tally = self.own.tally
        assert tally is not None
        damages = [
            [count_damage(scale * own, tally.spots.material, rule).damage.sum() for own in cycle]
            for cycle in tally.reversals
        ]
        return 1 / max(float(np.mean(damages, axis=0).max()), 1e-100)

    def strain_life(self) -> Iterator[Method]:
        if not (tally := self.own.tally):
            yield self.lacking("strain-life", self.own.life.note)
            return
        stated = self.material.life_scatter
        scatter = None if stated is None else math.hypot(stated, tally.relative_error or 0)
        support = tally.spots.support[tally.critical_spot]
        for rule in get_args(MeanStress):
            found = self.by_life(
                "strain-life", self._strain_life(rule), scatter, self.material.longest_life, notch_support=support
            )
            yield replace(found, variant=rule, decides=rule == self.model.life.mean_stress)

    def _spectrum(self) -> tuple[stress_life.PartCurve, Array, Array, float]:
        """The part's curve, the nominal amplitudes with their counts in one cycle, and the stress concentration."""
        concentration, material = self.own.concentration, self.material
        ranges, means, counts, support = self.own.spectrum()
        factor = stress_life.reduction_factor(self.model.parts[self.own.name].factors, concentration / support)
        curve = stress_life.PartCurve.of(material, factor)
        sensitivity = curve.limit / material.tensile_strength if material.tensile_strength else 0.0  # Goodman's line
        return curve, (ranges / 2 + sensitivity * np.maximum(means, 0)) / concentration, counts, concentration

    def stress_life(self) -> Method:
        if missing := self.material.lacks(*stress_life.NEEDS):
            return self.lacking("stress-life", f"the material's {', '.join(missing)}")
        curve, amplitudes, counts, concentration = self._spectrum()
        found, rate = stress_life.duty_life(curve, amplitudes, counts), self.wanted.rate
        is_finite = found.repeats < 1e3 * curve.knee
        return self.by_life(
            "stress-life",
            found.repeats,
            self.material.life_scatter,
            1e3 * curve.knee,
            stress_concentration=concentration,
            reduction_factor=self.material.need("endurance_limit") / curve.limit,
            endurance_limit=curve.limit,
            damage_sum=found.damage_sum,
            equivalent_stress=found.equivalent_stress,
            hours=found.repeats / (3600 * rate) if rate and is_finite else None,
            stress_share_for_required_life=stress_life.upgrade_stress(curve, self.wanted.life / found.repeats)
            if is_finite
            else None,
        )

    def by_dynamic_factor(self) -> Method:
        """The breaking stress is the elastic peak of a single blow a cycle that would give the required life."""
        name, allowance = "dynamic factor", self._allowance(self.material.life_scatter)
        if not (tally := self.own.tally):
            return self.lacking(name, self.own.life.note)
        cycles = self.wanted.life * (allowance or 1)
        if cycles > self.material.longest_life:
            return self.lacking(name, "fatigue data for longer lives")
        service = float(np.mean([np.abs(cycle[tally.critical_spot]).max() for cycle in tally.reversals]))

        first = tally.reversals[0][tally.critical_spot]
        sign = np.sign(first[np.abs(first).argmax()]) or 1.0

        def excess(log_stress: float) -> float:
            return float(
                count_damage(
                    np.array([0, sign * math.exp(log_stress)]), tally.spots.material, tally.spots.rule
                ).damage.sum()
                * cycles
                - 1
            )

        breaking, factor, concentration = math.exp(brentq(excess, 5, 30)), self.dynamic_factor, self.own.concentration
        figures = {"service_stress": service, "breaking_stress": breaking, "stress_concentration": concentration}
        margin = breaking / service
        return Method(
            name=name,
            part=self.own.name,
            margin=margin,
            required_margin=1.0,
            passes=False if margin < 1 else True if allowance else None,
            needs=None if margin < 1 or allowance else _SCATTER,
            note="It counts only the hardest blow of each cycle.",
            figures={
                **figures,
                "dynamic_factor": factor,
                "static_stress": service / concentration / factor if factor else None,
            },
        )

    def stochastic_damage(self) -> Method:
        name, tally = "stochastic damage", self.own.tally
        if not tally or len(tally.damage) < 2:
            return self.lacking(name, "two simulated cycles or more" if tally else self.own.life.note)
        mean, deviation = float(tally.damage.mean()), float(tally.damage.std(ddof=1))
        note = (
            "This is the scatter of chatter alone, which is far narrower than that between valves. "
            "It can only fail a design."
        )
        found = self.by_life(name, tally.life, 0.0, self.material.longest_life, note, mean=mean, deviation=deviation)
        if found.life is None:
            return replace(found, decides=False)
        safe = StochasticDamage(mean, deviation, 0.0, 1.0).quantile(1 - self.wanted.survival) or found.life
        passes = safe >= self.wanted.life
        return replace(
            found, life_at_survival=safe, required_margin=found.life / safe, passes=passes, decides=not passes
        )

    def distribution(self) -> Method:
        """ln N is normal, with the curve's local slope times the joint scatter of load and strength."""
        name, load, strength = "life distribution", self.wanted.load_scatter, self.material.strength_scatter
        if load is None or strength is None:
            missing = ["requirement.load_scatter"] * (load is None) + ["the material's strength_scatter"] * (
                strength is None
            )
            return self.lacking(name, " and ".join(missing))
        scales = (1.0, 0.95, 1.05)
        if not self.material.lacks(*stress_life.NEEDS):
            curve, amplitudes, counts, _ = self._spectrum()
            lives, longest = (
                [stress_life.duty_life(curve, s * amplitudes, counts).repeats for s in scales],
                1e3 * curve.knee,
            )
            basis, slope = "stress-life", None if max(lives) < math.inf else curve.second_slope
        elif self.own.tally:
            lives, longest = (
                [self._strain_life(self.model.life.mean_stress, s) for s in scales],
                self.material.longest_life,
            )
            basis, slope = "strain-life", None
        else:
            return self.lacking(name, self.own.life.note)
        slope = slope or math.log(lives[1] / lives[2]) / math.log(scales[2] / scales[1])
        scatter = abs(slope) * math.hypot(load, strength)
        return self.by_life(
            name, lives[0], scatter, longest, f"About the {basis} median.", slope=slope, log_deviation=scatter
        )

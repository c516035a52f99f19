"""What a life method is given, and the comparison of a life with the requirement that most methods end in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtri

from impactfem.analysis.estimates.checks import Check
from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.results import Method
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.materials import Material
from impactfem.model.schema import Requirement

LIFE_SCATTER = "the material's life_scatter"


@dataclass(frozen=True)
class LifeCase:
    """One part to be judged, with the first simulated cycle and the requirement."""

    assembled: AssembledModel
    cycle: OperatingCycle
    checks: Sequence[Check]
    requirement: Requirement
    assessment: Assessment
    material: Material

    def lacking(self, method: str, needs: str | None = None) -> Method:
        """Return the verdict of a method that lacks data. By default it lacks what the run's life does."""
        return Method(method, self.assessment.name, needs=needs or self.assessment.life.note)

    def allowance(self, scatter: float | None) -> float | None:
        """Return the median life over the life at the required survival, for this standard deviation of ln N."""
        if self.requirement.survival == 0.5:
            return 1.0
        return None if scatter is None else math.exp(float(ndtri(self.requirement.survival)) * scatter)

    def judge_life(
        self, method: str, life: float, scatter: float | None, longest: float, note: str = "", **figures: float | None
    ) -> Method:
        """Compare a median life with the required one. The fatigue data end at `longest`.

        A shorter median fails. Above 50% survival a pass needs `scatter`, and without it the verdict is None.
        """
        allowance, beyond = self.allowance(scatter), life > longest
        margin = min(life, longest) / self.requirement.life
        passes = None if allowance is None else margin >= allowance
        if margin < 1 or (beyond and passes is False):
            passes = None if beyond else False
        needs = LIFE_SCATTER if allowance is None else "fatigue data for longer lives"
        return Method(
            name=method,
            part=self.assessment.name,
            life=None if beyond else life,
            over=longest if beyond else None,
            life_at_survival=None if beyond or allowance is None else life / allowance,
            margin=None if beyond else margin,
            required_margin=allowance,
            passes=passes,
            needs=needs if passes is None else None,
            note=note,
            figures={key: None if value is None else float(value) for key, value in figures.items()},
        )

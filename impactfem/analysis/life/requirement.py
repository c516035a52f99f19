"""Whether the valve meets its requirement, by every method that has its data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from impactfem.analysis.estimates.checks import Check
from impactfem.analysis.life.life_case import LifeCase
from impactfem.analysis.life.life_methods import LIFE_METHODS
from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.results import Method, RequirementResult
from impactfem.analysis.setup.diagnostics import valve_fault
from impactfem.core.formatting import format_number
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.system.assembly import AssembledModel


def _methods(case: LifeCase) -> list[Method]:
    if case.assessment.stresses.singular:
        return [case.lacking("strain-life")]
    methods: list[Method] = []
    for judge in LIFE_METHODS:
        if (method := judge(case)) not in methods:  # the variants of a method that lacks data all say the same
            methods.append(method)
    chosen = case.requirement.methods
    return [replace(method, decides=False) if chosen and method.name not in chosen else method for method in methods]


def _shortfall(method: Method) -> str:
    reached = f", with {format_number(method.life_at_survival)} at that survival" if method.life_at_survival else ""
    return f"'{method.part}' by {method.name}{reached}"


def judge_requirement(
    assembled: AssembledModel, cycle: OperatingCycle, assessments: Mapping[str, Assessment], checks: Sequence[Check]
) -> RequirementResult | None:
    """Judge each loaded part by every life method. Return None if the model states no requirement."""
    if not (requirement := assembled.model.requirement):
        return None
    parts = [assessments[name] for name in requirement.parts or assessments if assessments[name].is_loaded]
    cases = [LifeCase(assembled, cycle, checks, requirement, part, part.material) for part in parts]
    methods = [method for case in cases for method in _methods(case)]
    deciding = [method for method in methods if method.decides]
    failing = [_shortfall(method) for method in deciding if method.passes is False]
    failing += filter(None, [valve_fault(assembled.model, cycle)])
    # One impact a cycle is the kindest view, so the dynamic factor cannot pass a part alone unless it was asked for.
    proven = {m.part for m in deciding if m.passes and (m.name != "dynamic factor" or requirement.methods)}
    if failing:
        passes, reason = False, f"It falls short: {'; '.join(failing)}."
    elif unproven := [part.name for part in parts if part.name not in proven]:
        passes, reason = None, f"No method has the data to show it for {' or '.join(map(repr, unproven))}."
    elif parts:
        passes, reason = True, "Every deciding method that has its data agrees."
    else:
        passes, reason = None, "No part is loaded."
    return RequirementResult(requirement.life, requirement.survival, passes, reason, tuple(methods))

"""Whether the valve meets its requirement, by every method that has its data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from impactfem.analysis.estimates.checks import Check
from impactfem.analysis.life.energy_method import energy_method
from impactfem.analysis.life.life_methods import LifeMethods
from impactfem.analysis.life.part_assessment import Assessment
from impactfem.analysis.results import Method, RequirementResult
from impactfem.analysis.setup.diagnostics import valve_fault
from impactfem.core.formatting import format_number
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import Requirement


def _methods(
    assembled: AssembledModel, cycle: OperatingCycle, wanted: Requirement, own: Assessment, checks: Sequence[Check]
) -> list[Method]:
    if own.stresses.singular:
        return [Method("strain-life", own.name, needs=own.life.note)]
    factor = next(
        (check.simulated for check in checks if (check.name, check.subject) == ("dynamic factor", own.name)), None
    )
    judge = LifeMethods(assembled.model, wanted, own, factor)
    found = [*judge.strain_life(), judge.stress_life(), judge.by_dynamic_factor()]
    found += [energy_method(assembled, cycle, own.name, wanted), judge.stochastic_damage(), judge.distribution()]
    return [replace(own, decides=own.decides and own.name in (wanted.methods or (own.name,))) for own in found]


def _shortfall(method: Method) -> str:
    reached = f", with {format_number(method.life_at_survival)} at that survival" if method.life_at_survival else ""
    return f"'{method.part}' by {method.name}{reached}"


def judge_requirement(
    assembled: AssembledModel, cycle: OperatingCycle, assessments: Mapping[str, Assessment], checks: Sequence[Check]
) -> RequirementResult | None:
    if not (wanted := assembled.model.requirement):
        return None
    parts = [name for name in wanted.parts or assessments if assessments[name].is_loaded]
    methods = [method for name in parts for method in _methods(assembled, cycle, wanted, assessments[name], checks)]
    failing = [_shortfall(own) for own in methods if own.decides and own.passes is False]
    failing += filter(None, [valve_fault(assembled.model, cycle)])
    # One blow a cycle is the kindest view, so the dynamic factor cannot pass a part alone unless it was asked for.
    proven = {
        own.part for own in methods if own.decides and own.passes and (own.name != "dynamic factor" or wanted.methods)
    }
    if failing:
        passes, reason = False, f"It falls short: {'; '.join(failing)}."
    elif unproven := [name for name in parts if name not in proven]:
        passes, reason = None, f"No method has the data to show it for {' or '.join(map(repr, unproven))}."
    else:
        passes, reason = (
            (True, "Every deciding method that has its data agrees.") if parts else (None, "No part is loaded.")
        )
    return RequirementResult(wanted.life, wanted.survival, passes, reason, tuple(methods))

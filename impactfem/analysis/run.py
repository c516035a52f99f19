"""model → solid (mesh, reduce) → dynamics (strokes) → solid (stress) → fatigue → result."""

from typing import Any

from impactfem.analysis.estimates.checks import closed_form_checks
from impactfem.analysis.life.cycle_sampling import Watch, sample_cycles
from impactfem.analysis.life.part_assessment import Assessment, part_result
from impactfem.analysis.life.requirement import judge_requirement
from impactfem.analysis.life.valve_life import life_diagnostics, sampling_diagnostics, valve_life
from impactfem.analysis.plastic.shakedown import require_yielding_part, with_yielding
from impactfem.analysis.results import Result
from impactfem.analysis.setup.context import analysis_context, check_run_options, require_strokes
from impactfem.analysis.setup.diagnostics import cycle_connection_diagnostics, valve_fault
from impactfem.analysis.setup.mode_convergence import PreparedModel, prepare
from impactfem.core.output import package_version
from impactfem.core.progress import Progress
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.results import Strokes
from impactfem.dynamics.simulation import Integrator
from impactfem.model.loading import Model


def run(
    model: Model,
    *,
    cycles: int | None = None,
    integrator: Integrator | None = None,
    plastic: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate the model's strokes, and find its parts' stresses and lives.

    By default the first cycle comes from solve_ivp, and further ones from the compiled integrator until the life's
    standard error is 5% (64 cycles at most). `cycles` fixes their number, and `integrator` picks one for all.
    `plastic` also replays the worst blows on each part's elastoplastic mesh.
    `progress` is called with a line of text as the work goes on. Raises InputError or SimulationError.
    """
    check_run_options(cycles, integrator)
    return analyse(model, cycles, integrator, plastic, progress)[0]


def analyse(
    model: Model,
    cycles: int | None,
    integrator: Integrator | None,
    plastic: bool,
    progress: Progress | None,
    watch: Watch | None = None,
) -> tuple[Result, list[Any]]:
    """The result, and what `watch` saw in each further cycle. Without it, only a life takes further cycles."""
    with analysis_context(model, progress) as progress:
        require_strokes(model.spec)
        if plastic:
            require_yielding_part(model.spec)
        prepared = prepare(model.spec, progress)
        first = _first_cycle(prepared, integrator or "solve_ivp", progress)
        assessments = {}
        for name, part in prepared.assembled.dofs.parts.items():
            progress(f"Finding the stresses in '{name}'")
            assessments[name] = Assessment(model.spec, name, part, first.deformations[name])
        tallies = {name: own.tally for name, own in assessments.items() if own.tally}
        further = (
            sample_cycles(prepared, tallies, integrator or "compiled", cycles, progress, watch)
            if tallies or watch
            else []
        )
        result = _result(model, prepared, integrator or "solve_ivp", first, assessments, [own for own, _ in further])
        return with_yielding(result, prepared, assessments, progress) if plastic else result, [
            own for _, own in further
        ]


def _first_cycle(prepared: PreparedModel, integrator: Integrator, progress: Progress) -> OperatingCycle:
    if integrator == "compiled" and prepared.pilot:
        return prepared.pilot

    def on_progress(stroke: str, time: float) -> None:
        progress(f"Stroke '{stroke}' at {time * 1e3:.1f} ms")

    return run_cycle(prepared.assembled, prepared.start, integrator, on_progress=on_progress)


def _result(
    model: Model,
    prepared: PreparedModel,
    integrator: Integrator,
    first: OperatingCycle,
    assessments: dict[str, Assessment],
    further: list[Strokes],
) -> Result:
    assembled = prepared.assembled
    parts = {name: part_result(own, prepared, first) for name, own in assessments.items()}
    life = valve_life(
        {name: part.life for name, part in parts.items()}, {name: part.singular for name, part in parts.items()}
    )
    has_life = any(own.tally for own in assessments.values())
    warnings = [*assembled.flux_map.warnings, *cycle_connection_diagnostics(assembled.model, first), *first.warnings]
    for name, own in assessments.items():
        warnings += own.doubts(prepared.mode_errors[name])
    for name, own in assessments.items():
        warnings += life_diagnostics(name, own.life, own.tally, own.material, has_life)
    if has_life:
        warnings += sampling_diagnostics(life, first, further)
    stresses = {name: (own.stresses.von_mises, own.stresses.section) for name, own in assessments.items()}
    checks = closed_form_checks(assembled, first, stresses)
    return Result(
        name=assembled.model.name,
        note=assembled.model.note,
        version=package_version(),
        integrator=integrator,
        cycles_simulated=1 + len(further),
        fault=valve_fault(assembled.model, first),
        life=life,
        warnings=tuple(warnings),
        strokes=first.strokes,
        parts=parts,
        checks=checks,
        requirement=judge_requirement(assembled, first, assessments, checks),
        plastic=None,
        _model=model,
    )

"""model → solid (mesh, reduce) → dynamics (strokes) → solid (stress) → fatigue → result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from numbers import Integral
from typing import Any, get_args

from threadpoolctl import ThreadpoolController

from impactfem.analysis.estimates.checks import closed_form_checks
from impactfem.analysis.life.cycle_sampling import Watch, sample_cycles
from impactfem.analysis.life.part_assessment import Assessment, part_result
from impactfem.analysis.life.requirement import judge_requirement
from impactfem.analysis.life.valve_life import life_doubts, sampling_doubts, valve_life
from impactfem.analysis.plastic.shakedown import need_yielding_part, with_yielding
from impactfem.analysis.results import Result
from impactfem.analysis.setup.diagnostics import valve_fault, wiring_doubts
from impactfem.analysis.setup.reduced_parts import Prepared, prepare
from impactfem.core import limits
from impactfem.core.errors import InputError, KeyFault
from impactfem.core.jit import announcing_compilation
from impactfem.dynamics.cycle import Cycle, run_cycle
from impactfem.dynamics.results import Strokes
from impactfem.dynamics.simulation import Integrator
from impactfem.model.loading import Model
from impactfem.model.schema import Definition

Progress = Callable[[str], None]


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


def check_run_options(cycles: int | None, integrator: Integrator | None) -> None:
    if cycles is not None and not (isinstance(cycles, Integral) and 1 <= cycles <= limits.CYCLES):
        raise InputError(f"cycles: cannot be {cycles!r}. Give a whole number from 1 to {limits.CYCLES:,}.")
    if integrator not in (None, *get_args(Integrator)):
        raise InputError(f"integrator: cannot be {integrator!r}. Choose solve_ivp or compiled.")


def analyse(
    model: Model,
    cycles: int | None,
    integrator: Integrator | None,
    plastic: bool,
    progress: Progress | None,
    watch: Watch | None = None,
) -> tuple[Result, list[Any]]:
    """The result, and what `watch` saw in each further cycle. Without it, only a life takes further cycles."""
    with working_on(model, progress) as tell:
        need_strokes(model.definition)
        if plastic:
            need_yielding_part(model.definition)
        prepared = prepare(model.definition, tell)
        first = _first_cycle(prepared, integrator or "solve_ivp", tell)
        assessments = {}
        for name, part in prepared.machine.freedoms.parts.items():
            tell(f"Finding the stresses in '{name}'")
            assessments[name] = Assessment(model.definition, name, part, first.deformations[name])
        tallies = {name: own.tally for name, own in assessments.items() if own.tally}
        further = (
            sample_cycles(prepared, tallies, integrator or "compiled", cycles, tell, watch) if tallies or watch else []
        )
        result = _result(model, prepared, integrator or "solve_ivp", first, assessments, [own for own, _ in further])
        return with_yielding(result, prepared, assessments, tell) if plastic else result, [own for _, own in further]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def own_version() -> str:
    return version("impactfem")


@contextmanager
def working_on(model: Model, progress: Progress | None) -> Iterator[Progress]:
    """The setting for any work on a model. It yields the function that reports progress."""
    if not isinstance(model, Model):
        raise TypeError(f"A Model is needed, and not {model!r}. Make one with impactfem.load(path).")
    tell = progress or (lambda text: None)
    try:
        # Threads only slow matrices this small, and their order of summing would make chatter differ between machines.
        with _thread_pools().limit(limits=1), announcing_compilation(tell):
            yield tell
    except KeyFault as fault:
        raise model.document.error(fault) from None


def need_strokes(model: Definition) -> None:
    if not model.strokes:
        raise KeyFault("strokes", "there are none to simulate. Add a [[strokes]] table with a name and a duration.")
    if not (model.bodies or model.parts):
        raise KeyFault("bodies", "there is nothing to move. Add a body or a part.")


def _first_cycle(prepared: Prepared, integrator: Integrator, tell: Progress) -> Cycle:
    if integrator == "compiled" and prepared.pilot:
        return prepared.pilot

    def on_progress(stroke: str, time: float) -> None:
        tell(f"Stroke '{stroke}' at {time * 1e3:.1f} ms")

    return run_cycle(prepared.machine, prepared.start, integrator, on_progress=on_progress)


def _result(
    model: Model,
    prepared: Prepared,
    integrator: Integrator,
    first: Cycle,
    assessments: dict[str, Assessment],
    further: list[Strokes],
) -> Result:
    machine = prepared.machine
    parts = {name: part_result(own, prepared, first) for name, own in assessments.items()}
    life = valve_life(
        {name: part.life for name, part in parts.items()}, {name: part.singular for name, part in parts.items()}
    )
    has_life = any(own.tally for own in assessments.values())
    warnings = [*machine.field_map.warnings, *wiring_doubts(machine.model, first), *first.warnings]
    for name, own in assessments.items():
        warnings += own.doubts(prepared.mode_errors[name])
    for name, own in assessments.items():
        warnings += life_doubts(name, own.life, own.tally, own.material, has_life)
    if has_life:
        warnings += sampling_doubts(life, first, further)
    stresses = {name: (own.stresses.von_mises, own.stresses.section) for name, own in assessments.items()}
    checks = closed_form_checks(machine, first, stresses)
    return Result(
        name=machine.model.name,
        note=machine.model.note,
        version=own_version(),
        integrator=integrator,
        cycles_simulated=1 + len(further),
        fault=valve_fault(machine.model, first),
        life=life,
        warnings=tuple(warnings),
        strokes=first.strokes,
        parts=parts,
        checks=checks,
        requirement=judge_requirement(machine, first, assessments, checks),
        plastic=None,
        _model=model,
    )

"""`design_seat`: thin-wall theory beside the solid model, for a seat as drawn or as optimised."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from impactfem.analysis.part.analyse import assess_alone, require_part
from impactfem.analysis.results import Place, StressField
from impactfem.analysis.seat.loads import Duty, closing_duty
from impactfem.analysis.seat.optimisation import THICKEST, THINNEST, softest, spans, with_least_fillet
from impactfem.analysis.seat.rating import SolidRating, Theory, by_theory
from impactfem.analysis.setup.context import analysis_context
from impactfem.analysis.setup.diagnostics import dimension_diagnostics
from impactfem.analysis.setup.structures import errors_of_part
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, ModelKeyError
from impactfem.core.io.toml_reader import overridden
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.core.progress import Progress
from impactfem.geometry.outline import show_point
from impactfem.model.loading import Model
from impactfem.model.schema import ModelSpec
from impactfem.model.seats import RIM, Seat, ShellPlateSeat, ShellSeat
from impactfem.solid.elasticity import Elastic
from impactfem.solid.reduction import elastic_of, reduce_under

_THIN = {"shell_thickness": 0.1, "plate_thickness": 0.2}  # of the span, for thin-wall theory
_SMALL_DEFLECTION = 0.3  # of the wall that deflects


@dataclass(frozen=True)
class Solid:
    """The solid model's rating. `peak_stress` is at impact, or static for a flange; `peak_place` is the higher's."""

    stiffness: float
    peak_force: float | None
    peak_stress: float
    static_stress: float
    peak_place: Place
    singular: bool
    mesh_error: float | None
    passes: bool | None
    stress_field: StressField = array_field()


@dataclass(frozen=True)
class SeatReport(Output):
    """What `design_seat` returns, in SI.

    `feasible` is None unless optimised. It is True only if the solid model passes; if False, this design comes nearest.
    """

    name: str
    optimised: Literal["theory", "solid"] | None
    feasible: bool | None
    shell_thickness: float
    plate_thickness: float | None
    shell_length: float
    duty: Duty
    sealing_force_per_length: float
    theory: Theory | None
    theory_passes: bool | None
    fe: Solid
    warnings: tuple[str, ...]
    fillet: float | None = None
    _model: Model | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)


def design_seat(
    model: Model,
    name: str,
    *,
    force: float | None = None,
    energy: float | None = None,
    form_energy: float = 0.0,
    drive_stiffness: float = 0.0,
    pressure: float = 0.0,
    pressure_from: Literal["above", "below"] = "above",
    flange: bool = False,
    allowed: float | None = None,
    optimise: Literal["theory", "solid"] | None = None,
    progress: Progress | None = None,
) -> SeatReport:
    """Rate a thin-walled seat by shell theory and by the solid model, or find its softest walls. See docs/seats.md.

    Parameters
    ----------
    model : Model
    name : str
        The part that is the seat.
    force, energy : float, optional
        The sealing force in N, and the poppet's kinetic energy in J. By default they come from the model's strokes.
    form_energy, drive_stiffness : float
        The energy in J that taking up errors of form absorbs, and the drive's stiffness in N/m.
    pressure : float
        The medium's pressure in Pa. `pressure_from` says whether it acts from "above" or from "below".
    flange : bool
        Whether it is a flange seal, which takes no impact.
    allowed : float, optional
        The allowed stress in Pa. By default the material's yield strength.
    optimise : {"theory", "solid"}, optional
        The model on which to optimise the walls. If the solid model fails theory's, the fillet is enlarged, or else
        the walls are optimised on the solid model.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    SeatReport
        In SI units.
    """
    given = {"force": force, "energy": energy, "form_energy": form_energy, "drive_stiffness": drive_stiffness}
    _check_arguments(given | {"pressure": pressure, "allowed": allowed}, flange, pressure_from, optimise)
    spec = model.spec
    with analysis_context(model, progress) as progress:
        seat = _seat_of(spec, name)
        if force is None or (energy is None and not flange):
            progress("Simulating the strokes")
            simulated = closing_duty(spec, name, without_gas=pressure > 0)
            force, energy = simulated[0] if force is None else force, simulated[1] if energy is None else energy
        upward = pressure if pressure_from == "below" else 0.0 - pressure
        allowed = allowed or spec.material_of(name).yield_strength
        duty = Duty(force, None if flange else energy, form_energy, drive_stiffness, upward, allowed)
        material = elastic_of(spec.material_of(name))
        with errors_of_part(name):
            if optimise:
                progress("Optimising")
                optimise = optimise if _has_theory(seat) else "solid"
                seat = optimised_seat(seat, material, duty, optimise)
            if optimise == "theory":
                progress("Checking the optimum on the solid model")
                seat, optimise = _passed_by_solid(seat, material, duty)
            return replace(_report(spec, name, seat, duty, optimise), _model=_with_walls(model, name, seat))


def _with_walls(model: Model, name: str, seat: Seat) -> Model:
    """Return the model with the rated seat's walls, for the report to draw and list."""
    before = model.spec.parts[name]
    keys = [key for key in (*seat.THICKNESSES, "fillet") if getattr(seat, key, 0) != getattr(before, key, 0)]
    walls = {f"parts.{name}.{key}": f"{1e3 * getattr(seat, key):.4g} mm" for key in keys}
    document = overridden(model.document, walls)
    document.origins |= dict.fromkeys(walls, "the optimiser")
    parts = model.spec.parts | {name: seat}
    return replace(model, spec=model.spec.model_copy(update={"parts": parts}), document=document)


def _check_arguments(values: dict[str, float | None], flange: bool, side: str, optimise: str | None) -> None:
    for key, value in values.items():
        if value is not None and not (0 <= value < math.inf and (value or key != "allowed")):
            raise InputError(f"{key}: must be {'above' if key == 'allowed' else 'at least'} 0. Correct the value.")
    if flange and values["energy"] is not None:
        raise InputError("energy: a flange seal takes no blow. Leave out one of the two.")
    if side not in ("above", "below") or optimise not in (None, "theory", "solid"):
        raise InputError("pressure_from is 'above' or 'below', and optimise is 'theory' or 'solid'. Correct it.")


def _seat_of(model: ModelSpec, name: str) -> Seat:
    require_part(model, name)
    if not isinstance(seat := model.parts[name], Seat):
        shapes = "shell_seat, shell_plate_seat, toroidal_seat or bellows_seat"
        raise ModelKeyError(f"parts.{name}.shape", f"is not a seat's. Use {shapes}, or the command `part`.")
    if {*seat.held, *seat.clamped} != {RIM}:
        problem = 'must be fixed at its rim alone. Set clamped = ["rim"], or held = ["rim"].'
        raise ModelKeyError(f"parts.{name}", problem)
    return seat


def _has_theory(seat: Seat) -> bool:
    return isinstance(seat, ShellSeat | ShellPlateSeat)


def optimised_seat(seat: Seat, material: Elastic, duty: Duty, basis: str) -> Seat:
    """Return the softest seat within the allowed stress, by thin-wall "theory" or by the "solid" model."""
    if duty.allowed is None:
        problem = "is needed to optimise, as the material has no yield_strength. Give the allowed stress."
        raise InputError(f"allowed: {problem}")
    thin, solid = (partial(rating, material=material, duty=duty) for rating in (by_theory, SolidRating))
    if _has_theory(seat):
        start, seat = seat, softest(seat, material.poisson_ratio, thin, duty.allowed, is_meshed=False)
        try:
            seat.outline(material.poisson_ratio)
        except ModelKeyError as fault:
            if basis == "theory":
                raise ModelKeyError(fault.key, f"at the optimum's thicknesses, {fault.problem}") from None
            seat = start
    return softest(seat, material.poisson_ratio, solid, duty.allowed, is_meshed=True) if basis == "solid" else seat


def _passed_by_solid(seat: Seat, material: Elastic, duty: Duty) -> tuple[Seat, Literal["theory", "solid"]]:
    """Mend theory's optimum where the solid model fails it, and return it with the model that chose its walls.

    Theory knows no fillet, so that is tried first: it costs far less stiffness than thicker walls do.
    """
    rate, allowed = partial(SolidRating, material=material, duty=duty), duty.allowed or 0.0
    if max(by_theory(seat, material, duty).stresses) > allowed:
        return seat, "theory"
    if isinstance(seat, ShellPlateSeat):
        if filleted := with_least_fillet(seat, rate, allowed):
            return filleted, "theory"
    elif max(rate(seat).stresses) <= allowed:
        return seat, "theory"
    return softest(seat, material.poisson_ratio, rate, allowed, is_meshed=True), "solid"


def _report(
    model: ModelSpec, name: str, seat: Seat, duty: Duty, optimised: Literal["theory", "solid"] | None
) -> SeatReport:
    material = elastic_of(model.material_of(name))
    theory, rating = by_theory(seat, material, duty) if _has_theory(seat) else None, SolidRating(seat, material, duty)
    part, worst = reduce_under(rating.structure, rating.loads, 1), int(np.argmax(rating.stresses))
    assessment = assess_alone(model, name, part, np.zeros(1), rating.values[[worst]] @ part.statics.T)
    stresses, limit = assessment.stresses, duty.allowed
    passes = None if limit is None else max(rating.stresses) <= limit
    if passes and stresses.singular:
        passes = None
    solid = Solid(
        stiffness=rating.stiffness,
        peak_force=rating.peak_force,
        peak_stress=rating.stresses[0],
        static_stress=rating.stresses[-1],
        peak_place=assessment.place(stresses.von_mises.node),
        singular=stresses.singular,
        mesh_error=stresses.mesh_error,
        passes=passes,
        stress_field=assessment.field(),
    )
    theory_passes = max(theory.stresses) <= limit if theory and limit else None
    warnings = [*_theory_diagnostics(seat, theory, solid, bool(optimised)), *_seat_diagnostics(seat, duty, rating)]
    fillet, drawn = (getattr(each, "fillet", None) for each in (seat, model.parts[name]))
    if fillet and fillet != drawn:
        message = f"These walls hold only with a fillet of {fillet * 1e3:.3g} mm, and the model draws a smaller one."
        warnings.append(Diagnostic("fillet-enlarged", f"{message} Set parts.{name}.fillet, or use --optimise-solid."))
    return SeatReport(
        name=name,
        optimised=optimised,
        feasible=bool(passes and (theory_passes or optimised == "solid")) if optimised else None,
        fillet=fillet,
        shell_thickness=seat.shell_thickness,
        plate_thickness=seat.plate_thickness if isinstance(seat, ShellPlateSeat) else None,
        shell_length=seat.length(material.poisson_ratio),
        duty=duty,
        sealing_force_per_length=duty.static_force(seat) / (2 * math.pi * seat.shell_radius),
        theory=theory,
        theory_passes=theory_passes,
        fe=solid,
        warnings=(*warnings, *assessment.diagnostics(0.0), *dimension_diagnostics(model)),
    )


def _theory_diagnostics(seat: Seat, theory: Theory | None, solid: Solid, is_optimised: bool) -> Iterator[Diagnostic]:
    for key, span in zip(seat.THICKNESSES, spans(seat), strict=True):
        ratio = getattr(seat, key) / span
        of = "its radius" if key == "shell_thickness" else "its width"
        if theory and ratio > _THIN[key]:
            message = f"{key} is {ratio:.0%} of {of}, which is too thick for thin-wall theory. Trust the solid model."
            yield Diagnostic("wall-too-thick-for-theory", message)
        if is_optimised and not 1.001 * THINNEST < ratio < 0.999 * THICKEST:
            bounds = f"1/{1 / THINNEST:.0f} to 1/{1 / THICKEST:.0f} of {of}"
            yield Diagnostic("wall-at-search-bound", f"{key} is at the end of the range searched, which is {bounds}.")
    highest = max(solid.peak_stress, solid.static_stress)
    if theory and highest > 1.05 * max(theory.stresses):
        place = show_point(complex(solid.peak_place.r, solid.peak_place.z))
        at_lip = solid.peak_place.z - seat.z > 0.6 * (max(solid.stress_field.points[:, 1]) - seat.z)
        cause = "it is too simple where the cone bears" if at_lip else "it knows no fillet, nor the root's true shape"
        yield Diagnostic(
            "theory-underestimates-stress",
            f"The solid model reads {highest / 1e6:.0f} MPa at {place}, where thin-wall theory sees at most "
            f"{max(theory.stresses) / 1e6:.0f} MPa: {cause}. Go by the solid model, as --optimise-solid does.",
        )


def _seat_diagnostics(seat: Seat, duty: Duty, rating: SolidRating) -> Iterator[Diagnostic]:
    radial, axial = np.abs(rating.displacements).reshape(-1, 2, len(rating.values)).max(axis=(0, 2))
    # A bellows or a torus shares its travel among bends; a flat plate begins to stretch.
    bends = 3 * getattr(seat, "convolutions", 1)
    wall = seat.plate_thickness if isinstance(seat, ShellPlateSeat) else bends * seat.shell_thickness
    if axial > _SMALL_DEFLECTION * wall or radial > _SMALL_DEFLECTION * seat.shell_thickness:
        message = f"The seat deflects by {max(radial, axial) * 1e3:.3g} mm, which is too far against its walls"
        yield Diagnostic("large-deflection", f"{message} for linear elasticity.", "critical")
    if duty.energy is not None and seat.cone_half_angle <= math.atan(seat.friction):
        message = "The cone locks in the seat. To avoid that, make cone_half_angle exceed the friction angle."
        yield Diagnostic("seat-self-locking", message)
    if duty.force and not duty.static_force(seat):
        message = "The pressure from below lifts the poppet off its seat, so it does not seal. Raise the force."
        yield Diagnostic("pressure-lifts-poppet", message, "critical")
    if duty.energy and duty.form_energy >= duty.energy:
        message = "The form errors take all of the blow's energy, so the peak force is that of a suddenly applied load."
        yield Diagnostic("form-errors-absorb-impact", message, "note")

"""The one-screen summary of a run. The verdict comes first."""

from collections.abc import Iterator

from impactfem.analysis.results import DamageShare, PartResult, Place, PlasticPart, Result
from impactfem.core.formatting import format_number
from impactfem.dynamics.results import Impact, StrokeResult
from impactfem.fatigue.results import CountedCycles, Life
from impactfem.report.text import Block, Rows, microns, quantity
from impactfem.report.views.requirement import method_rows, verdict

_LISTED_CONTACTS = 8


def show_place(place: Place) -> str:
    return f"r {quantity(place.r, 'm')}, z {quantity(place.z, 'm', 4)}"


def show_cause(share: DamageShare) -> str:
    if share.contact is None:
        return f"loading without impact in '{share.stroke}'"
    return f"'{share.contact}' at {quantity(share.time, 's', 4)} of '{share.stroke}', {quantity(share.speed, 'm/s', 2)}"


def show_life(life: Life) -> str:
    if life.cycles is None:
        return f"over {life.over:,.0f}" if life.over else "-"
    return format_number(life.cycles) + (f" ± {format_number(life.standard_error, 2)}" if life.standard_error else "")


def show_mesh_error(singular: bool, error: float | None) -> str:
    return "SINGULAR" if singular else "not known" if error is None else f"{error:.1%}"


def verdict_lines(result: Result) -> Iterator[str]:
    life = result.life
    if result.requirement:
        yield verdict(result.requirement)
    if result.fault and all(False not in (own.finishes, own.stays_latched) for own in result.strokes.values()):
        yield f"IT DOES NOT WORK: {result.fault}, so the figures below are not those of a working valve."
    for name, stroke in result.strokes.items():
        if stroke.finishes is False:
            yield f"STROKE '{name}' DOES NOT FINISH, so the figures below are not those of a working valve."
        if stroke.stays_latched is not None:
            yield f"It {'stays' if stroke.stays_latched else 'DOES NOT STAY'} latched through '{name}'."
    if life.cycles and life.part:
        part = result.parts[life.part]
        error = f" (standard error of {result.cycles_simulated} simulated)" if life.standard_error else ""
        yield (
            f"'{life.part}' breaks first, after {show_life(life)} cycles{error}, at {show_place(part.critical_point)}."
        )
        causes = [
            f"{share.share:.0%} from {show_cause(share)}" for share in part.damage_shares[:3] if share.share >= 0.05
        ]
        if causes:
            yield f"Its damage in the first cycle: {'; '.join(causes)}."
    elif life.over:
        yield f"Life: over {life.over:,.0f} cycles. No part breaks within the range of the fatigue data."
    else:
        yield f"No life is given. {life.note}"
    for name, own in (result.plastic or {}).items():
        if own.yields:
            lasts = f"lasts {show_life(own.life)} cycles and " if own.life.cycles or own.life.over else ""
            yield f"With yielding, '{name}' {lasts}takes a set of {microns(own.stretch[-1])} in {own.repeats} repeats."
        else:
            yield f"'{name}' does not yield, so its elastic results stand."


def _stroke_row(name: str, stroke: StrokeResult) -> list[str]:
    time = f"{quantity(stroke.operating_time, 's')} to {stroke.ends_at}" if stroke.ends_at else "-"
    bounce = (
        f"{quantity(stroke.bounce.height, 'm', 2)}, {quantity(stroke.bounce.duration, 's', 2)}"
        if stroke.bounce
        else "-"
    )
    seal = quantity(stroke.lift, "m"), quantity(stroke.sealing_force, "N")
    return [name, time, bounce, *seal, f"{stroke.energy_error:.0e}"]


def _contact_rows(result: Result) -> Iterator[list[str]]:
    struck: dict[str, list[tuple[str, Impact]]] = {}
    for name, stroke in result.strokes.items():
        for contact, impacts in stroke.impacts.items():
            struck.setdefault(contact, []).extend((name, impact) for impact in impacts)
    hardest = {contact: max(own, key=lambda found: found[1].peak_force) for contact, own in struck.items() if own}
    for contact in sorted(hardest, key=lambda name: -hardest[name][1].peak_force)[:_LISTED_CONTACTS]:
        (name, worst), first = hardest[contact], struck[contact][0][1]
        when = f"{quantity(worst.time, 's', 4)} of {name}"
        yield [contact, str(len(struck[contact])), quantity(first.speed, "m/s"), quantity(worst.peak_force, "N"), when]


def _part_row(name: str, part: PartResult) -> list[str]:
    spread = f"± {quantity(part.peak_spread.deviation, 'Pa', 2)}" if part.peak_spread else "-"
    error = show_mesh_error(part.singular, part.mesh_error)
    peaks = quantity(part.peak_von_mises, "Pa"), spread, quantity(part.peak_principal, "Pa")
    return [name, quantity(part.mass, "kg"), *peaks, show_place(part.peak_place), error, show_life(part.life)]


def plastic_tables(parts: dict[str, PlasticPart]) -> Iterator[list[list[str]]]:
    blows = [
        [
            name,
            f"{blow.contact or 'no impact'} at {quantity(blow.time, 's', 4)} of {blow.stroke}",
            quantity(blow.speed, "m/s"),
            *(quantity(force, "N") for force in (blow.elastic_force, blow.first_force, blow.peak_force)),
        ]
        for name, own in parts.items()
        for blow in own.blows
    ]
    yield [["Replayed", "blow", "speed", "elastic force", "on a new part", "once settled"], *blows]
    loops = [
        [
            *(name, quantity(own.elastic_peak_stress, "Pa"), quantity(own.peak_stress, "Pa")),
            *(f"{own.strain_amplitude:.3%}", f"{own.plastic_strain_amplitude:.3%}", microns(own.stretch_per_cycle)),
            *(show_life(own.life), show_life(own.neuber_life)),
        ]
        for name, own in parts.items()
    ]
    headings = [
        "Loop",
        "elastic peak",
        "true peak",
        "strain ±",
        "plastic ±",
        "last cycle's stretch",
        "life",
        "by Neuber",
    ]
    yield [headings, *loops]


def stroke_table(result: Result) -> Rows:
    strokes = [_stroke_row(name, stroke) for name, stroke in result.strokes.items()]
    return [["Stroke", "operating time", "bounce", "lift", "sealing force", "energy error"], *strokes]


def contact_table(result: Result) -> Rows:
    return [["Contact", "impacts", "first speed", "hardest", "at"], *_contact_rows(result)]


def part_table(result: Result) -> Rows:
    parts = [_part_row(name, part) for name, part in result.parts.items()]
    return [["Part", "mass", "von Mises", "spread", "principal", "at", "mesh error", "life, cycles"], *parts]


def cycle_table(cycles: CountedCycles, most: int) -> Rows:
    stresses = cycles.elastic_range, cycles.elastic_mean, cycles.stress_amplitude, cycles.stress_mean
    total = cycles.damage.sum()
    rows = [
        [*(quantity(own[i], "Pa") for own in stresses), f"{cycles.strain_amplitude[i]:.3%}", f"{damage / total:.1%}"]
        for i, damage in enumerate(cycles.damage[: most if total else 0])
    ]
    headings = ["elastic range", "elastic mean", "notch amplitude", "notch mean", "strain amplitude", "share of damage"]
    return [headings, *rows]


def check_table(result: Result) -> Rows:
    checks = [
        [
            *(f"{c.name}, {c.subject}", quantity(c.simulated, c.unit), quantity(c.estimate, c.unit)),
            *("-" if c.ratio is None else format_number(c.ratio), c.assumption),
        ]
        for c in result.checks
    ]
    return [["Closed-form check", "simulated", "estimate", "ratio", "the estimate assumes"], *checks]


def contents(result: Result) -> list[Block]:
    return [
        *(result.name, *verdict_lines(result), result.note),
        *(stroke_table(result), contact_table(result), part_table(result), *plastic_tables(result.plastic or {})),
        list(method_rows(result.requirement)) if result.requirement else [],
        check_table(result),
    ]

"""Rounding the corners of a loop of lines and arcs."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from impactfem.core.errors import ModelKeyError, require
from impactfem.core.types import Array
from impactfem.geometry.outline import Edge, show_point


class _Rounding(NamedTuple):
    """A corner's fillet, if it has one, and the lengths that it takes from the sides before and after it."""

    fillet: Edge | None = None
    before: float = 0.0
    after: float = 0.0


def with_fillets(sides: list[Edge], radii: Array, same: float, key: str) -> list[Edge]:
    """Return the loop with the corner at each side's start rounded. Lengths under `same` count as none."""
    starts, ends = np.array([[side.start, side.end] for side in sides]).T
    chords = (ends - starts) / np.abs(ends - starts)
    turns = np.angle(chords / np.roll(chords, 1))
    setbacks = radii * np.tan(np.abs(turns) / 2)
    roundings = []
    for i, (side, radius) in enumerate(zip(sides, radii, strict=True)):
        if side.sweep or sides[i - 1].sweep:
            rounding = _beside_arc(sides[i - 1], side, radius, same, key)
        elif setbacks[i] < same:
            rounding = _Rounding()
        else:
            start, end = side.start - chords[i - 1] * setbacks[i], side.start + chords[i] * setbacks[i]
            centre = start + 1j * chords[i - 1] * math.copysign(radius, turns[i])
            rounding = _Rounding(Edge(start, end, centre, turns[i], rounds=side.start), setbacks[i], setbacks[i])
        roundings.append(rounding)
    edges = []
    for i, side in enumerate(sides):
        first, last = roundings[i], roundings[(i + 1) % len(sides)]
        spare = side.length - first.after - last.before
        if spare < -same:
            raise _too_short(side, first, last, key)
        if first.fillet:
            require(
                side.start.real, key, f"the corner at {show_point(side.start)} lies on the axis. Remove its fillet."
            )
            edges.append(first.fillet)
        if spare > same:
            start, end = (
                first.fillet.end if first.fillet else side.start,
                last.fillet.start if last.fillet else side.end,
            )
            edges.append(replace(side, start=start, end=end, sweep=side.sweep * (spare / side.length)))
    return edges


def _describe(radius: float, corner: complex) -> str:
    return f"the {radius * 1e3:.4g} mm fillet at {show_point(corner)}"


def _too_short(side: Edge, first: _Rounding, last: _Rounding, key: str) -> ModelKeyError:
    fillet, corner = (first.fillet, side.start) if first.after >= last.before else (last.fillet, side.end)
    radius = abs(fillet.start - fillet.centre) if fillet else 0.0
    largest = radius * side.length / (first.after + last.before)
    # Only between straight edges is the length that a fillet takes in proportion to its radius.
    about = "" if first.before == first.after and last.before == last.after else "about "
    remedy = f"Lengthen the edge, or keep its fillets to {about}{largest * 1e3:.4g} mm."
    problem = f"does not fit its {side.length * 1e3:.4g} mm edge."
    return ModelKeyError(key, f"{_describe(radius, corner)} {problem} {remedy}")


def _beside_arc(before: Edge, after: Edge, radius: float, same: float, key: str) -> _Rounding:
    """Round a corner that has an arc on one side or both. The centre lies where the sides' parallels meet."""
    turn = cmath.phase(after.tangent(0) / before.tangent(1))
    if radius * abs(turn) / 2 < same:
        return _Rounding()
    is_cusp = math.pi - abs(turn) < 1e-6  # it then turns whichever way there is room
    fits = []
    for left in (radius, -radius) if is_cusp else (math.copysign(radius, turn),):
        for centre in _parallels_meet(before, after, left):
            start, back = _foot(before.reversed(), centre)
            end, forward = _foot(after, centre)
            sweep = _angle_between(start - centre, end - centre, left)
            if 0 <= back <= before.length + same and 0 <= forward <= after.length + same:
                fits.append(_Rounding(Edge(start, end, centre, sweep, rounds=after.start), back, forward))
    if not fits:
        problem = "does not fit between its two edges. Reduce it, or lengthen them."
        raise ModelKeyError(key, f"{_describe(radius, after.start)} {problem}")
    return min(fits, key=lambda fit: fit.before + fit.after)


def _angle_between(first: complex, second: complex, sense: float) -> float:
    """Return the angle from one vector to another, turning the way that the sign of `sense` gives."""
    sign = math.copysign(1.0, sense)
    return sign * (sign * cmath.phase(second / first) % math.tau)


def _foot(side: Edge, point: complex) -> tuple[complex, float]:
    """Return the nearest point on a side's whole line or circle, and the distance to it along the side."""
    if not side.sweep:
        along = ((point - side.start) / side.tangent(0)).real
        return side.start + along * side.tangent(0), along
    radial, outward = side.start - side.centre, point - side.centre
    foot = side.centre + abs(radial) * outward / abs(outward)
    return foot, abs(radial * _angle_between(radial, outward, side.sweep))


def _parallel_radius(arc: Edge, left: float) -> float:
    return abs(arc.start - arc.centre) - (left if arc.sweep > 0 else -left)


def _parallels_meet(first: Edge, second: Edge, left: float) -> list[complex]:
    """Return the points that lie `left` to the left of both sides, of which one at least is an arc."""
    arc, other = (first, second) if first.sweep else (second, first)
    radius = _parallel_radius(arc, left)
    if other.sweep:
        other_radius, apart = _parallel_radius(other, left), other.centre - arc.centre
        if other_radius <= 0 or not apart:
            return []
        normal = apart / abs(apart)  # to the circles' common chord
        distance = (abs(apart) ** 2 + radius**2 - other_radius**2) / (2 * abs(apart))
    else:
        normal = 1j * other.tangent(0)
        distance = ((other.start - arc.centre) / normal).real + left
    if radius <= 0 or abs(distance) > radius:
        return []
    half_chord = math.sqrt(radius**2 - distance**2)
    return [arc.centre + normal * complex(distance, across) for across in (half_chord, -half_chord)]

"""The wall thicknesses that make a seat softest while every stress stays within the allowed one."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize

from impactfem.analysis.seat.rating import SolidRating, Theory
from impactfem.core.errors import ModelKeyError
from impactfem.model.seats import Seat, ShellPlateSeat

Rating = Callable[[Seat], Theory | SolidRating]
Logs = tuple[float, ...]
THINNEST, THICKEST = 1 / 400, 1 / 2  # of the shell's radius, or of the plate's width
_SLACK = 1e-6
_LEAST_FILLET, _LARGEST_FILLET = 0.1, 3  # of the thicker wall


def spans(seat: Seat) -> list[float]:
    """Return the length that each wall's thickness is measured against: the shell's radius, the plate's width."""
    return [seat.shell_radius, *([seat.plate_radius - seat.shell_radius] if isinstance(seat, ShellPlateSeat) else [])]


class _Search:
    """A search that remembers every design tried, so that its answer is one that was really rated."""

    def __init__(self, seat: Seat, poisson_ratio: float, rate: Rating, allowed: float) -> None:
        self._seat, self._poisson_ratio, self._rate, self._allowed = seat, poisson_ratio, rate, allowed
        self.bounds = [(math.log(THINNEST * span), math.log(THICKEST * span)) for span in spans(seat)]
        self.tried: dict[Logs, tuple[float, float]] = {}
        self.rated = cache(self._rated)
        self._checks = len(rate(seat).stresses)

    def design(self, logs: Logs) -> Seat:
        return self._seat.model_copy(update=dict(zip(self._seat.THICKNESSES, map(math.exp, logs), strict=True)))

    def _rated(self, logs: Logs) -> tuple[float, list[float]]:
        """Return the log of the stiffness, and each check's margin."""
        design = self.design(logs)
        try:
            design.skins(self._poisson_ratio)
            rating = self._rate(design)
        except ModelKeyError:  # it cannot be built
            return 50.0, [-5.0] * self._checks
        margins = [math.log(self._allowed / max(stress, 1.0)) - _SLACK for stress in rating.stresses]
        if all(low - 1e-9 <= value <= high + 1e-9 for value, (low, high) in zip(logs, self.bounds, strict=True)):
            self.tried[logs] = max(-min(margins) - _SLACK, 0.0), rating.stiffness
        return math.log(rating.stiffness), margins

    def best(self) -> Logs:
        """Return the softest design that holds, or else the one that comes nearest to holding."""
        return min(self.tried, key=lambda logs: self.tried[logs])

    def descend(self, start: Logs, method: str, options: dict[str, float]) -> None:
        limits = {"bounds": self.bounds, "constraints": {"type": "ineq", "fun": lambda x: self.rated(tuple(x))[1]}}
        minimize(lambda x: self.rated(tuple(x))[0], start, method=method, options=options, **limits)


def softest(seat: Seat, poisson_ratio: float, rate: Rating, allowed: float, is_meshed: bool) -> Seat:
    """Return the softest seat within the allowed stress, by a grid search and then a constrained descent.

    A meshed rating is slow and a little rough, so it gets a small grid and no gradients.
    """
    search = _Search(seat, poisson_ratio, rate, allowed)
    start_logs = tuple(math.log(getattr(seat, key)) for key in seat.THICKNESSES)
    grids = [np.linspace(*bounds, 20) for bounds in search.bounds]
    for logs in product(*([log + np.array([-0.4, 0, 0.4]) for log in start_logs] if is_meshed else grids)):
        search.rated(tuple(np.clip(logs, *np.transpose(search.bounds)).tolist()))
    if not search.tried:
        return seat
    if is_meshed:
        search.descend(search.best(), "COBYLA", {"rhobeg": 0.2, "tol": 2e-3, "maxiter": 50})
        for growth in (0.002, 0.005, 0.01, 0.02):  # it may have ended just outside the limit
            search.rated(tuple(log + growth for log in next(reversed(search.tried))))
    else:
        for start in sorted(search.tried, key=lambda logs: search.tried[logs])[:3]:
            search.descend(start, "SLSQP", {"ftol": 1e-9, "maxiter": 60})
    return search.design(search.best())


def with_least_fillet(seat: ShellPlateSeat, rate: Rating, allowed: float) -> ShellPlateSeat | None:
    """Return the seat with its fillet enlarged as far as the allowed stress needs, or None if no fillet will do."""
    wall = max(seat.shell_thickness, seat.plate_thickness)
    excesses: dict[float, float] = {}

    def excess(log_fillet: float) -> float:
        fillet = first if log_fillet == logs[0] else float(f"{math.exp(log_fillet):.3g}")
        if fillet not in excesses:
            excesses[fillet] = math.log(max(rate(seat.model_copy(update={"fillet": fillet})).stresses) / allowed)
        return excesses[fillet]

    first = seat.fillet or _LEAST_FILLET * wall  # a sharp corner's stress is singular, so it never passes
    logs = np.log(first) + np.log(2) * np.arange(1 + max(math.log2(_LARGEST_FILLET * wall / first), 0))
    with suppress(ModelKeyError):  # the fillet no longer fits
        if passing := next((i for i, log in enumerate(logs) if excess(log) <= 0), None):
            brentq(excess, logs[passing - 1], logs[passing], xtol=0.02)
    fillets = [fillet for fillet, over in excesses.items() if over <= 0]
    return seat.model_copy(update={"fillet": min(fillets)}) if fillets else None

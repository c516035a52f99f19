"""An optimisation's objective and constraints, and how a design ranks by them."""

import math
import re
from dataclasses import dataclass

from impactfem.core.errors import InputError
from impactfem.studies.execution.worker import DesignRecord
from impactfem.studies.responses import ResponseValue, fault_of, is_life, parse_response, response_of, standard_path

INFEASIBLE = 1e4  # above any response's score
_BROKEN = 1e3  # as a shortfall


@dataclass(frozen=True)
class Limit:
    """A constraint: an upper or lower bound on the response at the path `figure`."""

    figure: str
    at_most: bool
    bound: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        if len(pieces := re.split(r"(<=?|>=?|≤|≥)", text)) != 3:
            example = '"strokes.open.operating_time <= 36 ms"'
            raise InputError(f"--require {text}: needs the form FIGURE <= VALUE or FIGURE >= VALUE, as in {example}.")
        path = standard_path(pieces[0])
        return cls(path, pieces[1][0] in "<≤", parse_response("--require", path, pieces[2]))

    def shortfall(self, response: ResponseValue) -> float:
        """Return the violation, as a fraction of the bound. An extrapolated life meets no bound past its data."""
        if (value := response.value if self.at_most else response.over or response.value) is None:
            return _BROKEN / 10
        return min(max((value - self.bound) * (1 if self.at_most else -1), 0) / (abs(self.bound) or 1), _BROKEN / 10)


def _unmet_requirement(record: DesignRecord) -> float:
    if not (result := record["run"]["requirement"]) or result["passes"]:
        return 0.0
    failing = (method for method in result["methods"] if method["decides"] and method["passes"] is False)
    fractions = ((method["margin"] or 0) / (method["required_margin"] or 1) for method in failing)
    return 1 - min(fractions, default=0.0) + 1e-6


@dataclass(frozen=True)
class Objective:
    """The response to maximise or minimise, with its constraints."""

    figure: str
    maximise: bool
    limits: tuple[Limit, ...]

    @property
    def paths(self) -> list[str]:
        return [self.figure, *(limit.figure for limit in self.limits)]

    def shortfall(self, record: DesignRecord) -> float:
        """Return the total violation: 0 for a working valve that meets every limit and the model's requirement."""
        if fault_of(record) or response_of(record, self.figure).value is None:
            return _BROKEN
        violations = (limit.shortfall(response_of(record, limit.figure)) for limit in self.limits)
        return _unmet_requirement(record) + sum(violations)

    def score(self, record: DesignRecord) -> float:
        """Return a score for ranking. Lower is better, and any feasible design beats any infeasible one."""
        if shortfall := self.shortfall(record):
            return INFEASIBLE * (1 + shortfall)
        value = response_of(record, self.figure).value or 0.0
        return (math.log(value) if is_life(self.figure) else math.asinh(1e30 * value)) * (-1 if self.maximise else 1)

"""What an optimisation wants, and how a design ranks by it."""

import math
import re
from dataclasses import dataclass

from impactfem.core.errors import InputError
from impactfem.studies.execution.worker import DesignRecord
from impactfem.studies.responses import ResponseValue, fault_of, figure_value, is_life, plain_path, reading

INFEASIBLE = 1e4  # above any figure's score
_BROKEN = 1e3  # as a shortfall


@dataclass(frozen=True)
class Limit:
    figure: str
    at_most: bool
    bound: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        if len(pieces := re.split(r"(<=?|>=?|≤|≥)", text)) != 3:
            example = "'strokes.open.operating_time <= 36 ms'"
            raise InputError(f"--require {text}: needs the form FIGURE <= VALUE or FIGURE >= VALUE, as in {example}.")
        path = plain_path(pieces[0])
        return cls(path, pieces[1][0] in "<≤", figure_value("--require", path, pieces[2]))

    def shortfall(self, found: ResponseValue) -> float:
        """Relative to the bound, and 0 where it is met. An extrapolated life meets no bound past its data."""
        if (value := found.value if self.at_most else found.over or found.value) is None:
            return _BROKEN / 10
        return min(max((value - self.bound) * (1 if self.at_most else -1), 0) / (abs(self.bound) or 1), _BROKEN / 10)


def _unmet_requirement(record: DesignRecord) -> float:
    if not (judgement := record["run"]["requirement"]) or judgement["passes"]:
        return 0.0
    failing = (own for own in judgement["methods"] if own["decides"] and own["passes"] is False)
    return max((1 - (own["margin"] or 0) / (own["required_margin"] or 1) for own in failing), default=1.0) + 1e-6


@dataclass(frozen=True)
class Goal:
    figure: str
    maximise: bool
    limits: tuple[Limit, ...]

    def shortfall(self, record: DesignRecord) -> float:
        """0 for a working valve that meets every limit, and the model's own requirement."""
        if fault_of(record) or reading(record, self.figure).value is None:
            return _BROKEN
        return _unmet_requirement(record) + sum(own.shortfall(reading(record, own.figure)) for own in self.limits)

    def score(self, record: DesignRecord) -> float:
        """Lower is better, and any feasible design beats any other. Only the order of scores matters."""
        if shortfall := self.shortfall(record):
            return INFEASIBLE * (1 + shortfall)
        value = reading(record, self.figure).value or 0.0
        return (math.log(value) if is_life(self.figure) else math.asinh(1e30 * value)) * (-1 if self.maximise else 1)

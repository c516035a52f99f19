"""The figures of many designs, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from impactfem.core.types import Array
from impactfem.studies.designs import EXTRAPOLATED, Design, Runs, figure_paths
from impactfem.studies.responses import ResponseValue, fault_of, is_life, reading


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


@dataclass(frozen=True)
class Tabulated:
    """By figure, with NaN for none. Only lives and margins have `errors` and `overs`."""

    designs: Sequence[Design]
    values: dict[str, Array]
    errors: dict[str, Array]
    overs: dict[str, Array]
    faults: tuple[str | None, ...]
    passes: dict[int, bool | None]  # by index, of the designs that were judged on a requirement

    def reading(self, path: str, index: int) -> ResponseValue:
        return ResponseValue(
            *(_known(own[path][index]) for own in (self.values, self.errors, self.overs) if path in own)
        )

    def within_data(self, path: str) -> tuple[float | None, ...]:
        """As in a run's own JSON, a life past the fatigue data is null."""
        extrapolated = np.isfinite(self.overs[path]) if path in self.overs else False
        return tuple(map(_known, np.where(extrapolated, np.nan, self.values[path])))

    def working(self, path: str) -> Array:
        return np.where([bool(fault) for fault in self.faults], np.nan, self.values[path])

    def inputs(self) -> dict[str, Array]:
        """In SI; or as text, for an input that is not a number."""
        rows = [design.inputs for design in self.designs]
        columns = {path: [row[path] for row in rows] for path in rows[0]}
        return {
            path: np.array(own, dtype=float) if {*map(type, own)} <= {int, float} else np.array(list(map(str, own)))
            for path, own in columns.items()
        }

    def doubts(self) -> Iterator[str]:
        if any(np.isfinite(own).any() for path, own in self.overs.items() if is_life(path)):
            yield EXTRAPOLATED


def tabulate(runs: Runs, first: Sequence[str]) -> Tabulated:
    paths, faults = figure_paths(runs, first), []
    values = {path: np.full(len(runs), np.nan) for path in paths}
    bounded = [path for path in paths if is_life(path) or path.endswith(".margin")]
    errors, overs = ({path: np.full(len(runs), np.nan) for path in bounded} for _ in range(2))
    passes = {}
    for index, record in enumerate(runs.records()):
        faults.append(fault_of(record))
        if judgement := record.get("run", {}).get("requirement"):
            passes[index] = judgement["passes"]
        for path in paths:
            own = reading(record, path)
            values[path][index] = own.value
            if path in errors:
                errors[path][index], overs[path][index] = own.standard_error, own.over
    return Tabulated(runs.designs, values, errors, overs, tuple(faults), passes)

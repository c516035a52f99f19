"""A study's designs and their runs, which stay on disk until one is asked for."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from impactfem.core.errors import InputError, SimulationError
from impactfem.core.output import Output, package_version
from impactfem.model.loading import Model
from impactfem.studies.execution.store import Store
from impactfem.studies.execution.worker import DesignRecord
from impactfem.studies.responses import ResponseValue, fault_of, is_life, reading, usual_figures
from impactfem.studies.variables import Value, in_si

EXTRAPOLATED = "Some lives, shown in brackets, are extrapolated past the fatigue data. They only rank designs."
_MOST_KINDS = 30  # of warning


@dataclass(frozen=True, slots=True)
class Design:
    """`values` override the model. `stated` are overrides that it was loaded with, and are only reported."""

    model: Model
    values: Mapping[str, Value]
    stated: Mapping[str, Value] | None = None

    @property
    def inputs(self) -> dict[str, Value]:
        return {path: in_si(path, value) for path, value in (self.stated or self.values).items()}


class Runs(Sequence[dict[str, Any]]):
    """Each is a plain dict: `inputs`, `error`, and, unless it failed, the keys of `run --json`."""

    def __init__(self, store: Store, designs: Sequence[Design], keys: Sequence[str]) -> None:
        self._store, self.designs, self._keys = store, designs, keys

    def __len__(self) -> int:
        return len(self._keys)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> "Runs": ...
    def __getitem__(self, index: int | slice) -> "dict[str, Any] | Runs":
        if isinstance(index, slice):
            return Runs(self._store, self.designs[index], self._keys[index])
        record = self._store.read(self._keys[index])
        return {"inputs": self.designs[index].inputs, "error": record["error"], **record.get("run", {})}

    def __add__(self, other: "Runs") -> "Runs":
        return Runs(self._store, [*self.designs, *other.designs], [*self._keys, *other._keys])

    def records(self) -> Iterator[DesignRecord]:
        return map(self._store.read, self._keys)


class Study(Output):
    """Its JSON is written a run at a time, so that ten thousand need no more memory than ten."""

    runs: Runs

    def _models(self) -> list[Model]:
        return list({id(design.model): design.model for design in self.runs.designs}.values())

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"runs": list(self.runs)}

    def json_text(self) -> Iterator[str]:
        return self._json_ending_in("runs", (json.dumps(run, allow_nan=False) for run in self.runs))


def need_one_to_run(runs: Runs) -> None:
    if all(record["error"] for record in runs.records()):
        first = next(runs.records())
        kind = InputError if first["cause"] == "input" else SimulationError
        raise kind(f"{runs.designs[0].model.path}: no design ran. The first failed so: {first['error']}")


def figure_paths(runs: Runs, first: Iterable[str] = ()) -> list[str]:
    """Those asked for, and then every design's usual ones."""
    paths = dict.fromkeys(first)
    for record in (record for record in runs.records() if not record["error"]):
        paths |= dict.fromkeys(usual_figures(record["run"]))
    return list(paths)


def readings(runs: Runs, paths: Sequence[str]) -> Iterator[tuple[dict[str, ResponseValue], str | None]]:
    """For each design: its figures, and why it is not a working valve, if it is not."""
    return (({path: reading(record, path) for path in paths}, fault_of(record)) for record in runs.records())


def _remarks(record: DesignRecord) -> Iterator[str]:
    if record["version"] != package_version():
        yield f"It was run by impactfem {record['version']}. Remove the folder 'designs' to run it with this one."
    if fault := fault_of(record):
        yield f"{'IT FAILED' if record['error'] else 'IT IS NOT A WORKING VALVE'}: {fault}"
    yield from record.get("run", {}).get("warnings", ())


def gathered_warnings(runs: Runs, names: Sequence[str] = ()) -> Iterator[str]:
    """Each kind once, in the words of the first design that has it. Failures come first."""
    kinds: dict[str, tuple[str, list[int]]] = {}
    for index, record in enumerate(runs.records()):
        for text in _remarks(record):
            where = kinds.setdefault(re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "", text), (text, []))[1]
            where += [index] * (where[-1:] != [index])
    ordered = sorted(kinds.values(), key=lambda kind: not kind[0].startswith("IT "))
    for text, where in ordered[:_MOST_KINDS]:
        if names:
            yield f"{', '.join(names[index] for index in where)}: {text}"
        elif len(where) == 1:
            yield f"Design {where[0]}: {text}"
        else:
            yield f"Design {where[0]}, and likewise {len(where) - 1:,} more of the {len(runs):,}: {text}"
    if len(ordered) > _MOST_KINDS:
        yield f"There are {len(ordered) - _MOST_KINDS} more kinds of warning. Each run in result.json has its own."


def extrapolation_doubt(found: Iterable[tuple[str, ResponseValue]]) -> Iterator[str]:
    if any(is_life(path) and own.over for path, own in found):
        yield EXTRAPOLATED

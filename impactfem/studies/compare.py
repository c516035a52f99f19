"""`compare`: designs side by side, each figure against the scatter that chatter gives it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from scipy.special import stdtrit

from impactfem.core.errors import InputError
from impactfem.core.io.toml_reader import OVERRIDE
from impactfem.core.output import array_field
from impactfem.model.key_paths import stated_at
from impactfem.model.loading import Model
from impactfem.studies.designs import (
    Design,
    Runs,
    Study,
    extrapolation_doubt,
    figure_paths,
    gathered_warnings,
    need_one_to_run,
    readings,
)
from impactfem.studies.execution.runner import Runner, Running
from impactfem.studies.responses import ResponseValue, as_texts, check_figure, is_life, plain_path

LETTERS = "ABCDEFGHIJ"
_OVERLAID = ("position", "current", "contact force", "stress")


@dataclass(frozen=True)
class Compared(ResponseValue):
    """`differs` says whether it is told apart from the first design's, with 95% confidence. None is not known."""

    differs: bool | None = None


@dataclass(frozen=True)
class Comparison(Study):
    names: tuple[str, ...]
    faults: tuple[str | None, ...]
    figures: dict[str, tuple[Compared, ...]]
    warnings: tuple[str, ...]
    runs: Runs = array_field()


def differs(one: ResponseValue, other: ResponseValue, cycles: int, in_logs: bool = False) -> bool | None:
    """Student's test, with the degrees of freedom of the design that has fewer cycles."""
    if one.value is None or other.value is None or one.standard_error is None or other.standard_error is None:
        return None
    if in_logs:
        change = math.log(other.value / one.value)
        noise = math.hypot(one.standard_error / one.value, other.standard_error / other.value)
    else:
        change, noise = other.value - one.value, math.hypot(one.standard_error, other.standard_error)
    return bool(abs(change) > stdtrit(max(cycles - 1, 1), 0.975) * noise)


def _overrides(model: Model) -> dict[str, object]:
    keys = [key for key, origin in model.document.origins.items() if origin.endswith(OVERRIDE)]
    return {key: stated_at(model, key) for key in keys if not any(own.startswith(f"{key}.") for own in keys)}


def _names(designs: Sequence[Design]) -> tuple[str, ...]:
    names = [
        ", ".join(
            [
                own.model.name,
                *(
                    f"{path} = {value}" if len(str(value)) < 30 else f"{path} changed"
                    for path, value in (own.stated or {}).items()
                ),
            ]
        )
        for own in designs
    ]
    return tuple(
        f"{name} ({own.model.path})" if names.count(name) > 1 else name
        for name, own in zip(names, designs, strict=True)
    )


def compare(models: Sequence[Model], *, show: Sequence[str] = (), **running: Unpack[Running]) -> Comparison:
    """Two or more designs, each against the first. `show` adds figures by their paths in a run's JSON."""
    if isinstance(models, Model) or not 2 <= len(models) <= len(LETTERS):
        raise InputError(f"compare: needs 2 to {len(LETTERS)} designs. Name more models, or one and its --set variant.")
    shown = [plain_path(path) for path in as_texts(show)]
    with Runner(models, {}, **running) as runner:
        designs = [Design(model, {}, _overrides(model)) for model in models]
        runs = runner.run(designs, runner.request(repeats=shown, curves=_OVERLAID))
    need_one_to_run(runs)
    ran = [run for run in runs if not run["error"]]
    for path in shown:
        check_figure(ran, "--show", path)
    cycles, paths = min(run["cycles_simulated"] for run in ran), figure_paths(runs, shown)
    found, faults = zip(*readings(runs, paths), strict=True)
    figures = {
        path: tuple(
            Compared(
                **vars(own[path]), differs=differs(found[0][path], own[path], cycles, is_life(path)) if i else None
            )
            for i, own in enumerate(found)
        )
        for path in paths
    }
    warnings = [*gathered_warnings(runs, LETTERS), *extrapolation_doubt(item for own in found for item in own.items())]
    if cycles == 1:
        warnings.append("One cycle cannot tell a difference from the noise of chatter. Leave out --cycles.")
    return Comparison(_names(designs), faults, figures, tuple(warnings), runs)

"""`scatter`: what tolerances and material do to a population of valves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from impactfem.core.errors import InputError
from impactfem.core.output import array_field
from impactfem.core.types import Array
from impactfem.model.loading import Model
from impactfem.studies.designs import Design, Runs, Study, gathered_warnings, need_one_to_run
from impactfem.studies.execution.runner import Runner, Running, check_count
from impactfem.studies.response_table import Tabulated, tabulate
from impactfem.studies.responses import as_texts, is_life, label_of, plain_path, reading
from impactfem.studies.sobol import sobol_points
from impactfem.studies.tolerance.statistics import Population, main_effects
from impactfem.studies.variables import Spec, variables_of

_SCRAMBLES = 8
_HARDLY = 1e-3  # a figure that varies by a smaller share has nothing to explain
_MATERIAL, _REST = "material", "roughness and joint effects"


@dataclass(frozen=True)
class Effect:
    share: float  # of the variance
    trend: int  # +1 where the figure rises with the input, -1 where it falls, and 0 where that has no meaning


@dataclass(frozen=True)
class Statistics:
    """Over the `count` designs that work, and have the figure."""

    count: int
    mean: float
    deviation: float
    least: float
    p05: float
    median: float
    p95: float
    most: float


@dataclass(frozen=True)
class LifeDistribution:
    """Over all designs: one that does not work has a life of 0. Lives above `data_end` are extrapolated.

    `passes` is None with no requirement, or without the data to show that it is met.
    """

    survival: float
    life_at_survival: float
    standard_error: float
    median: float
    data_end: float
    has_material_scatter: bool
    required: float | None
    passes: bool | None


@dataclass(frozen=True)
class Scatter(Study):
    name: str
    samples: int
    not_working: int
    life: LifeDistribution | None
    statistics: dict[str, Statistics]
    effects: dict[str, dict[str, Effect]]
    faults: tuple[str | None, ...]
    warnings: tuple[str, ...]
    runs: Runs = array_field()
    _table: Tabulated = array_field()
    _population: Population | None = array_field()


def _population(runs: Runs, table: Tabulated) -> Population | None:
    if "life" not in table.values:
        return None
    parts = list(runs.designs[0].model.spec.parts)
    lives, deviations = np.full((len(runs), len(parts)), -np.inf), np.zeros((len(runs), len(parts)))
    for i, record in enumerate(runs.records()):
        if not table.faults[i] and reading(record, "life").value:
            lives[i] = [math.log(reading(record, f"parts.{name}.life").value or math.inf) for name in parts]
            deviations[i] = [record["life_scatter"][name] or 0 for name in parts]
    return Population(lives, deviations)


def _governing_scatter(population: Population) -> Array:
    """For each design with a life: the material's deviation in the part that breaks first."""
    own = np.take_along_axis(population.deviations, population.log_lives.argmin(axis=1)[:, None], axis=1)[:, 0]
    return own[np.isfinite(population.log_lives.min(axis=1))]


def _life(model: Model, population: Population, survival: float, seed: int) -> LifeDistribution:
    spec, groups = model.spec, np.arange(len(population.log_lives)) % _SCRAMBLES
    life, error = population.life_at(1 - survival), population.error_at(1 - survival, groups, seed)
    with_lives = (name for name, own in zip(spec.parts, population.log_lives.T, strict=True) if own.min() < np.inf)
    end = min(spec.material_of(name).longest_life for name in with_lives)
    required = spec.requirement.life if spec.requirement else None
    has_scatter = bool(_governing_scatter(population).all())
    passes = None if required is None else False if life < required else (has_scatter and end >= required) or None
    return LifeDistribution(survival, life, error, population.life_at(0.5), end, has_scatter, required, passes)


def _statistics(values: Array) -> Statistics:
    spread = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    return Statistics(len(values), float(values.mean()), spread, *np.percentile(values, [0, 5, 50, 95, 100]).tolist())


def _effects(inputs: Mapping[str, Array], path: str, values: Array, material: float) -> dict[str, Effect]:
    """Of a life's logarithm. `material` is the variance that the material adds to that."""
    known = np.isfinite(values)
    if np.ptp(values[known]) <= _HARDLY * abs(values[known].mean()) and not (path == "life" and material):
        return {}
    figure = np.log(values[known]) if is_life(path) else values[known]
    if not (found := main_effects({name: own[known] for name, own in inputs.items()}, figure)):
        return {}
    found[_REST] = max(float(figure.var()) - sum(own[0] for own in found.values()), 0.0), 0
    found |= {_MATERIAL: (material, 0)} if path == "life" and material else {}
    total = sum(own[0] for own in found.values())
    return {name: Effect(own[0] / total, own[1]) for name, own in sorted(found.items(), key=lambda item: -item[1][0])}


def _doubts(life: LifeDistribution, population: Population, table: Tabulated) -> Iterator[str]:
    count = len(table.faults)
    if not life.has_material_scatter:
        yield (
            "The material states no life_scatter, so these lives leave out the scatter between specimens, which is "
            "often the largest. State it, as in --set 'materials.NAME.life_scatter=0.5'; `fit sn` measures it."
        )
        if count * (1 - life.survival) < 3:
            yield f"{count} samples are too few for that survival, so its life reads high. Raise --samples."
    if unknown := int(np.isneginf(population.log_lives[:, 0]).sum()) - sum(map(bool, table.faults)):
        yield f"{unknown} designs run but get no life, and count as a life of 0."
    if life.required and life.required > life.data_end:
        yield f"The required life is past the {life.data_end:,.0f} cycles of the fatigue data, so it cannot be shown."
    elif life.required and abs(life.life_at_survival - life.required) < 2 * life.standard_error:
        yield "The verdict is within the sampling error. Raise --samples."


def _unexplained(effects: Mapping[str, Mapping[str, Effect]]) -> Iterator[str]:
    shares = {path: (own[_REST].share, own.get(_MATERIAL, Effect(0, 0)).share) for path, own in effects.items()}
    if rough := [label_of(path) for path, (rest, material) in shares.items() if rest > 0.5 * (1 - material)][:4]:
        yield (
            f"No input's own trend explains most of the scatter in {', '.join(rough)}. The inputs do cause it, but "
            "through the timing of bounces, or together, so a small share does not clear one. Sweep it to see."
        )


def _sample_doubts(inputs: Mapping[str, Array], working: Mapping[str, Array], count: int) -> Iterator[str]:
    for path, own in inputs.items():
        if own.dtype.kind == "f" and 0 < (other := int((own * np.median(own) < 0).sum())) < 0.25 * len(own):
            yield f"In {other} designs {path} changes its sign. If that cannot be, use a tolerance or lognormal."
    lacking = {path: count - int(np.isfinite(values).sum()) for path, values in working.items()}
    if named := "; ".join([f"{label_of(path)} in {number}" for path, number in lacking.items() if number][:6]):
        yield f"Some working designs lack a figure, and are left out of its statistics: {named}."


def scatter(
    model: Model,
    vary: Mapping[str, Spec],
    *,
    samples: int = 64,
    survival: float | None = None,
    seed: int = 0,
    show: Sequence[str] = (),
    **running: Unpack[Running],
) -> Scatter:
    """`vary` maps paths to tolerances such as "±0.02 mm", to distributions, to ranges or to lists."""
    check_count("samples", samples, 2 * _SCRAMBLES)
    check_count("seed", seed, 0, 2**32)
    if survival is not None and not 0.5 <= survival <= 0.999999:
        raise InputError("survival: must be from 0.5 to 0.999999. Write 90% as 0.9.")
    shown = tuple(map(plain_path, as_texts(show)))
    with Runner([model], dict.fromkeys(shown, "--show"), **running) as runner:
        variables = variables_of(model, vary, "--vary", ("range", "list", "tolerance", "normal", "lognormal"))
        scrambles = [sobol_points(len(variables), -(-samples // _SCRAMBLES), seed, k) for k in range(_SCRAMBLES)]
        points = np.stack(scrambles, axis=1).reshape(-1, len(variables))[:samples].tolist()
        designs = [Design(model, {v.path: v.at(u) for v, u in zip(variables, own, strict=True)}) for own in points]
        runs = runner.run(designs, runner.request())
    need_one_to_run(runs)
    table, wanted = tabulate(runs, shown), model.spec.requirement
    population = _population(runs, table)
    survival = survival or (wanted.survival if wanted else 0.9)
    life = _life(model, population, survival, seed) if population else None
    paths = [path for path in table.values if path in shown or not path.startswith("requirement.")]
    working = {path: values for path in paths if np.isfinite(values := table.working(path)).any()}
    material = float(np.mean(_governing_scatter(population) ** 2)) if population and "life" in working else 0.0
    inputs = table.inputs()
    effects = {path: found for path, own in working.items() if (found := _effects(inputs, path, own, material))}
    return Scatter(
        name=model.name,
        samples=samples,
        not_working=sum(map(bool, table.faults)),
        life=life,
        statistics={path: _statistics(own[np.isfinite(own)]) for path, own in working.items()},
        effects=effects,
        faults=table.faults,
        warnings=(
            *(_doubts(life, population, table) if life and population else ()),
            *_unexplained(effects),
            *_sample_doubts(inputs, working, table.faults.count(None)),
            *gathered_warnings(runs),
        ),
        runs=runs,
        _table=table,
        _population=population,
    )

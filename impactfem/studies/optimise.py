"""`optimise`: differential evolution, which only ranks designs and so bears a rough response.

The best of many noisy designs is partly the luckiest. So the finalists meet again on fresh cycles, and the figures
reported come from yet others.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from scipy.optimize import differential_evolution

from impactfem.core.errors import InputError
from impactfem.core.output import array_field
from impactfem.core.types import Array
from impactfem.model.loading import Model
from impactfem.studies.compare import differs
from impactfem.studies.designs import (
    Design,
    Runs,
    Study,
    extrapolation_doubt,
    figure_paths,
    gathered_warnings,
    need_one_to_run,
)
from impactfem.studies.execution.runner import Runner, Running, check_count
from impactfem.studies.execution.worker import Request
from impactfem.studies.objective import INFEASIBLE, Goal, Limit
from impactfem.studies.response_table import Tabulated, tabulate
from impactfem.studies.responses import ResponseValue, as_texts, fault_of, is_life, label_of, plain_path, reading
from impactfem.studies.sobol import sobol_points
from impactfem.studies.variables import Spec, Value, Variable, variables_of

_SEARCH_CYCLES, _FRESH_CYCLES, _FINALISTS = 4, 16, 4
_DESIGNS_PER_VALUE = 50


@dataclass(frozen=True)
class Condition(Limit):
    value: float | None
    is_met: bool


@dataclass(frozen=True)
class Optimum(Study):
    """`figures` are the winner's, and `original` the model's own, on fresh cycles. `runs` are the search's."""

    name: str
    objective: str
    maximise: bool
    feasible: bool
    inputs: dict[str, Value]
    figures: dict[str, ResponseValue]
    original: dict[str, ResponseValue]
    improves: bool | None
    conditions: tuple[Condition, ...]
    warnings: tuple[str, ...]
    runs: Runs = array_field()
    _winner: Design = array_field()
    _table: Tabulated = array_field()
    _is_feasible: Array = array_field()


def _search(runner: Runner, model: Model, variables: list[Variable], goal: Goal, budget: int, seed: int) -> Runs:
    request = runner.request(repeats=[goal.figure, *(own.figure for own in goal.limits)])
    request, batches = replace(request, cycles=request.cycles or _SEARCH_CYCLES), list[Runs]()

    def scores(points: Array) -> list[float]:
        values = ({v.path: v.rounded_at(u) for v, u in zip(variables, own, strict=True)} for own in points.T.tolist())
        batches.append(runner.run([Design(model, own) for own in values], request))
        return list(map(goal.score, batches[-1].records()))

    start = sobol_points(len(variables), size := min(max(6, 5 * len(variables)), budget // 2), seed)
    if None not in (own := [variable.share_in(model) for variable in variables]):
        start[0] = own
    runner.planned = budget // size * size + _FINALISTS + 2
    differential_evolution(
        scores,
        [(0, 1)] * len(variables),
        init=start,
        maxiter=budget // size - 1,
        **{"tol": 0, "atol": -1, "polish": False, "updating": "deferred", "vectorized": True, "seed": seed},
    )
    return sum(batches[1:], batches[0])


def _fresh(runner: Runner, designs: Sequence[Design], goal: Goal, round_number: int) -> Runs:
    seed = {"life.seed": designs[0].model.spec.life.seed + round_number}
    asked = runner.request(repeats=[goal.figure, *(own.figure for own in goal.limits)])
    request: Request = replace(asked, cycles=max(_FRESH_CYCLES, asked.cycles or 0))
    return runner.run([Design(own.model, {**own.values, **seed}) for own in designs], request)


def _finalists(runs: Runs, scores: Array) -> list[Design]:
    distinct = {repr(runs.designs[i].values): runs.designs[i] for i in np.argsort(scores, kind="stable")}
    return list(distinct.values())[:_FINALISTS]


def _doubts(
    goal: Goal, variables: list[Variable], winner: Design, figures: Mapping[str, ResponseValue]
) -> Iterator[str]:
    for own in variables:
        if own.law == "range" and not 0.03 < own.share_of(winner.values[own.path]) < 0.97:
            yield f"The best {own.path} is at an end of its range, so a better design may lie past it."
    for limit in goal.limits:
        found = figures[limit.figure]
        spread = (found.standard_error or 0) * (1 if is_life(limit.figure) else _FRESH_CYCLES**0.5)
        if found.value is not None and abs(found.value - limit.bound) < 2 * spread:
            yield f"The {label_of(limit.figure)} is within the scatter of chatter from its limit. Leave it a margin."
    yield from extrapolation_doubt(figures.items())


def optimise(
    model: Model,
    vary: Mapping[str, Spec],
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    require: Sequence[str] = (),
    designs: int | None = None,
    seed: int = 0,
    **running: Unpack[Running],
) -> Optimum:
    """The values within `vary` that give the most or least of one figure: by default, the longest life.

    Each of `require` is a text such as "strokes.open.operating_time <= 36 ms". `designs` is the search's budget.
    """
    if maximise and minimise:
        raise InputError("--maximise, --minimise: only one can be the aim. Make the other a --require.")
    check_count("designs", budget := _DESIGNS_PER_VALUE * max(len(vary), 1) if designs is None else designs, 12)
    check_count("seed", seed, 0, 2**31)
    goal = Goal(plain_path(maximise or minimise or "life"), not minimise, tuple(map(Limit.parse, as_texts(require))))
    flags = {own.figure: "--require" for own in goal.limits} | {goal.figure: "--minimise" if minimise else "--maximise"}
    with Runner([model], flags, **running) as runner:
        variables = variables_of(model, vary, "--vary", ("range", "list"))
        need_one_to_run(runs := _search(runner, model, variables, goal, budget, seed))
        scores = np.array(list(map(goal.score, runs.records())))
        finalists = _finalists(runs, scores)
        winner = finalists[int(np.argmin(list(map(goal.score, _fresh(runner, finalists, goal, 1).records()))))]
        last = _fresh(runner, [winner, Design(model, {})], goal, 2)
    record, before = last.records()
    paths = figure_paths(last, reversed(flags))
    figures, original = ({path: reading(own, path) for path in paths} for own in (record, before))
    is_better = goal.score(record) < goal.score(before)
    is_clear = differs(original[goal.figure], figures[goal.figure], _FRESH_CYCLES, is_life(goal.figure))
    warnings = [*gathered_warnings(last[:1], ["The winner"]), *_doubts(goal, variables, winner, figures)]
    table = tabulate(runs, list(reversed(flags)))
    if failed := [fault for fault in table.faults if fault]:
        warnings.append(f"{len(failed)} of the {len(runs)} designs tried do not work. The first: {failed[0]}")
    if (judgement := record.get("run", {}).get("requirement")) and not judgement["passes"]:
        warnings.insert(0, f"The model's own requirement is not shown to be met. {judgement['reason']}")
    if not fault_of(record) and figures[goal.figure].value is None:
        raise InputError(f"{flags[goal.figure]} {goal.figure}: no design has this figure. Choose another aim.")
    return Optimum(
        name=model.name,
        objective=goal.figure,
        maximise=goal.maximise,
        feasible=not goal.shortfall(record),
        inputs=winner.inputs,
        figures=figures,
        original=original,
        improves=is_better and (bool(goal.shortfall(before)) or is_clear),
        conditions=tuple(
            Condition(**vars(own), value=figures[own.figure].value, is_met=not own.shortfall(figures[own.figure]))
            for own in goal.limits
        ),
        warnings=tuple(warnings),
        runs=runs,
        _winner=winner,
        _table=table,
        _is_feasible=scores < INFEASIBLE,
    )

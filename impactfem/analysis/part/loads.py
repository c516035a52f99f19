"""The loads that a user puts on one part: steady ones, or a stretch of a history."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from impactfem.core.errors import InputError, ModelKeyError
from impactfem.core.io.tables import TableOptions
from impactfem.model.validation import no_face
from impactfem.solid.elasticity import Load, load_vector
from impactfem.solid.load_history import LoadHistory, read_load_history
from impactfem.solid.structure import Structure


def loading_of(
    structure: Structure,
    name: str,
    forces: Mapping[str, float],
    pressures: Mapping[str, float],
    history: str | PathLike[str] | None,
    window: tuple[float, float] | None,
    options: TableOptions,
) -> LoadHistory:
    """Return the user's steady loads or history as one LoadHistory, having checked each load's face."""
    faces = list(structure.mesh.faces)
    steady = {Load(face): value for face, value in forces.items()}
    steady |= {Load(face, "pressure"): value for face, value in pressures.items()}
    if history is not None and steady:
        raise InputError("history: cannot stand beside steady loads. Add those to its table as columns.")
    if window and history is None:
        raise InputError("window: cuts a history, and there is none. Give one, or leave the window out.")
    if history is None:
        loading = LoadHistory(tuple(steady), np.zeros(1), np.array([list(steady.values())], dtype=float))
    else:
        loading = _within(read_load_history(Path(history), faces, options), window)
    if not np.isfinite(loading.values).all():
        raise InputError("A force or a pressure is not a finite number. Correct it.")
    for load in loading.loads:
        if load.face not in faces:
            raise ModelKeyError(f"parts.{name}", no_face(load.face, faces))
        if not load_vector(structure.mesh, load)[~structure.supported().ravel()].any():
            problem = f"'{load.face}' is fixed, so a {load.kind} on it does nothing. Load another face."
            raise ModelKeyError(f"parts.{name}", problem)
    return loading


def _within(history: LoadHistory, window: tuple[float, float] | None) -> LoadHistory:
    if window is None:
        return history
    start, end = max(window[0], history.time[0]), min(window[1], history.time[-1])
    if not start < end:
        span = f"{history.time[0] * 1e3:g} to {history.time[-1] * 1e3:g} ms"
        remedy = "Give a start and an end within that."
        raise InputError(f"window: holds none of the history, which runs from {span}. {remedy}")
    time = np.array([start, *history.time[(start < history.time) & (history.time < end)], end])
    values = np.column_stack([np.interp(time, history.time, column) for column in history.values.T])
    return LoadHistory(history.loads, time, values, history.warnings)

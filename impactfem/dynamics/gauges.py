"""What the strain gauges read during a stroke."""

from collections.abc import Mapping

import numpy as np

from impactfem.core.decimation import decimate
from impactfem.core.types import Array
from impactfem.dynamics.recorder import HISTORY_TOLERANCE
from impactfem.dynamics.results import GaugeStrain
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.solid.gauge_strain import meridian_strains


def gauge_strains(assembled: AssembledModel, tracks: Mapping[str, tuple[Array, Array]]) -> dict[str, GaugeStrain]:
    """Return each gauge's reading, given each part's times and deformation coordinates through one stroke."""
    readings = {}
    for name, gauge in assembled.model.gauges.items():
        time, coordinates = tracks[gauge.part]
        strain = coordinates @ meridian_strains(assembled.dofs.parts[gauge.part], gauge.point)
        keep = decimate(time, strain[:, None], np.array([HISTORY_TOLERANCE * np.ptp(strain) / 2]))
        keep[[strain.argmin(), strain.argmax()]] = True
        figures = float(strain.min()), float(strain.max()), float(strain[-1])
        readings[name] = GaugeStrain(*figures, time[keep], strain[keep])
    return readings

"""Axes that read plainly."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from impactfem.core.formatting import format_number


def label_plainly(axis: Axis) -> None:
    """For a logarithmic one. Matplotlib's labels are mathematics, which is switched off for users' names."""
    decades = float(np.ptp(np.log10(axis.get_view_interval())))
    steps = (1, 2, 5) if decades < 2.5 else (1,)
    axis.set_major_locator(MaxNLocator(6) if decades < 0.8 else LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(lambda value, _: format_number(value) if value < 1e7 else f"{value:.2g}")
    axis.set_minor_formatter(NullFormatter())


def widen_if_flat(axes: Axes) -> None:
    """A figure that hardly changes must look flat, and not show its rounding."""
    low, high = axes.get_ylim()
    if axes.get_yscale() == "linear" and high - low < 0.01 * abs(middle := (low + high) / 2):
        axes.set_ylim(middle - 0.005 * abs(middle), middle + 0.005 * abs(middle))

"""Reading the tables of a model's strokes, dampers and materials, for their faults and their warnings."""

from impactfem.core.diagnostics import Diagnostic
from impactfem.magnetics.circuits.waveform import read_voltages
from impactfem.magnetics.field.bh_curve import BHCurve
from impactfem.model.forces.damper import MeasuredDamper
from impactfem.model.schema import ModelSpec


def check_magnetisations(model: ModelSpec) -> None:
    """Raise InputError if any material's B-H table cannot be used, whether or not a drive needs it."""
    for material in model.materials.values():
        if material.magnetisation:
            BHCurve.read(material.magnetisation, material.layout.options())


def table_diagnostics(model: ModelSpec) -> list[Diagnostic]:
    """Return the tables' warnings, each once, or raise InputError. A drive reads and reports its own table."""
    supplies = (supply for stroke in model.strokes for supply in stroke.voltages.values())
    tables = [read_voltages(supply.table, supply.layout) for supply in supplies if supply.table]
    tables += [damper.read_table() for damper in model.dampers.values() if isinstance(damper, MeasuredDamper)]
    return list(dict.fromkeys(warning for table in tables for warning in table.warnings))

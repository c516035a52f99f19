"""A drive's table as field solvers export it. The coil has L = 0.2 H / (gap in mm + 2)."""

import numpy as np
import pytest
from helpers import model_of
from pytest import approx

import impactfem
from impactfem.magnetics.flux_tables import flux_map_of

GAPS, CURRENTS = (0.5, 1, 1.5, 2, 3), (0, 0.4, 0.8, 1.2)
COIL = """
bodies.a.mass = "26 g"
drive = { kind = "map", on = "a", gap = "3 mm", coils.c.resistance = "10 ohm" }
"""
FORCE_TABLE = {"drive.kind": "force_table", "drive.current": "1.2 A"}


def linkage(gap, current):
    return 0.2 / (gap + 2) * current


def force(gap, current):
    return 90 * current**2 / (gap + 2) ** 2  # 0.9 of the co-energy's, so that a dropped column shows


def long_form(heading, scale=1):
    return "\n".join([heading, *(f"{g},{i},{linkage(g, i)},{scale * force(g, i)}" for g in GAPS for i in CURRENTS)])


def wide_form(first, form, across=CURRENTS, down=GAPS, quantities=(linkage, force)):
    forms = [form] if isinstance(form, str) else form
    pairs = list(zip(forms, quantities, strict=False))
    headings = [first, *(text.format(x=x, milli=1e3 * x) for text, _ in pairs for x in across)]
    order = slice(None, None, 1 if across is CURRENTS else -1)
    lines = [[y, *(quantity(*(y, x)[order]) for _, quantity in pairs for x in across)] for y in down]
    return "\n".join("\t".join(map(str, line)) for line in [headings, *lines])


def model(tmp_path, text, overrides=None):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return model_of(COIL, {"drive.table": str(tmp_path / "t.csv"), **(overrides or {})})


def patches(tmp_path, text, overrides=None):
    return flux_map_of(model(tmp_path, text, overrides).spec.drive).patches


PLAIN = "gap [mm],current [A],flux linkage [Wb],force [N]"
MAXWELL = ["FluxLinkage(Winding1) [Wb] - I='{milli:g}mA' N='200'", "Force1.Force_z [newton] - I='{milli:g}mA' N='200'"]


@pytest.mark.parametrize(
    "text",
    [
        long_form('"$gap [mm]","Current(Winding1) [A]","FluxLinkage(Winding1) [Wb]","F1.Force_z [mNewton]"', 1e3),
        long_form("% g (mm),I0 (A),Coil concatenated flux (Wb),Electromagnetic force, z-component (N)"),
        long_form("Luftspalt [mm],Strom [A],Ψ [Vs],Kraft [kN]", 1e-3),
        wide_form("gap [mm]", MAXWELL),
        wide_form("gap (mm)", ["I={x} A, Flux linkage (Wb)", "I={x} A, Force (N)"]),
        wide_form("gap [mm]", ["psi [Wb] @ {x} A", "F [N] at {x} A"]),
        wide_form("I [A]", ["psi [Wb] - gap='{x}mm'", "F [N] - gap='{x}mm'"], across=GAPS, down=CURRENTS),
    ],
)
def test_exported_maps_equal_the_plain_one(tmp_path, text):
    assert np.allclose(patches(tmp_path, text), patches(tmp_path, long_form(PLAIN)), rtol=1e-6, atol=0.1)


@pytest.mark.parametrize("first, form", [("gap [mm]", "{x} A"), ("gap [mm] \\ I [A]", "{x}")])
def test_a_bare_matrix_is_read_once_its_cells_are_named(tmp_path, first, form):
    with pytest.raises(impactfem.InputError, match=r'layout\.columns\."flux linkage"'):
        patches(tmp_path, wide_form(first, form))
    read = patches(tmp_path, wide_form(first, form), {"drive.layout.columns.flux_linkage": "cells [Wb]"})
    assert np.allclose(read, patches(tmp_path, long_form(PLAIN), {"drive.layout.columns.force": "none"}))


@pytest.mark.parametrize(
    "text, overrides, message",
    [
        (long_form("gap [mm],current [A],flux [Wb],force [N]"), {}, "no column is known to be the flux linkage"),
        (long_form("gap [mm],MMF [At],psi [Wb],force [N]"), {}, "no column is known to be the current"),
        ("gap [mm],Force_x [N],Force_z [N]\n1,0,9\n2,0,5", FORCE_TABLE, "both.*layout.columns.force"),
        ("travel [mm],force [N]\n0,5\n1,9", FORCE_TABLE, "seems to be the travel"),
        ("gap [mm],force [N] - I='2A'\n1,9\n2,5", FORCE_TABLE, "is for 2 A"),
        ("gap [mm],force ×10³ [N]\n1,9\n2,5", FORCE_TABLE, "multiply or divide"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, overrides, message):
    with pytest.raises(impactfem.InputError, match=message):
        patches(tmp_path, text, overrides)


@pytest.mark.parametrize(
    "heading, codes",
    [
        ("Coil inductance [mH]", []),
        ('"L(Winding1,Winding1) [mH]"', []),
        ("Induktivität [mH]", ["column-by-unit"]),
        ("Mutual inductance [mH]", ["unused-columns", "no-inductance"]),
    ],
)
def test_an_inductance_is_used_or_missed_aloud(tmp_path, heading, codes):
    drive = model(tmp_path, f"gap [mm],force [N],{heading}\n1,9,60\n2,5,50", FORCE_TABLE).spec.drive
    table = flux_map_of(drive)
    assert [warning.code for warning in table.warnings] == codes
    assert table.linkage_scale == approx(0 if "no-inductance" in codes else 0.06 * 1.2)


def test_check_reads_a_stroke_s_voltages_by_their_layout(tmp_path):
    (tmp_path / "u.csv").write_text("1,2,3\n0,12,0.1\n5,12,0.7\n")
    stroke = {"name": "s", "duration": "5 ms", "voltages": {"c": {"table": str(tmp_path / "u.csv")}}}
    with pytest.raises(impactfem.InputError, match=r"u\.csv.*layout\.columns\.time"):
        impactfem.check(model(tmp_path, long_form(PLAIN), {"strokes": [stroke]}))
    stroke["voltages"]["c"]["layout"] = {"header_line": 1, "columns": {"time": "1 [ms]", "voltage": "2 [V]"}}
    warnings = impactfem.check(model(tmp_path, long_form(PLAIN), {"strokes": [stroke]})).warnings
    assert any("u.csv: Columns not used: '3'" in warning for warning in warnings)


def test_check_reads_a_material_s_magnetisation_by_its_layout(tmp_path):
    (tmp_path / "bh.csv").write_text("0 0\n0.5 100\n1.2 500\n")
    text = f"bodies.a.mass = '26 g'\n[materials.iron]\nmagnetisation = '{tmp_path / 'bh.csv'}'\n"
    with pytest.raises(impactfem.InputError, match=r"bh\.csv.*field strength"):
        impactfem.check(model_of(text))
    text += 'layout.columns = { field_strength = "2 [A/m]", flux_density = "1 [T]" }'
    assert impactfem.check(model_of(text)).bodies == {"a": approx(0.026)}

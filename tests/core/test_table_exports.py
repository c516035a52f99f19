"""Tables in the shapes that instruments and solvers write, and the options that rescue any other."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest
from pytest import approx
from typer.testing import CliRunner

import impactfem
from impactfem.cli.main import app
from impactfem.core import units
from impactfem.core.io.tables import Column, TableOptions, read_table

SIGNAL = np.round(5 * np.sin(np.arange(50) * 0.9), 3)
TIMES = np.arange(50) * 1e-4
VOLTS = {"time": Column(units.TIME), "voltage": Column(units.VOLTAGE)}


def rows(form, comma=False):
    text = "".join(
        form.format(i=i, t=t, ms=t * 1e3, v=v) + "\n" for i, (t, v) in enumerate(zip(TIMES, SIGNAL, strict=True))
    )
    return text.replace(".", ",") if comma else text


def beside(settings, data):
    padded = [*settings, *[",,"] * len(SIGNAL)]
    return "".join(f"{left},{line}\n" for left, line in zip(padded, data.splitlines(), strict=False))


def labview(x_columns, separator="\t"):
    top = f"LabVIEW Measurement|\nWriter_Version|2\nX_Columns|{x_columns}\nTime|09:00:00\n***End_of_Header***|\n|\n"
    top += "Channels|1|\nSamples|50|\nY_Unit_Label|Volts|\nX_Dimension|Time|\nX0|0E+0|\nDelta_X|1E-4|\n"
    return f"{top}***End_of_Header***||\nX_Value|Untitled|Comment\n".replace("|", separator)


TEKTRONIX = "Model,MSO44\nFirmware Version,1.30\n\nHorizontal Units,s\nSample Interval,0.0001\nRecord Length,50\n"
TDS = ["Record Length,5.0e+01,", "Sample Interval,1.0e-04,", "Source,CH1,", "Vertical Units,V,", "Horizontal Units,s,"]
CATMAN = "HBM_CATMAN_DATAFILE_40\n\n05.01.2024\n09:00\nCHANNELS: 2\nSEPARATOR: 9\nMAXLINES: 50\n\n"
COMSOL = "% Model:              coil.mph\n% Date:               Jan 5 2024, 09:00\n"
EXPORTS = {
    "Tektronix": TEKTRONIX + "Vertical Units,V\nVertical Scale,2\n,\nLabel,\nTIME,CH1\n" + rows("{t:e},{v}"),
    "Tektronix, with a current": TEKTRONIX + "Vertical Units,A,V\nTIME,CH1,CH2\n" + rows("{t:e},{i},{v}"),
    "Tektronix, values only": TEKTRONIX + "Vertical Units,V\nCH1\n" + rows("{v}"),
    "Tektronix TDS": beside(TDS, rows("  {t:.9f},  {v:.5f},")),
    "Keysight": "x-axis,1\nsecond,Volt\n" + rows("{t:+.5E},{v:+.5E}"),
    "Keysight, with a current": "x-axis,1,2\nsecond,Ampere,Volt\n" + rows("{t:+.5E},{i},{v:+.5E}"),
    "Keysight Infiniium": "Points:,50\nXInc:,1E-04\nXOrg:,0\nXUnits:,second\nYUnits:,Volt\nData:,\n"
    + rows("{t:e},{v}"),
    "Rigol DS1000Z": "X,CH1,Start,Increment,\nSequence,Volt,0.000000e+00,1.000000e-04\n" + rows("{i},{v:e},"),
    "Rigol DS1000E": "X,CH1,\nSecond,Volt,\n" + rows("{t:e},{v:e},"),
    "Rigol DS1000B": ",CH2\nSecond,Volt\n" + rows("{t:e},{v:e}, "),
    "Rigol MSO5000": "Time(s),CH1V\n" + rows("{t:e},{v:e}"),
    "Siglent": "Record Length,Analog:50\nVertical Units,CH1:V\nVertical Scale,2\nSecond,Value\n" + rows("{t:e},{v}"),
    "LabVIEW": labview("One") + rows("{t:f}\t{v:f}"),
    "LabVIEW, commas": labview("One", ",") + rows("{t:f},{v:f}"),
    "LabVIEW, German": labview("One") + rows("{t:f}\t{v:f}", comma=True),
    "LabVIEW, no times": labview("No") + rows("\t{v:f}"),
    "catman": CATMAN
    + "U_coil\tTime  1 - default sample rate\nV\ts\ndt =0,1 ms\tdt =0,1 ms\nMX840B\tNA\n2\t0\n\n"
    + rows("{v:f}\t{t:f}\t", comma=True),
    "catman, no signature": "Zeit\tU\ns\tV\nT0 =05.01.2024 09:00:00\t-\ndt =0,1 ms\tdt =0,1 ms\n"
    + rows("{t:f}\t{v}", True),
    "COMSOL text": COMSOL + "% Time (ms)      Coil voltage, z (V), Point: (0.1, 0)\n" + rows("{ms:<17g}{v}"),
    "COMSOL text, crowded": COMSOL + "% Elapsed time (ms) Coil voltage (V)\n" + rows("{ms:<9g}{v}"),
    "COMSOL csv": "% Model,coil.mph\n% Time (ms),Potential, z-component (V)\n" + rows("{ms:g},{v}"),
    "Maxwell": '"Time [ms]","InputVoltage(Winding1) [V] - gap=\'1mm\'"\n' + rows("{ms:g},{v}"),
    "Maxwell, units in cells": "Time,Voltage\n" + rows("{ms:g}ms,{v}V"),
    "Fortran": "time[s] voltage[V]\n" + rows(" {t:E}  {v:E}").replace("E", "D"),
    "a logger's clock": "Time,U (V)\n" + rows("09:00:0{t:.4f},{v}"),
    "a logger's date": "Time;U (V)\n" + rows("05/01/2024 09:00:0{t:.4f};{v}", comma=True),
    "an unknown unit": "Time,U,Speed,Gauge\nSec,V,rpm,µm/m\n" + rows("{t:f},{v},3,4"),
    "a rule": "time [s]  voltage [V]\n--------  -----------\n" + rows("{t:f} {v}"),
    "a factor": "t [10^-3 s],U [V]\n" + rows("{ms:g},{v}"),
}


def saved(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"


def holds_the_signal(table):
    return np.allclose(table["time"], TIMES, atol=1e-12) and np.allclose(table["voltage"], SIGNAL)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_times_and_its_volts(tmp_path, name):
    assert holds_the_signal(read_table(saved(tmp_path, EXPORTS[name]), VOLTS))


@pytest.mark.parametrize("name", [name for name in EXPORTS if not any(w in name for w in ("current", "cells", "unk"))])
def test_a_lone_channel_is_counted_unasked(tmp_path, name):
    result, wanted = impactfem.count(saved(tmp_path, EXPORTS[name])), impactfem.count({"load": SIGNAL, "time": TIMES})
    assert (list(result.range), list(result.end)) == (approx(list(wanted.range)), approx(list(wanted.end)))
    assert result.warnings == ()


@pytest.mark.parametrize(
    "text, options",
    [
        ("1,2\n3,4\na,b\n5,6\n" + rows("{ms},{v}") + "7,8\nend", {"header_line": 3, "skip_rows": "4-4,55-"}),
        ("1,2\n" * 900 + rows("{ms},{v}"), {"skip_rows": 900}),
        ("one long heading\n" + rows("{ms} {v} a remark"), {"header_line": 0, "skip_rows": 1}),
        ("a:b\n" + rows("{ms:.3f}:{v:.3f}", comma=True), {"delimiter": ":", "decimal": "comma"}),
    ],
)
def test_options_rescue_any_layout(tmp_path, text, options):
    assert holds_the_signal(
        read_table(saved(tmp_path, text), VOLTS, TableOptions({"time": "1 [ms]", "voltage": "2 [V]"}, **options))
    )


def test_a_choice_may_scale_a_probe_and_count_the_rows(tmp_path):
    options = TableOptions({"time": "row [0.1 ms]", "voltage": "CH1 [-100 mV]"})
    text = "CH1\n" + "\n".join(map(str, -10 * SIGNAL))
    assert holds_the_signal(read_table(saved(tmp_path, text), VOLTS, options))


@pytest.mark.parametrize("command", ["count", "life", "duty", "fit lives", "fit wear", "part", "age", "calibrate"])
def test_every_command_that_reads_a_table_has_the_flags(command):
    text = CliRunner().invoke(app, [*command.split(), "--help"]).output
    assert all(flag in text for flag in ("--column", "--header-line", "--skip-rows", "--delimiter", "--sheet"))


def test_the_flags_reach_the_reader(tmp_path):
    path = saved(tmp_path, "1,2\na,b\n9,9\n0,1\n1,4")
    flags = ["--header-line", "2", "--skip-rows", "3", "--column", "load=b", "--json"]
    assert json.loads(CliRunner().invoke(app, ["count", str(path), *flags]).stdout)["cycles"][0]["range"] == 3


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t},{v},{i}"), {"columns": {"load": "2"}}, "#2.*or #3"),
        ("F [N],F [N]\n" + rows("{v},{i}"), {"columns": {"load": "F"}}, "#1.*or #2"),
        ("Load point,F [kN]\n" + rows("{i},{v}"), {}, "both 'Load point' and 'F"),
        ("Set value,A,B\n" + rows("{i},{v},{v}"), {}, "abscissa"),
        ("t,load\n0,1\n1,9.9E+37\n2,0", {}, "line 3.*out of range"),
        ("t,load\n0,1\n1,2\nt,load\n2,0\n3,1\n4,0", {}, "line 4.*--skip-rows 4-4"),
        ("t,load\nx,y\n0,1\n1,2\n2,0", {}, "line 2"),
        pytest.param("a,1," * 3000, {}, "6000 cells", id="a row too long"),
        ("t,load\n0,1\n1,2", {"skip_rows": "5-2"}, "--skip-rows"),
        ("t,load\n0,1\n1,2", {"header_line": 9}, "no table|--header-line"),
    ],
)
def test_two_readings_are_refused_with_what_to_pass(tmp_path, text, options, message):
    with pytest.raises(impactfem.InputError, match=message):
        impactfem.count(saved(tmp_path, text), **options)


def test_a_choice_by_whole_heading_keeps_its_own_unit(tmp_path):
    path = saved(tmp_path, "Force [N],Force [kN]\n0,0\n7,2")
    result = impactfem.count(path, columns={"load": "Force [kN]"})
    assert (result.range[0], result.warnings[0].code) == (2000, "unused-channels")


def test_a_clock_runs_through_midnight_and_dates_only_label(tmp_path):
    assert impactfem.count(saved(tmp_path, "Time,load\n23:59:59,0\n00:00:01,5")).end[0] == 2
    assert impactfem.count(saved(tmp_path, "Time,load\n05.01.2024,0\n06.01.2024,5")).end[0] == 1


@pytest.mark.parametrize("form", ["{t:.6f},{v:.4f}", "{t:.6f};{v:.4f};", "x\t{t:.6f}\t{v:.4f}", " {t:.6f}  {v:.4f}"])
def test_a_long_table_keeps_its_line_numbers(tmp_path, form):
    lines = [form.format(t=n * 1e-6, v=n % 7 - 0.5) for n in range(15_000)]
    lines[9000] = ""
    heading = form.replace("{t:.6f}", "t[s]").replace("{v:.4f}", "U[V]")
    text = "\n".join([heading, *lines])
    table = read_table(
        saved(tmp_path, text.replace(".", ",") if ";" in form else text), VOLTS, TableOptions(skip_rows="14000-14001")
    )
    kept = np.delete(np.arange(15_000), [9000, 13_998, 13_999])
    assert np.array_equal(table["line"], kept + 2)
    assert np.array_equal(table["voltage"], kept % 7 - 0.5)


def workbook(tmp_path, table, stored=None):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(tmp_path / "raw.xlsx")
    with zipfile.ZipFile(tmp_path / "raw.xlsx") as raw, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as edited:
        for name in raw.namelist():
            text = raw.read(name).decode()
            for empty in ("<v></v>", "<v/>", "<v />") if stored else ():
                text = text.replace(empty, f"<v>{stored}</v>")
            edited.writestr(name, text)
    return tmp_path / "t.xlsx"


@pytest.mark.parametrize("stored", [None, "0"])
@pytest.mark.parametrize("table", [[["load"], [1], ["=2*4"], [3]], [["t", "load"], ["=0", "=8"], [1, 1], [2, 3]]])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, table, stored):
    with pytest.raises(impactfem.InputError, match="formula with no stored value"):
        impactfem.count(workbook(tmp_path, table, stored))


def test_a_calculated_formula_is_read_and_an_unused_one_does_no_harm(tmp_path):
    assert impactfem.count(workbook(tmp_path, [["load"], [1], ["=2*4"]], stored="8")).range[0] == 7
    assert impactfem.count(workbook(tmp_path, [["load", "twice"], [1, "=2*A2"], [8, "=2*A3"]])).range[0] == 7

"""Tables as people save them. Each must give the clean file's numbers, or say what is wrong."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

import impactfem
from impactfem.fatigue.test_data.reader import LIVES, records_of, sample_of

STRESSES = [1.5e6, -2.25e6, 1234.5e6]


def saved(tmp_path, text, encoding="utf-8", name="t.csv"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


def ranges(path, **options):
    return list(impactfem.count(path, **options).range)


@pytest.mark.parametrize(
    "text",
    [
        "time [s],stress [MPa]\n0,1.5\n1,-2.25\n2,1234.5",
        "STRESS (MPA)\tTIME (S)\r\n1.5\t0\r\n-2.25\t1\r\n1234.5\t2\r\n",
        "time [s]   stress [MPa]\n 0   1.5\n 1  -2.25\n 2   1234.5",
        "Rig 4, test 12\n\n# logged\nt;Stress, MPa\n0;1,5\n\n1;-2,25\n# pause\n2;1 234,5\n;;\n",
        "time;stress\ns;MPa\n0;1,5\n1;-2,25\n2;1.234,5",
        'time,stress\n[s],[MPa]\n0,1.5\n1,-2.25\n2,"1,234.5"',
        "Stress, MPa\n1,5\n−2,25\n1234,5",
        "sep=;\nstress_mpa;time_s\n1,5;0\n-2,25;1\n1234,5;2",
        "# time [s], Channel A [N/mm^2]\n0, 1.5\n1, -2.25\n2, 1.2345E+03",
        "Время, с;Напряжение, МПа\n0;1,5\n1;-2,25\n2;1234,5",
    ],
)
def test_ways_to_write_a_history(tmp_path, text):
    assert ranges(saved(tmp_path, text)) == approx([STRESSES[2] - STRESSES[1], STRESSES[0] - STRESSES[1]])


@pytest.mark.parametrize("text", ["1.5\n-2.25\n4", "0 1.5\n1 -2.25\n2 4", "0;1,5\n1;-2,25\n2;4", "1,5\n-2,25\n4"])
def test_histories_with_no_header(tmp_path, text):
    assert ranges(saved(tmp_path, text)) == [6.25, 3.75]


@pytest.mark.parametrize(
    "encoding, title",
    [("utf-16", "Випробування"), ("cp1251", "Испытания клапанов на стенде"), ("cp1252", "Prüfstand für Ventile")],
)
def test_encodings(tmp_path, encoding, title):
    assert ranges(saved(tmp_path, f"{title}\nload\n1\n4", encoding)) == [3]


def lives(path, columns=None):
    sample = sample_of(records_of(path, LIVES, columns))
    return list(zip(sample.lives, sample.failed, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "cycles,failed\n6500,1\n100000,0",
        "Sample;Cycles to failure;Status\n1;6 500;FAILED\n2;1,0E+05;Run-out",
        "status\tlife\nf\t6500\nsuspended\t100000",
        "cycles\n6500\n>100000",
        "cycles;censored\n6500;no\n100000;yes",
        "id,cycles,status\n1,6500,failed\n2,> 100 000,",
    ],
)
def test_ways_to_mark_a_run_out(tmp_path, text):
    assert lives(saved(tmp_path, text)) == [(6500, True), (100000, False)]


@pytest.mark.parametrize("other, first", [("1,200,000", 6500), ("12,5", 6.5), ("850.5", 6500)])
def test_the_rest_of_a_column_settles_a_comma(tmp_path, other, first):
    assert lives(saved(tmp_path, f"cycles;failed\n6,500;1\n{other};1"))[0][0] == first


@pytest.mark.parametrize(
    "text, message",
    [
        ("cycles;failed\n6,500;1\n10,000;1", "line 2.*two ways"),
        ("cycles;failed\n6.500;1\n10.000;1", "line 2.*two ways"),
        ("cycles,failed\n6,500,1\n10,000,1", "line 2.*3 cells under 2"),
        ("cycles,status\n5,failed\n7,leaky", "line 3: the status is not known"),
        ("cycles,status\n5,failed\n>7,failed", "line 3.*only a bound"),
        ("id,cycles\nA,about 5\nB,6\nC,7", "line 2, column 'cycles'"),
        ("id,cycles,status\nA,,failed\nB,6,failed\nC,7,failed", "line 2, column 'cycles': is empty"),
        ("id,cycles\nA,5\nB,6\nTotal,11", "line 4: is a summary"),
        ("gap [mm],force [N]\n1,6\n2,4", "no column is known to be the life"),
        ("cycles\n5\n-7", "line 3: a life must be above 0"),
        ("a,b\n5,6\n7,8", '--column "life=HEADING"'),
    ],
)
def test_doubtful_lives_are_refused(tmp_path, text, message):
    with pytest.raises(impactfem.InputError, match=message):
        lives(saved(tmp_path, text))


@pytest.mark.parametrize("hole", ["NaN", "", "#N/A", "inf", "n/a"])
@pytest.mark.parametrize("line", [2, 4])
def test_a_hole_in_a_history_is_refused_by_its_line(tmp_path, hole, line):
    rows = [f"{hole if n == line else n % 2},{n}" for n in range(2, 7)]
    with pytest.raises(impactfem.InputError, match=f"line {line}"):
        ranges(saved(tmp_path, "\n".join(["load,time", *rows])))


def test_a_blank_line_in_a_lone_column_is_pointed_out(tmp_path):
    assert "Line 3" in impactfem.count(saved(tmp_path, "load\n1\n\n4")).warnings[0]


def test_a_flag_chooses_the_column_and_the_result_names_it(tmp_path):
    path = saved(tmp_path, "t,A,B\n0,1,5\n1,3,1\n2,0,2")
    result = impactfem.count(path, columns={"load": "b [kN]"})
    assert (result.range[0], result.columns) == (4000, {"load": "B", "time": "t"})


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Rig 4"], [], ["Cycles", "Status"], [6500, "failed"], [1.234, True], [">100000"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert lives(tmp_path / "t.xlsx") == [(6500, True), (1.234, True), (100000, False)]


@pytest.mark.parametrize(
    "heading, shown_as, held", [("strain [%]", "0.00%", 0.01), ("strain", "0.0%", 0.01), ("strain [%]", '0.0"%"', 1)]
)
def test_cells_shown_in_percent_mean_what_they_show(tmp_path, heading, shown_as, held):
    rows = [(0.3, 250, 90_000), (0.5, 300, 12_000), (0.8, 350, 2_500), (1.2, 400, 800)]
    book = openpyxl.Workbook()
    book.active.append([heading, "stress [MPa]", "cycles"])
    for strain, *rest in rows:
        book.active.append([strain * held, *rest])
        book.active.cell(book.active.max_row, 1).number_format = shown_as
    book.save(tmp_path / "t.xlsx")
    exported = "\n".join([f"{heading};stress [MPa];cycles", *("{} %;{};{}".format(*row) for row in rows)])
    arrays = dict(zip(("strain", "stress", "life"), (np.array(rows) * [0.01, 1e6, 1]).T, strict=True))
    for table in (tmp_path / "t.xlsx", saved(tmp_path, exported.replace(".", ","))):
        assert impactfem.fit_strain_life(table, 2e11).material == approx(
            impactfem.fit_strain_life(arrays, 2e11).material
        )
    with pytest.raises(impactfem.InputError, match=r"line 3.*has no %"):
        impactfem.fit_strain_life(saved(tmp_path, exported.replace("0.5 %", "0.5")), 2e11)


@pytest.mark.parametrize("delimiter, mark", [(",", "."), (";", ",")])
def test_a_long_file_is_read_alike_and_its_late_hole_is_found(tmp_path, delimiter, mark):
    values = np.random.default_rng(0).normal(size=60_000).round(4)
    rows = [f"{n}{delimiter}{value}".replace(".", mark) for n, value in enumerate(values)]
    assert ranges(saved(tmp_path, "\n".join([f"t{delimiter}load", *rows]))) == ranges({"load": values})
    with pytest.raises(impactfem.InputError, match="line 60002"):
        ranges(saved(tmp_path, "\n".join([f"t{delimiter}load", *rows, f"60000{delimiter}nan"])))


def test_specimens_numbered_with_a_hash_are_not_comments(tmp_path):
    result = impactfem.fit_lives(saved(tmp_path, "id,cycles\n#1,5000\n# a pause\n#2,7000\n3,9000"))
    assert result.failures == 3
    assert "read as data" in result.warnings[0]


@pytest.mark.parametrize(
    "text, message",
    [
        ("cycles,notes\n5000,\n7000,\n9000,run-out at the weekend", "seems to mark run-outs"),
        ("log cycles\n3.5\n4.1", "logarithms"),
        ("cycles\n6.500\n20.000", "two ways"),
        ("id,cycles\n1,5000\n2,7000\nStd dev,1414", "summary"),
    ],
)
def test_lives_that_would_be_misread_are_refused(tmp_path, text, message):
    with pytest.raises(impactfem.InputError, match=message):
        lives(saved(tmp_path, text))


@pytest.mark.parametrize("text", ["t;load\n0;1.200\n1;-1.500\n2;900", "1O\n4\n7"])
def test_histories_that_would_be_misread_are_refused(tmp_path, text):
    with pytest.raises(impactfem.InputError, match=r"line [12]"):
        ranges(saved(tmp_path, text))


@pytest.mark.parametrize(
    "stress, life, limit, scale",
    [
        ("stress range [MPa]", "cycles", "100 MPa", 1),
        ("stress [MPa]", "life [10^3 cycles]", "200 MPa", 1e3),
        ("stress [MPa]", "cycles x 1000", "200 MPa", 1e3),
        ("stress [MPa]", "life_kcycles", "200 MPa", 1e3),
        ("stress [MPa]", "Life (2Nf)", "200 MPa", 0.5),
        ("max stress [MPa]", "cycles", None, None),
        ("stress [MPa]", "life [h]", None, None),
    ],
)
def test_a_pasted_curve_heeds_what_the_headings_say(tmp_path, stress, life, limit, scale):
    material = impactfem.fit_sn(saved(tmp_path, f"{stress},{life}\n200,500\n200,2000\n300,50\n300,200")).material
    assert (material.get("endurance_limit"), material.get("knee_cycles")) == (limit, scale and 1000 * scale)


@pytest.mark.parametrize(
    "headings, row",
    [
        ("stress range [MPa],rate", "600,60"),
        ("amplitude [MPa],rate [Hz]", "300,1"),
        ("amplitude [MPa],operations per hour", "300,3600"),
    ],
)
def test_a_duty_heeds_what_the_headings_say(tmp_path, headings, row):
    steel = saved(tmp_path, 'endurance_limit = "300 MPa"\nknee_cycles = 3.6e6\nslope = 6', name="m.toml")
    result = impactfem.duty(saved(tmp_path, f"{headings},hours,mean [MPa]\n{row},1,0"), steel)
    assert result.hours == approx(1000)
    assert "not used: 'mean [MPa]'" in result.warnings[0]

"""Each slip in a TOML file gets the remedy that fits it."""

import pytest

from impactfem.core.errors import InputError
from impactfem.core.io.toml_reader import read_document, read_toml

SLIPS = {
    'gap\u00a0= "1 mm"': r"no-break space \(U\+00A0\) at column 4",
    'gap = "1 mm"\u200b': "zero width space",
    "\u00a0\u00a0[1, 2],": "no-break space",
    '\ufeffgap = "1 mm"': "zero width no-break space",
    "gap = “1 mm”": "typographic. Type straight",
    'gap = "1 mm”': "typographic. Type straight",
    "gap = 0.8 mm": "unit needs straight quotes",
    "gap = 0,8 мм  # it's measured": "unit needs straight quotes",
    "k = 5e8 N/m": "unit needs straight quotes",
    "shock = { peak = 30 g }": "unit needs straight quotes",
    'gap = "0.8" mm': "whole value inside",
    'gap = "1 mm': "quote is not closed",
    "material = steel": "text or a formula needs",
    "held = [base, top]": "text or a formula needs",
    "a = 2 * b": "text or a formula needs",
    "ratio = 0,3": "decimal point",
    "ratio = .3": "digit on each side",
    "points = [[1., 2]]": "digit on each side",
    "b = −0.1": "minus sign",
    "life = 100 000": "holds no spaces",
    "bonded = True": "true or false",
    "gap =": "value is missing",
    'gap: "1 mm"': "then =, then its value",
    'gap "1 mm"': "then =, then its value",
    'v = { level: "27 V" }': "not by a colon",
    'v = { level = "27 V",\n width = "1 ms" }': "close on its own line",
    'a = "1 mm" b = "2 mm"': "line of its own",
    'gap = "1 mm";': "semicolon",
    'gap = "1 mm" // measured': "starts with #",
    "% measured": "starts with #",
    r'file = "C:\Users\a.msh"': "Write a path with /",
    r'file = "meshes\a.msh"': "Write a path with /",
    "format = 1": "stated twice",
    "[a]\n[a]": "stated twice",
    "[bodies.armature": "heading is not closed",
    "[bodies.upper stop]": "needs quotes",
    "[bodies.якорь]": "needs quotes",
    "points = [[0, 0] [1, 0]]": "commas between",
    "points = [[0; 0]]": "commas between",
    "points = [\n[0, 0]\n[1, 0]]": "no comma after its last item",
    "points = [[0, 0], [1, 0]": "no closing bracket",
    "points = (0, 1)": "square brackets",
    "```toml": "copied from",
    "<<<<<<< HEAD": "unfinished merge",
    "a = " + "9" * 5000: "far too long",
}


@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: ascii(slip[:24]))
def test_the_remedy_fits_the_slip(tmp_path, slip):
    (tmp_path / "m.toml").write_text(f'format = 1\n{slip}\nname = "Valve"\n', encoding="utf-8")
    with pytest.raises(InputError, match=rf"m\.toml: is not valid TOML: .*{SLIPS[slip]}"):
        read_toml(tmp_path / "m.toml")


def test_a_backslash_that_happens_to_make_an_escape_is_still_a_path(tmp_path):
    (tmp_path / "m.toml").write_text(r'drive.table = "data\new\table.csv"')
    assert read_document(tmp_path / "m.toml", {}).data["drive"]["table"] == str(tmp_path / "data" / "new" / "table.csv")

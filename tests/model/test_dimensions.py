"""Named dimensions and formulas."""

import json
import math
import tomllib

import jsonschema
import pytest
from helpers import CASES, MODELS, STEEL, model_of
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import impactfem
from impactfem.model.dimensions import Dimensions
from impactfem.model.key_paths import stated_at

TUBE = f"""
[dimensions]
bore = "2 mm"
wall = "1 mm"
outer = "bore / 2 + wall"
h = "0.5 in"
{STEEL}
[parts.tube]
material = "steel"
shape = "outline"
unit = "mm"
points = [["bore/2", 0], ["outer", 0], ["outer", "h"], ["bore/2", "12.7 mm"]]
faces.base = [["bore/2", 0], ["outer", 0]]
faces.top = [["bore/2", "h"], ["outer", "h"]]
held = ["base"]
"""
NAMED = {"a": "3 mm", "b": "4 mm", "n": 2, "d": "2 ms", "h": "1 mm", "angle": "30 deg", "радиус": "1,5 мм"}


@pytest.mark.parametrize(
    "formula, value",
    [
        ("a + 2 * b - 1 mm", 0.010),
        ("a - b - a", -0.004),
        ("a / 2 * 10^3", 1.5),
        ("a / b / n", 0.375),
        ("-n^2", -4),
        ("n^3^2", 512),
        ("n**-1", 0.5),
        ("sqrt(a² + b²)", 0.005),
        ("b * sin(angle)", 0.002),
        ("atan(b / a)", math.atan(4 / 3)),
        ("pi/4*a^2", math.pi / 4 * 9e-6),
        ("2 × радиус − 0,5 мм", 0.0025),
        ("1 500 N/mm * a", 4500),
        ("6 N/a", 2000),
        ("2 mm*h/a", 2e-3 / 3),  # h is no hour
        ("1/d", 500),  # nor d a day
        ("2 mm*pi", 2e-3 * math.pi),
        ("80 g * n", 0.16),
    ],
)
def test_arithmetic(formula, value):
    assert Dimensions(NAMED | {"x": formula}).in_si["x"] == approx(value, rel=1e-12)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("a + 1", "adds or subtracts a length and a plain number"),
        ("a + angel", "no dimension 'angel'. Did you mean 'angle'"),
        ("2 * x", r"depends on itself \(x -> x\)"),
        ("a / (b - b)", "divides by zero"),
        ("sqrt(a - b)", "root of a negative"),
        ("tan(30)", "such as 30 deg"),
        ("acos(b / a)", "from -1 to 1"),
        ("n^a", "a length as an exponent"),
        ("9^9^9", "outside any physical range"),
        ("(a + b", "closing bracket at its end"),
        ("a b", r"needs one of \+ - \* / \^ at 'b'"),
        ("a + 2 angle", r"needs a \* between 2 and 'angle'"),
        ("max(a)", "no function"),
        ("a + 1,500 mm", "two ways"),
        ("5 km/d", "two ways, as 'd' is a unit too"),
        ("20 degC + 5 degC", "difference in K"),
        ("n * 80 gr", "grain"),
        ("__import__('os').getcwd()", "no function"),
        ("(" * 240 + "a" + ")" * 240, "nested too deeply"),
        (True, "must be a value"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_formula_is_told_why(formula, message):
    with pytest.raises(ValueError, match=rf"dimensions\.x: .*{message}"):
        Dimensions(NAMED | {"x": formula})


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"abn+-*/^() 0.,", "2", "mm", "sqrt", "tan", "deg", "1e300", "°"]), max_size=9))
def test_any_text_gives_a_finite_value_or_a_message(pieces):
    try:
        assert math.isfinite(Dimensions(NAMED | {"x": "".join(pieces)}).in_si["x"])
    except ValueError as error:
        assert str(error).startswith("dimensions.x: ") and str(error).endswith((".", "?"))


def test_one_dimension_changes_mass_and_stiffness():
    part = impactfem.analyse_part(model_of(TUBE, {"dimensions.wall": "2 mm"}), "tube", forces={"top": 1e3})
    area = math.pi * (3e-3**2 - 1e-3**2)
    assert (part.mass, part.displacement["top"]) == approx((8000 * area * 0.0127, 1e3 * 0.0127 / (200e9 * area)))


def test_any_number_of_a_model_may_be_a_formula():
    named = {"k": "1e8 N/m", "u": "12 V", "n": 3, "rod": "0.1 mm", "t": "20 degC"}
    formulas = {
        "contacts.strike.stiffness": "2 * k",
        "strokes.0.voltages.opening": "u * 2",
        "parts.rod.modes": "4 * n",
        "parts.rod.damping_ratio": "n / 100",
        "parts.rod.fillet": "n * rod",
        "drive.coils.opening.temperature": "t + 40 K",
        "materials.08Kh18N10T.density": {"value": "n * 2.5 g/cm^3", "status": "measured"},
    }
    model = impactfem.load(MODELS / "latching-valve.toml", {"dimensions": named} | formulas)
    spec, rod = model.spec, model.spec.parts["rod"]
    assert (spec.contacts["strike"].stiffness, spec.strokes[0].voltages["opening"].level) == (2e8, 24)
    assert (rod.modes, rod.damping_ratio, rod.fillet) == approx((12, 0.03, 3e-4))
    assert (spec.drive.coils["opening"].temperature, spec.material_of("rod").density) == approx((333.15, 7500))
    worked_out = ["200000000 N/m", "24 V", 12, 0.03, "0.3 mm", "60 degC", "7500 kg/m^3"]
    assert [stated_at(model, path) for path in formulas] == worked_out


@pytest.mark.parametrize(
    "overrides, message",
    [
        ({"dimensions.bore": "outer"}, r"depends on itself \(outer -> bore -> outer\)"),
        ({"dimensions.wal": "2 mm"}, r"no value of the model uses 'wal'.*Did you mean 'wall'"),
        ({"dimensions.h": 12.7}, r"points\.2\.1: 'h' comes to a plain number, where a length is needed"),
        ({"parts.tube.damping_ratio": "wall"}, "comes to a length, where a plain number is needed"),
        ({"parts.tube.modes": "bore / 0.3 mm"}, "6.66667, but must be a whole number"),
        ({"parts.tube.z": "wall * bore"}, r"parts\.tube\.z: .*an area, where a length"),
        ({"parts.tube.z": "3"}, "has no unit"),
        ({"gravity": "shock", "dimensions.shock": "30 g"}, '"30 gn"'),
        ({"dimensions.m": "1 kg"}, "'m' is a unit"),
        ({"dimensions.seat-bore": "1 mm"}, "letters, digits and _"),
        ({"dimensions": {}}, r"needs a \[dimensions\] table"),
    ],
)
def test_a_fault_names_the_key_and_the_remedy(overrides, message):
    with pytest.raises(impactfem.InputError, match=message):
        model_of(TUBE, overrides)


def test_an_extending_file_and_a_material_file_share_the_dimensions(tmp_path):
    (tmp_path / "tube.toml").write_text(f'format = 1\nname = "Tube"\n{TUBE}')
    text = 'extends = "tube.toml"\nmaterials.steel.file = "alloy.toml"\n'
    (tmp_path / "m.toml").write_text(text + '[dimensions]\nbore = "4 mm"\nwal = "2 mm"\nstrength = "600 MPa"')
    (tmp_path / "alloy.toml").write_text('yield_strength = "strength / 2"')
    model = impactfem.load(tmp_path / "m.toml")
    checked = impactfem.check(model)
    assert checked.parts["tube"].mass == approx(8000 * math.pi * 5e-6 * 0.0127)
    assert model.spec.material_of("tube").yield_strength == 3e8
    (warning,) = (warning for warning in checked.warnings if warning.code == "unused-dimension")
    assert "'wal'. Did you mean 'wall'?" in warning


def test_studies_reach_a_dimension_and_a_formula():
    named = {"dimensions": {"drop": "1 mm", "half": "drop / 2"}, "contacts.floor.gap": "2 * half"}
    model = impactfem.load(CASES / "bouncing.toml", named)
    plain = impactfem.load(CASES / "bouncing.toml")

    def speeds(study):
        return [next(iter(run["strokes"].values()))["impacts"]["floor"][0]["speed"] for run in study.runs]

    low, high = speeds(impactfem.sweep(model, {"dimensions.drop": "0.25 mm..1 mm"}, points=2, jobs=1))
    assert high == approx(2 * low)
    wanted = speeds(impactfem.scatter(plain, {"contacts.floor.gap": "±10%"}, samples=16, jobs=1))
    assert speeds(impactfem.scatter(model, {"dimensions.half": "±10%"}, samples=16, jobs=1)) == approx(wanted)


def test_the_json_schema_takes_formulas():
    schema = json.loads((MODELS / "model.schema.json").read_text())
    jsonschema.validate(tomllib.loads(f'{TUBE}modes = "2 * n"\nz = "h"'), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"dimensions": {"a": [1]}}, schema)

"""Reading model files: what is forgiven, and what each error is told."""

import pytest
from helpers import CASES, MODELS
from pytest import approx

import impactfem
from impactfem.core import limits, units
from impactfem.model.materials import library

BOUNCING = (CASES / "bouncing.toml").read_text()


@pytest.mark.parametrize(
    "text, kind, value",
    [
        ("0,8 mm", units.LENGTH, 8e-4),
        ("0,8 мм", units.LENGTH, 8e-4),
        ("1 500 N", units.FORCE, 1500),
        ("1\u202f500,5 Н", units.FORCE, 1500.5),
        ("198 ГПа", units.STRESS, 198e9),
        ("7900 кг/м³", units.DENSITY, 7900),
        ("2 кгс", units.FORCE, 19.6133),
        ("30 g", units.ACCELERATION, 294.1995),
        ("60 °C", units.TEMPERATURE, 333.15),
        ("0.1 in", units.LENGTH, 2.54e-3),
    ],
)
def test_values_are_read_as_engineers_write_them(text, kind, value):
    assert units.to_si(text, kind) == approx(value)


@pytest.mark.parametrize(
    "text, kind",
    [("2*3 mm", units.LENGTH), ("5 rad/s", units.FREQUENCY), ("nan mm", units.LENGTH), ("1,500 N", units.FORCE)],
)
def test_doubtful_values_are_refused(text, kind):
    with pytest.raises(ValueError, match=r"\."):
        units.to_si(text, kind)


@pytest.mark.parametrize(
    "text, kind",
    [
        *(("80 gr", units.MASS), ("80 Mg", units.MASS), ("7.9 gr/cm^3", units.DENSITY), ("45 grad", units.ANGLE)),
        *(("240 mPa", units.STRESS), ("5 Ms", units.TIME), ("12 N/Mm", units.STIFFNESS), ("27 MV", units.VOLTAGE)),
    ],
)
def test_a_unit_that_is_surely_a_slip_is_refused(text, kind):
    with pytest.raises(ValueError, match=f"surely not meant. Give {kind.name}"):
        units.to_si(text, kind)


def test_an_odd_prefix_is_taken_where_it_is_meant():
    assert units.to_si("7.9 Mg/m^3", units.DENSITY) == approx(7900)
    assert units.to_si("3 mPa*s", units.Kind("a viscosity", "Pa*s", "Pa*s")) == approx(3e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_encodings(tmp_path, encoding):
    text = BOUNCING.replace("Bouncing mass", "Электромагнитный клапан высокого давления").replace('"1 mm"', '"1 мм"')
    (tmp_path / "m.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert impactfem.load(tmp_path / "m.toml").name == "Электромагнитный клапан высокого давления"


@pytest.mark.parametrize(
    "key, value, message",
    [
        ("bodies.armature.mass", 80, r"bodies\.armature\.mass: 80 has no unit.*\"80 g\""),
        ("bodies.armature.mass", "80 mm", r"bodies\.armature\.mass: .*wrong unit.*a mass"),
        ("bodies.armature.mass", "-80 g", r"bodies\.armature\.mass: must be above 0"),
        ("contacts.strike.stifness", "1 N/m", r"stifness: .*Did you mean 'stiffness'"),
        ("contacts.strike.above", "wahser", r"contacts\.strike\.above: .*Did you mean 'washer'"),
        ("contacts.strike.above", "rod", r"needs a face of 'rod'"),
        ("parts.rod.material", "08X18H10T", r"parts\.rod\.material: .*08Kh18N10T"),
        ("parts.rod.fillet", "3 mm", r"parts\.rod\.fillet: does not fit"),
        ("parts.rod.neck_length", "0.2 mm", r"parts\.rod\.fillet: "),
        ("strokes.open.duration", "70 s", r"duration: .*limit of 60 s"),
        ("strokes.open.vibration", {"amplitude": "1 g", "frequency": "1e12 Hz"}, r"frequency: .*limit of 10,000,000"),
        ("strokes.opne.duration", "7 ms", r"Did you mean 'open'"),
        ("strokes.0.voltages.open", "27 V", r"no coil 'open'. Did you mean 'opening'"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_remedy(key, value, message):
    with pytest.raises(impactfem.InputError, match=rf"latching-valve\.toml.*{message}"):
        impactfem.load(MODELS / "latching-valve.toml", {key: value})


def test_a_crossing_outline_is_refused():
    with pytest.raises(impactfem.InputError, match=r"parts\.rod\.points: .*cross"):
        impactfem.load(CASES / "struck-rod.toml", {"parts.rod.points": [[0, 0], [2, 2], [2, 0], [0, 2]]})


def test_too_fine_a_mesh_is_refused():
    with pytest.raises(impactfem.InputError, match=r"parts\.rod\.mesh_refinement: .*60,000"):
        impactfem.run(impactfem.load(CASES / "struck-rod.toml", {"parts.rod.mesh_refinement": 16}))


def test_a_circular_extends_is_refused(tmp_path):
    for name, other in ("ab", "ba"):
        (tmp_path / f"{name}.toml").write_text(f'format = 1\nextends = "{other}.toml"')
    with pytest.raises(impactfem.InputError, match=r"circular \(a.toml -> b.toml -> a.toml\)"):
        impactfem.load(tmp_path / "a.toml")


def test_extends_merges_strokes_by_name_and_keeps_paths_with_their_file(tmp_path):
    text = f"format = 1\nextends = '{CASES / 'solenoid.toml'}'\nremove = ['contacts.pole.restitution']\n"
    (tmp_path / "m.toml").write_text(text + '[[strokes]]\nname = "pull"\nduration = "9 ms"')
    model = impactfem.load(tmp_path / "m.toml").spec
    assert (model.strokes[0].duration, model.strokes[0].voltages["main"].level) == approx((9e-3, 12))
    assert model.drive.table == CASES / "solenoid-map.csv"
    assert model.contacts["pole"].restitution is None


@pytest.mark.parametrize(
    "text, message",
    [
        (BOUNCING.replace("format = 1", "format = 2"), "reads format 1"),
        ("#" * (limits.MODEL_BYTES + 1), "limit"),
        ("a = 1 mm", "not valid TOML"),
    ],
    ids=["later format", "too large", "unquoted"],
)
def test_files_that_cannot_be_read(tmp_path, text, message):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(impactfem.InputError, match=message):
        impactfem.load(tmp_path / "m.toml")


def test_every_library_constant_has_a_status_and_a_source():
    constants = [entry for material in library().values() for key, entry in material.items() if key != "description"]
    assert len(library()) == 15
    assert all(entry["status"] in ("measured", "stand-in", "estimate") and entry["source"] for entry in constants)

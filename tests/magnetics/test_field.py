"""Magnets from their drawing. validation/magnets.py holds the comparisons with exact solutions and GetDP."""

import json
import shutil

import numpy as np
import pytest
from helpers import CASES, both_integrators, only_stroke
from scipy.integrate import simpson

import impactfem
from impactfem.dynamics.drawn_magnet import magnet_of
from impactfem.magnetics.field import map_cache
from impactfem.magnetics.field.bh_curve import BHCurve
from impactfem.magnetics.field.lookup import energy_terms
from impactfem.magnetics.field.solver import FORCE, OPPOSED_FLUX, solver_at
from impactfem.model.materials import library, load_material

POT = CASES / "pot-magnet.toml"


def pot(overrides=None):
    return impactfem.load(POT, overrides)


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_matches_the_field(magnet, travel, currents):
    solver = solver_at(magnet.drawing, travel, 1.6)
    for pair in currents:
        totals, state = magnet.turns * pair, magnet.steady_state(travel, pair)
        exact = solver.at_ampere_turns(totals.sum(), totals[0] - totals[-1])
        linkages, error = magnet.linkages(exact.flux, exact.values[OPPOSED_FLUX]), magnet.request.tolerance
        assert state.force == pytest.approx(exact.values[FORCE], rel=error, abs=0.2 * error * exact.gross_force)
        assert state.linkages == pytest.approx(linkages, abs=error * np.abs(linkages).max())


def test_the_map_holds_between_its_knots_at_either_sign_and_beyond_its_currents():
    magnet = magnet_of(pot().spec)
    assert magnet.field_map.error < 0.01
    assert_matches_the_field(magnet, 0.93e-3, [[0.07], [-0.45], [2.2], [12.0]])


def test_the_map_holds_as_the_pole_closes():
    assert_matches_the_field(magnet_of(pot().spec), 1.495e-3, [[0.1], [1.0]])


@pytest.mark.slow
def test_a_map_of_two_coils_holds_between_its_knots():
    magnet = magnet_of(impactfem.load(CASES / "two-coil-magnet.toml").spec)
    pairs = np.random.default_rng(0).uniform(-2.2, 2.2, (40, 2))
    assert_matches_the_field(magnet, 0.37e-3, [pair for pair in pairs if abs(pair[0] - pair[1]) < 2.27])


def test_opposed_coils_warn_once_their_difference_leaves_the_map():
    magnet = magnet_of(impactfem.load(CASES / "two-coil-magnet.toml").spec)  # it covers 2.275 A
    assert not list(magnet.current_diagnostics(np.array([[2.0, 2.0], [0.0, -2.2], [1.0, -1.0]])))
    assert [warning.code for warning in magnet.current_diagnostics(np.array([[1.3, -2.0]]))] == ["drive-outside-range"]


def test_a_closed_loop_of_travel_and_current_turns_all_its_electrical_work_into_mechanical_work():
    magnet, angles = magnet_of(pot().spec), np.linspace(0, 2 * np.pi, 801)
    travels, currents = 0.7e-3 * (1 - np.cos(angles)), 0.8 + 0.7 * np.sin(angles)
    states = [magnet.steady_state(travel, [current]) for travel, current in zip(travels, currents, strict=True)]
    mechanical = simpson([state.force for state in states] * np.sin(angles) * 0.7e-3, x=angles)
    electrical = -simpson([state.linkages[0] for state in states] * np.cos(angles) * 0.7, x=angles)
    assert mechanical > 0.01 and electrical == pytest.approx(mechanical, rel=1e-5)


@both_integrators
def test_a_stroke_onto_the_pole_balances_the_supply_with_heat_work_and_stored_energy(integrator):
    model = pot({"contacts.stop.gap": "1.5 mm", "strokes.0.duration": "9 ms"})
    result = impactfem.run(model, integrator=integrator)
    stroke, magnet = only_stroke(result), magnet_of(model.spec)
    time, current = stroke.history.time, stroke.history.currents["main"]
    _, _, place = magnet.steady_state(stroke.bodies["plunger"].position, [current[-1]])
    stored = energy_terms(magnet.table, *place)[0] - energy_terms(magnet.table, 0.0, 0.0, 0.0)[0]
    assert stroke.impacts["stop"] and "drive-outside-range" not in codes(result)
    assert np.trapezoid((24 - 20 * current) * current, time) == pytest.approx(
        stroke.energy.drive_work + stored, rel=5e-3
    )


@pytest.mark.slow
def test_a_magnet_that_pulls_downward_closes_as_its_mirror_image_does():
    upward = pot({"strokes.0.duration": "7 ms"})
    flipped = {f"parts.{name}.points": [[r, -z] for r, z in part.points] for name, part in upward.spec.parts.items()}
    flipped |= {"drive.coils.main.bottom": "-37 mm", "drive.coils.main.top": "-5 mm", "strokes.0.duration": "7 ms"}
    for key in ("springs.return", "contacts.rest", "contacts.stop"):
        link = upward.spec.links[key.partition(".")[2]]
        flipped |= {f"{key}.below": link.above, f"{key}.above": link.below}
    flipped |= {"drive.tolerance": 0.03, "drive.current_density": "10 A/mm^2"}
    up, down = (only_stroke(impactfem.run(model, integrator="compiled")) for model in (upward, pot(flipped)))
    assert down.operating_time == pytest.approx(up.operating_time, rel=0.01)


@pytest.mark.slow
def test_two_coils_and_a_magnet_latch_both_ways_on_both_integrators():
    model = impactfem.load(CASES / "two-coil-magnet.toml")
    fast, reference = (impactfem.run(model, integrator=name).strokes for name in ("compiled", "solve_ivp"))
    assert fast["open"].bodies["plunger"].position == pytest.approx(0.8e-3, abs=1e-6)
    assert fast["close"].bodies["plunger"].position == pytest.approx(0, abs=1e-6)
    for name in fast:
        assert fast[name].operating_time == pytest.approx(reference[name].operating_time, rel=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"drive.coils.main.turns": 900, "drive.coils.main.resistance": "9 ohm", "strokes.0.voltages.main": "48 V"},
        {"springs.return.preload": "6 N", "contacts.stop.gap": "1.25 mm", "materials.iron.density": "8 g/cm^3"},
    ],
)
def test_the_winding_the_supply_and_the_links_do_not_solve_the_field_again(change):
    assert magnet_of(pot(change).spec).field_map is magnet_of(pot().spec).field_map


def test_a_stored_map_is_reused_unless_it_is_damaged_or_the_iron_has_changed(tmp_path, monkeypatch):
    magnet, solved = magnet_of(pot().spec), []
    field_map, uncached = magnet.field_map, map_cache.field_map_of.__wrapped__
    monkeypatch.setenv("IMPACTFEM_CACHE", str(tmp_path))
    monkeypatch.setattr(map_cache, "solve_map", lambda request, progress: solved.append(request) or field_map)
    uncached(magnet.request)
    assert np.array_equal(uncached(magnet.request).energy, field_map.energy) and len(solved) == 1
    (stored,) = tmp_path.rglob("*.npz")
    stored.write_bytes(stored.read_bytes()[:5000])
    uncached(magnet.request)
    (tmp_path / "bh.csv").write_text((CASES / "pot-iron.csv").read_text().replace("1.01309", "1.01"))
    uncached(magnet_of(pot({"materials.iron.magnetisation": str(tmp_path / "bh.csv")}).spec).request)
    assert len(solved) == 3


@pytest.mark.slow
def test_the_commands_table_drives_a_map_to_the_same_stroke(command, tmp_path):
    code, output, _ = command("magnet", POT, "--out", "out", "--json")
    report = json.loads(output)
    assert code == 0 and [point["parts"]["plunger"]["saturated"] for point in report["points"]] == [True, True]
    assert {path.name for path in (tmp_path / "out").glob("*.png")} >= {"force-stroke.png", "field-highest.png"}
    drive = {"kind": "map", "on": "plunger", "coils": {"main": {"resistance": "20 ohm"}}}
    drive |= {"table": str(tmp_path / "out" / "map.csv"), "gap": f"{report['map']['gap']} m"}
    models = pot({"strokes.0.duration": "7 ms"}), pot({"strokes.0.duration": "7 ms", "drive": drive})
    by_field, by_table = (impactfem.run(model, integrator="compiled") for model in models)
    assert only_stroke(by_table).operating_time == pytest.approx(only_stroke(by_field).operating_time, rel=2e-3)
    assert codes(by_table) == codes(by_field)


@pytest.mark.parametrize(
    ("name", "change", "code"),
    [
        ("pot-magnet", {"contacts.stop.stiffness": "30 N/mm"}, "drive-outside-range"),
        ("pot-magnet", {"strokes.0.voltages.main": "400 V"}, "current-above-field-map"),
        ("pot-magnet", {"drive.coils.main.turns": 2500}, "coil-overfilled"),
        ("solid-iron", {"strokes.0.voltages.main": {"level": "6 V", "width": "1 ms"}}, "eddy-release-unclamped"),
        ("solid-iron", {"strokes.0.voltages.main": "40 V"}, "linear-iron-saturates"),
    ],
)
def test_a_run_warns_where_the_magnets_model_ends(name, change, code):
    as_drawn, changed = (
        impactfem.run(impactfem.load(CASES / f"{name}.toml", c), integrator="compiled") for c in ({}, change)
    )
    assert code in codes(changed) - codes(as_drawn)


def test_a_short_table_and_a_demagnetised_magnet_are_flagged(tmp_path):
    (tmp_path / "bh.csv").write_text("H [A/m],B [T]\n100,0.2\n300,0.5\n600,0.8\n")
    change = {"materials.iron.magnetisation": str(tmp_path / "bh.csv"), "materials.magnet.coercivity": "300 kA/m"}
    model = impactfem.load(CASES / "latch-magnet.toml", change | {"drive.tolerance": 0.1})
    assert codes(impactfem.analyse_magnet(model, current=-2.0)) == {"bh-table-ends-early", "magnet-demagnetised"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "drive.coils.main.inner_diameter=9 mm"], "drive.coils.main: the coil lies inside the iron"),
        (["--set", "parts.plunger.points=[[0,0],[5,0],[5,21],[0,21]]"], "overlaps parts.plunger"),
        (["--set", "drive.coils.main.top=2 mm"], "must lie above bottom"),
        (["--set", "drive.coils.main.wire_gauge=30"], "give one of resistance"),
        (["--set", "materials.iron.remanence=1 T"], "cannot stand beside magnetisation"),
        (["--set", "parts.yoke.magnetised=inward"], "lacks remanence"),
        (["--set", "drive.carries=['yok']"], "Did you mean 'yoke'"),
        (["--travel", "2 mm", "--current", "1 A"], "at most 1.5 mm"),
        (["--travel", "1 mm"], "needs a current"),
        (["--current", "mian=1 A"], "Did you mean 'main'"),
    ],
)
def test_bad_input_gets_one_message(command, arguments, words):
    code, _, error = command("magnet", POT, *arguments)
    assert code == 2 and words in " ".join(error.split())


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("100,0.5\n200,0.4\n900,1.2", "line 3: H and B must both rise"),
        ("0,0.6\n200,0.9\n900,1.2", "line 2: H and B must both rise"),
        ("100,5000\n200,9000\n900,14000", "beyond the saturation of any material"),
        ("1000,1.5\n100000,2.0\n900000,2.01", "line 4: B rises more slowly than in air"),
    ],
)
def test_an_unphysical_table_is_refused(tmp_path, rows, words):
    (tmp_path / "bh.csv").write_text(f"H [A/m],B [T]\n{rows}\n")
    with pytest.raises(impactfem.InputError, match=words):
        BHCurve.read(tmp_path / "bh.csv")


def test_the_wire_gives_the_resistance_and_must_fit():
    coil = impactfem.load(CASES / "two-coil-magnet.toml").spec.drive.coils["upper"]
    assert coil.working_resistance == pytest.approx(800 * np.pi * 0.0185 * 0.3386, rel=2e-3)  # AWG 30: 338.6 ohm/km
    with pytest.raises(impactfem.InputError, match="turns: do not fit"):
        impactfem.load(CASES / "two-coil-magnet.toml", {"drive.coils.upper.turns": 1500})


def test_a_table_is_found_beside_its_model_or_its_material_file(tmp_path):
    shutil.copy(CASES / "pot-iron.csv", tmp_path / "bh.csv")
    (tmp_path / "iron.toml").write_text('magnetisation = { value = "bh.csv", status = "measured" }')
    text = f"extends = '{POT}'\n[materials.a]\nfile = 'iron.toml'\n[materials.b]\nmagnetisation.value = 'bh.csv'"
    (tmp_path / "model.toml").write_text(text)
    materials = impactfem.load(tmp_path / "model.toml").spec.materials
    assert materials["a"].magnetisation == materials["b"].magnetisation == tmp_path / "bh.csv"


@pytest.mark.parametrize("name", [name for name, constants in library().items() if "magnetisation" in constants])
def test_the_librarys_irons_saturate_where_iron_does(name):
    curve = BHCurve.read(load_material(name).magnetisation)
    assert 1.4 < curve.saturation_onset < 2.16 and not curve.ends_early

"""Parts in one frame: interference, collisions, gaps as drawn and as settled, and rigid and fixed parts."""

import math
from xml.etree import ElementTree

import pytest
from helpers import MODELS, STEEL, model_of, only_stroke, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import impactfem
from impactfem.analysis.ageing.wear import wear_areas
from impactfem.dynamics.system.assembly import assemble
from impactfem.model.layout import Layout, is_assembly


def part(name, points, kind="rigid = true", **faces):
    lines = [f"faces.{face} = {ends}" for face, ends in faces.items()]
    table = f'[parts.{name}]\nmaterial = "steel"\nshape = "outline"\nunit = "mm"\npoints = {points}\n{kind}\n'
    return table + "\n".join(lines) + "\n"


def ring(inner, outer, bottom, top):
    return [[inner, bottom], [outer, bottom], [outer, top], [inner, top]]


def codes(result):
    return [warning.code for warning in result.warnings]


def message(result, code):
    (warning,) = (warning for warning in result.warnings if warning.code == code)
    return warning


def interferences(*parts):
    return Layout(model_of(STEEL + "".join(parts)).spec).interferences


HEADED = part("rod", [[0, 0], [1, 0], [1, 10, 0.3], [3, 10], [3, 12], [0, 12]])
BALL = part("ball", [[0, 0.62], [1.5, 2.12, "arc"], [0, 3.62]])
CONE = part("cone", [[0.4, 0.4], [2.5, 2.5], [6, 2.5], [6, -1], [0.4, -1]], "fixed = true")
# A plunger slides in a cup with no clearance. It has 1 mm to the roof, and a 10 N spring holds it on a seal.
VALVE = (
    STEEL
    + part("plunger", ring(0, 4, 0, 10), top=[[0, 10], [4, 10]])
    + part("cup", [[0, 11], [4, 11], [4, 2], [6, 2], [6, 13], [0, 13]], "fixed = true", roof=[[0, 11], [4, 11]])
    + """
[springs.return]
below = "plunger"
above = "cup"
stiffness = "0.001 N/mm"
preload = "10 N"
[contacts.seat]
below = "cup"
above = "plunger"
stiffness = "1e8 N/m"
restitution = 0.3
[contacts.stop]
below = "plunger.top"
above = "cup.roof"
gap = "1 mm"
stiffness = "1e7 N/m"
restitution = 0.3
[[strokes]]
name = "open"
duration = "4 ms"
forces.plunger = "20 N"
"""
)


def test_a_fillet_under_a_bore_is_found_with_its_place_and_depth():
    (found,) = interferences(HEADED, part("washer", ring(1.1, 4, 9, 10)))
    assert found.parts == ("rod", "washer") and (found.r, found.z) == pytest.approx((1.1e-3, 10e-3))
    assert found.depth == pytest.approx((math.hypot(0.2, 0.3) - 0.3) * 1e-3, abs=2e-6)


@pytest.mark.parametrize(
    "parts",
    [
        (HEADED, part("washer", ring(1.3, 4, 9, 10))),  # its bore just clears the fillet
        (HEADED, part("guide", ring(0.997, 4, 1, 5))),  # a sliding fit, rounded
        (BALL, CONE),  # tangent at z = 2.12132
    ],
)
def test_touching_and_rounding_are_no_interference(parts):
    assert interferences(*parts) == ()


spans = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True).map(sorted)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(spans, spans, spans, spans)
def test_two_rings_interfere_just_where_they_share_an_area(r1, z1, r2, z2):
    shares_area = all(max(a[0], b[0]) < min(a[1], b[1]) for a, b in ((r1, r2), (z1, z2)))
    assert bool(interferences(part("a", ring(*r1, *z1)), part("b", ring(*r2, *z2)))) == shares_area


def test_a_thin_tube_through_a_thin_disc_interferes():
    assert interferences(part("tube", ring(3.3, 3.35, 0, 50)), part("disc", ring(0, 40, 20.2, 20.25)))


def test_parts_in_frames_of_their_own_are_no_assembly():
    path = MODELS / "latching-valve.toml"
    assert not is_assembly(impactfem.load(path).spec)
    assert is_assembly(impactfem.load(path, {"parts.seat.z": "-3 mm"}).spec)


def test_a_sound_valve_of_rigid_and_fixed_parts_gets_no_warning_and_is_drawn(tmp_path):
    model = model_of(VALVE, start="settled")
    checked, result = impactfem.check(model), impactfem.run(model, integrator="compiled")
    mass = 8000 * math.pi * 4e-3**2 * 10e-3
    assert checked.warnings == result.warnings == ()
    assert only_stroke(result).operating_time == pytest.approx(math.sqrt(2e-3 * mass / 10), rel=0.005)
    assert checked.to_json()["gaps"]["stop"] == pytest.approx(
        {"drawn": 1e-3, "settled": 1e-3 + 10 / 1e8, "between_faces": 1e-3}
    )
    assert "none: fixed" in checked.summary() and "pressed by 0.1 µm" in checked.summary()
    checked.write(tmp_path / "check")
    assert {"cup", "A  stop", "gap 1 mm"} <= {*ElementTree.parse(tmp_path / "check/assembly.svg").getroot().itertext()}
    assert "REVERSED" not in (tmp_path / "check/links.svg").read_text(encoding="utf-8")
    result.write(tmp_path / "run", plots=False)
    assert "The assembly in section" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", [impactfem.check, lambda model: impactfem.run(model, integrator="compiled")])
def test_check_and_run_both_tell_of_the_drawings_faults(command):
    def outcome(overrides, more=""):
        return command(model_of(VALVE + more, overrides, "settled"))

    assert "'cup' and 'pin' overlap" in message(
        outcome({}, part("pin", ring(5, 7, 3, 4), "fixed = true")), "parts-interfere"
    )
    assert "drawn 1 mm apart" in message(outcome({"contacts.stop.gap": "0.9 mm"}), "gap-contradicts-drawing")
    soft = message(outcome({"contacts.seat.stiffness": "100 N/mm"}), "seal-settles")
    assert "by 0.1 mm" in soft and "'stop' from 1 to 1.1 mm" in soft


def test_a_stop_beyond_the_roof_lets_the_plunger_pass_through_it():
    overrides = {"contacts.stop.above": "frame", "contacts.stop.gap": "1.5 mm"}
    collision = message(simulate(VALVE, overrides), "parts-collide")
    assert "'plunger' and 'cup'" in collision and "meet after 1 mm" in collision and "z 11 mm" in collision
    # Here the frame stands for the cup, and the overlap is the stop's own compression.
    assert "parts-collide" not in codes(simulate(VALVE, overrides | {"contacts.stop.gap": "1 mm"}))


def test_an_overlap_that_is_a_contacts_own_is_no_interference():
    squeezed = {"parts.plunger.z": "1.05 mm", "contacts.stop.gap": "-0.05 mm", "contacts.seat.gap": "1 mm"}
    assert codes(impactfem.check(model_of(VALVE, squeezed))) == []
    assert "parts-interfere" in codes(impactfem.check(model_of(VALVE, {"parts.plunger.z": "1.05 mm"})))


def test_check_says_when_a_run_would_find_no_rest():
    assert "no-rest" in codes(
        impactfem.check(model_of(VALVE, {"contacts.seat.gap": "20 m", "springs.return.preload": "100 N"}, "settled"))
    )


def test_a_part_that_states_no_damping_is_told_what_it_gets():
    bar = STEEL + part("bar", ring(0, 1, 0, 10), "modes = 2\nmesh_refinement = 0.3")
    bar += '[[strokes]]\nname = "fly"\nduration = "1 us"\nvelocities.bar = "1 m/s"'
    note = message(simulate(bar), "damping-assumed")
    assert note.severity == "note" and "'bar', so 0.005" in note
    assert "damping-assumed" not in codes(simulate(bar, {"parts.bar.damping_ratio": 0.005}))


def test_the_faces_of_rigid_and_fixed_parts_give_a_contact_its_wear_area():
    areas = wear_areas(assemble(model_of(VALVE).spec, {}))
    assert areas == {"stop": pytest.approx(math.pi * 4e-3**2)}  # the seat's ends name no face

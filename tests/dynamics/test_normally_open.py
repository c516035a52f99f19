"""A valve that its coil shuts, drawn either way up. Its armature has no stop of its own."""

import pytest
from helpers import model_of
from pytest import approx

import impactfem

UPRIGHT = """
bodies = { armature.mass = "3 g", needle.mass = "1 g" }
springs.return = { below = "frame", above = "needle", stiffness = "2 N/mm", preload = "4 N", damping = "1 N*s/m" }
gas.inlet = { on = "needle", force = "-5 N", fades_over = "0.2 mm" }
[contacts]
seat = { below = "frame", above = "needle", gap = "0.3 mm", stiffness = "1e8 N/m", restitution = 0.2 }
push = { below = "needle", above = "armature", stiffness = "2e8 N/m", restitution = 0.2 }
back = { below = "armature", above = "frame", stiffness = "1e8 N/m", restitution = 0.2 }
[drive]
kind = "force_table"
direction = "down"
on = "armature"
gap = "0.5 mm"
current = "1 A"
coils.main.resistance = "10 ohm"
[[strokes]]
name = "close"
duration = "6 ms"
voltages.main = "10 V"
[[strokes]]
name = "open"
duration = "8 ms"
"""
INVERTED = (
    UPRIGHT.replace("below", "BELOW").replace("above", "below").replace("BELOW", "above").replace('"down"', '"up"')
).replace('"-5 N"', '"5 N"')


@pytest.fixture
def valve(tmp_path):
    (table := tmp_path / "pull.csv").write_text("gap [mm],force [N]\n0.1,30\n0.3,30\n0.6,30")
    return lambda text, changes=None: model_of(text, {"drive.table": str(table), **(changes or {})}, "settled")


def test_it_shuts_against_the_spring_and_the_gas_whichever_way_up_it_is_drawn(valve):
    upright, inverted = (impactfem.run(valve(text), integrator="compiled") for text in (UPRIGHT, INVERTED))
    for result in (upright, inverted):
        closing, opening = result.strokes.values()
        assert (result.fault, closing.ends_at, opening.ends_at) == (None, "seat", "back")
        assert closing.sealing_force == approx(30 - 4.6 - 5, rel=2e-3)
        assert opening.links["inlet"].final_force == 0
    assert upright.strokes["close"].operating_time == approx(inverted.strokes["close"].operating_time, rel=1e-4)


def test_a_coil_too_weak_to_shut_it_can_neither_pass_nor_win(valve):
    weak = {"strokes.close.voltages.main": "3 V", "requirement": {"life": 10, "survival": 0.5}}
    result = impactfem.run(valve(UPRIGHT, weak), integrator="compiled")
    assert (result.fault, result.requirement.passes) == ("stroke 'close' does not finish", False)
    assert impactfem.sweep(valve(UPRIGHT), {"strokes.0.voltages.main": "3; 10 V"}, jobs=1).faults == (
        "Stroke 'close' does not finish.",
        None,
    )


def test_a_seal_that_never_opens_is_a_fault_though_no_stop_says_so(valve):
    stuck, no_stop = {"contacts.seat.gap": "0 mm", "springs.return.preload": "-9 N"}, UPRIGHT.replace("back =", "#")
    assert impactfem.run(valve(no_stop, stuck), integrator="compiled").fault == "'seat' never opens"

"""Small models from text, and where the shipped ones are."""

import tempfile
import time
from pathlib import Path

import pytest

import impactfem

ROOT = Path(__file__).parent.parent
MODELS, CASES = ROOT / "models", ROOT / "validation" / "cases"
both_integrators = pytest.mark.parametrize("integrator", ["solve_ivp", "compiled"])
STEEL = """
[materials.steel]
elastic_modulus = "200 GPa"
poisson_ratio = 0.3
density = "8000 kg/m^3"
"""
RELAY = """
bodies.a.mass = "10 g"
springs.s = { below = "a", above = "frame", stiffness = "0 N/m", preload = "4 N" }
contacts.rest = { below = "frame", above = "a", stiffness = "1e9 N/m", restitution = 0.1 }
contacts.pole = { below = "a", above = "frame", gap = "1 mm", stiffness = "1e9 N/m", restitution = 0.1 }
drive = { kind = "force_table", on = "a", gap = "2 mm", current = "1 A", coils.c.resistance = "10 ohm" }
[[strokes]]
name = "on"
duration = "20 ms"
voltages.c = "10 V"
[[strokes]]
name = "off"
duration = "20 ms"
"""


def model_of(text, overrides=None, start="as_drawn"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        path.write_text(f'format = 1\nname = "Test"\nstart = "{start}"\n{text}', encoding="utf-8")
        return impactfem.load(path, overrides)


def simulate(text, overrides=None, integrator="compiled", start="as_drawn"):
    return impactfem.run(model_of(text, overrides, start), integrator=integrator)


def run_case(name, overrides=None, integrator="compiled", **options):
    path = CASES / f"{name}.toml" if (CASES / f"{name}.toml").exists() else MODELS / f"{name}.toml"
    return impactfem.run(impactfem.load(path, overrides), integrator=integrator, **options)


def only_stroke(result):
    (stroke,) = result.strokes.values()
    return stroke


def warns(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)

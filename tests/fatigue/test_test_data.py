"""Counts, lives and fits from records, against peers, published values and simulation."""

import json
import math

import numpy as np
import pytest
import rainflow
from bound_coverage import coverage
from helpers import ROOT, warns
from pytest import approx
from scipy import integrate, stats

import impactfem

DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data are not here")
RODS = {"life": [6500, 6500, 10000, 12000, 20000]}
PEERS = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "birnbaum-saunders": stats.fatiguelife}


@pytest.mark.parametrize("seed", range(30))
def test_astm_counts_agree_with_the_rainflow_package(seed):
    signal = np.random.default_rng(seed).integers(-8, 9, 200).astype(float)
    result = impactfem.count({"load": signal, "time": np.arange(200) / 10})
    ours = sorted(zip(result.range, result.mean, result.count, strict=True))
    assert ours == sorted(cycle[:3] for cycle in rainflow.extract_cycles(signal) if cycle[0])
    assert np.abs(
        signal[np.round(10 * result.end).astype(int)] - signal[np.round(10 * result.start).astype(int)]
    ) == approx(result.range)
    assert json.loads("".join(result.json_text())) == result.to_json()


@pytest.mark.parametrize("seed", range(5))
def test_closed_cycles_agree_with_pylife(seed):
    peer = pytest.importorskip("pylife.stress.rainflow")
    signal = np.random.default_rng(seed).normal(size=2000)
    closed = peer.FourPointDetector(recorder=peer.FullRecorder()).process(signal).recorder
    theirs, result = np.abs(np.array(closed.values_from) - closed.values_to), impactfem.count({"load": signal})
    assert set(result.range[result.count == 1]) <= set(theirs) <= set(result.range)


def test_the_textbook_neuber_life(tmp_path):
    constants = 'elastic_modulus = "207 GPa"\ncyclic_strength = "1240 MPa"\ncyclic_exponent = 0.27\n'
    constants += 'fatigue_strength = "886 MPa"\n'
    (tmp_path / "m.toml").write_text(
        constants + "fatigue_exponent = -0.14\nfatigue_ductility = 0.28\nductility_exponent = -0.5"
    )
    result = impactfem.life({"stress": [0, 253e6, -253e6, 0]}, tmp_path / "m.toml", mean_stress="none")
    assert (result.blocks, result.counted_cycles.stress_amplitude[0]) == approx((53798, 182.01e6), rel=1e-4)
    assert result.warnings == ()


def test_constants_estimated_from_tensile_strength_are_flagged(tmp_path):
    (tmp_path / "m.toml").write_text('elastic_modulus = "200 GPa"\ntensile_strength = "500 MPa"')
    result = impactfem.life({"stress": [4e8, -4e8]}, tmp_path / "m.toml", mean_stress="none")
    assert 750 / 200e3 * (2 * result.blocks) ** -0.087 + 0.59 * (2 * result.blocks) ** -0.58 == approx(
        result.counted_cycles.strain_amplitude[0]
    )
    assert warns(result, "estimates")


def test_a_life_beyond_the_data_is_a_bound():
    result = impactfem.life({"stress": [0, 1e8]}, "08Kh18N10T")
    assert (result.blocks, result.over) == (None, 333_100)


@pytest.mark.parametrize("family", PEERS)
def test_censored_fits_are_at_least_as_likely_as_scipys(family, tmp_path):
    lives, failed = np.array([3, 4.5, 6, 7, 9, 12, 12, 5]), np.array([1, 1, 1, 1, 1, 0, 0, 0], dtype=bool)
    result = impactfem.fit_lives({"life": lives, "failed": failed}, distribution=family)
    shape, _, scale = PEERS[family].fit(stats.CensoredData(lives[failed], right=lives[~failed]), floc=0)
    law = PEERS[family](result.shape, scale=result.scale)
    assert (result.shape, result.scale) == approx((shape, scale), rel=1e-3)
    assert result.log_likelihood == approx(law.logpdf(lives[failed]).sum() + law.logsf(lives[~failed]).sum())
    assert (result.b10, result.hazard_at_median) == approx((law.ppf(0.1), 2 * law.pdf(law.median())))
    result.write(tmp_path)
    assert (tmp_path / "lives.png").exists()


def test_log_normal_bounds_are_the_exact_ones():
    logs, result = np.log(RODS["life"]), impactfem.fit_lives(RODS, distribution="lognormal")
    deviation, tails = logs.std(ddof=1), np.array([0.95, 0.05])
    assert result.bounds["shape"] == approx(deviation * np.sqrt(4 / stats.chi2.ppf(tails, 4)), rel=5e-3)
    tolerance = stats.nct.ppf(tails, 4, stats.norm.ppf(0.9) * math.sqrt(5)) / math.sqrt(5)
    assert result.bounds["b10"] == approx(np.exp(logs.mean() - tolerance * deviation), rel=0.01)


@pytest.mark.slow
def test_weibull_bounds_on_five_specimens_cover_as_claimed():
    assert coverage("weibull", 5, 1.0, 250) == approx([0.9, 0.9, 0.95], abs=0.05)


@pytest.mark.parametrize("table", [{"life": [8, 9, 12], "failed": [0, 0, 1]}, {"life": [5, 5, 5]}, {"life": [5]}])
def test_data_whose_likelihood_has_no_maximum_are_refused(table):
    with pytest.raises(impactfem.InputError, match="no run-out beyond"):
        impactfem.fit_lives(table)


def test_run_outs_alone_give_a_bound():
    unbroken = {"life": [1e5, 1e5], "failed": [0, 0]}
    assert impactfem.run_out_bound(unbroken, 2.4)["scale"] == approx(1e5 * (2 / math.log(10)) ** (1 / 2.4))
    with pytest.raises(
        impactfem.InputError, match=r"none of the specimens failed.*shape of 2\.4, a B10 life of at least 36,900"
    ):
        impactfem.fit_lives(unbroken, shape=2.4)


@needs_data
@pytest.mark.parametrize(
    "name, family, shape, scale",
    [
        ("bearing_cage", "weibull", 2.03532, 11792.2),
        ("ball_bearings", "weibull", 2.10185, 81.8745),
        ("ball_bearings", "lognormal", 0.52169, 63.4583),
        ("shock_absorber", "weibull", 3.16047, 27718.7),
    ],
)
def test_published_life_fits(name, family, shape, scale):
    result = impactfem.fit_lives(DATA / f"{name}.csv", distribution=family)
    assert (result.shape, result.scale) == approx((shape, scale), rel=1e-4)


@needs_data
def test_published_curves_and_paths():
    laminate = impactfem.fit_sn(DATA / "laminate_panel.csv")
    assert (laminate.intercept, laminate.slope, laminate.scatter) == approx((99.35838, 16.05077, 0.52253), rel=1e-5)
    steel = impactfem.fit_strain_life(DATA / "ss304_socie_axial.csv", 185e9).material
    assert [steel[f"{key}_exponent"] for key in ("cyclic", "fatigue", "ductility")] == approx(
        [0.287, -0.117, -0.396], rel=0.03
    )
    laser, crack = impactfem.fit_wear(DATA / "gaas_laser.csv", 10), impactfem.fit_wear(DATA / "alloy_a_crack.csv", 1.6)
    assert (laser.life.median, laser.too_curved, crack.too_curved) == (approx(4993.6, rel=0.02), False, True)
    with pytest.raises(impactfem.InputError, match="grow without end"):
        impactfem.fit_lives(DATA / "bearing_cage.csv", distribution="birnbaum-saunders")


@pytest.mark.parametrize("curve", ["power", "semilog"])
def test_an_sn_fit_recovers_its_curve_through_run_outs_and_pastes_into_a_material(curve, tmp_path):
    stress = np.repeat([2e8, 2.5e8, 3e8], 400)
    median = 1e6 * ((stress / 2e8) ** -8 if curve == "power" else np.exp(-8 * (stress / 2e8 - 1)))
    lives = median * np.exp(np.random.default_rng(0).normal(0, 0.4, len(stress)))
    result = impactfem.fit_sn({"stress": stress, "life": np.minimum(lives, 1e6), "failed": lives < 1e6}, curve=curve)
    assert (result.material["slope"], result.scatter) == approx((8, 0.4), rel=0.04)
    result.write(tmp_path)
    regime = {"amplitude": [2.5e8], "hours": [1], "rate": [1]}
    assert impactfem.duty(regime, tmp_path / "material.toml").hours == approx(median[400] / 60, rel=0.04)


def test_a_strain_life_fit_recovers_exact_constants_and_their_life(tmp_path):
    reversals = np.geomspace(1e3, 1e6, 6)
    stress = 1000e6 * reversals**-0.1
    strain = stress / 200e9 + 0.4 * reversals**-0.5
    impactfem.fit_strain_life({"strain": strain, "stress": stress, "life": reversals / 2}, 200e9).write(tmp_path)
    elastic = math.sqrt(stress[2] * strain[2] * 200e9)
    assert impactfem.life({"stress": [elastic, -elastic]}, tmp_path / "material.toml").blocks == approx(
        reversals[2] / 2, rel=1e-3
    )


def test_energy_at_one_level_has_a_slope_of_one_and_at_two_its_own():
    one = impactfem.fit_energy({"energy": [2e4, 2e4], "dissipated": [0.5, 0.5], "life": [5e3, 2e4]})
    assert (one.slope, one.material["critical_energy"]) == (1, "1e+08 J/m^2")
    assert impactfem.fit_energy({"energy": [1e4, 1e4, 2e4, 2e4], "life": [4e4, 16e4, 5e3, 2e4]}).slope == approx(3)


def test_a_duty_of_three_levels_by_hand(tmp_path):
    (tmp_path / "m.toml").write_text(
        'endurance_limit = "300 MPa"\nknee_cycles = 2e6\nslope = 6\nslope_beyond_knee = 11'
    )
    regimes = {"amplitude": [150e6, 80e6, 40e6], "hours": [1, 3, 50], "rate": [10, 10, 10], "blows": [2, 2, 2]}
    factors = {"notch": 2, "size": 0.8, "surface": 0.8, "anisotropy": 1, "hardening": 2.75 / 3}
    result = impactfem.duty(regimes, tmp_path / "m.toml", factors=factors, longer=2, faster=1.5)
    damage_sum, damage = ((150 + 3 * 80) / 4 - 50) / (150 - 50), (1200 * 1.5**6 + 3600 * 0.8**11) / 2e6
    assert (result.endurance_limit, result.damage_sum, result.hours) == approx(
        (100e6, damage_sum, 54 * damage_sum / damage)
    )
    assert result.upgrade_stress_share**-11 == approx(3)


def test_uncorrelated_damage_is_birnbaum_saunders():
    law, cycles = impactfem.StochasticDamage(2e-5, 1e-3, 0, 0.7), np.array([2e4, 3.5e4, 6e4])
    peer = stats.fatiguelife(1e-3 / math.sqrt(2e-5 * 0.7), scale=0.7 / 2e-5)
    assert np.array([law.failed(cycles), law.density(cycles), law.hazard(cycles)]) == approx(
        np.array([peer.cdf(cycles), peer.pdf(cycles), peer.pdf(cycles) / peer.sf(cycles)])
    )
    assert (*law.moments(), law.quantile(0.1), law.quantile(0.9)) == approx((*peer.stats(), *peer.ppf([0.1, 0.9])))


def test_correlated_damage_never_fails_some_valves():
    law = impactfem.StochasticDamage(1e-5, 1e-3, 1e-4, 0.7)
    assert (law.quantile(0.9), law.moments()) == (None, None)  # it stops at Φ(1)
    for share in (0.01, 0.3, 0.8):
        assert law.failed(np.array(law.quantile(share))) == approx(share)
    assert integrate.quad(lambda n: law.density(np.array(n)), 1, 1e5)[0] == approx(law.failed(np.array(1e5)))


def test_a_wear_fit_recovers_its_process_and_a_fast_valve_has_less_left(tmp_path):
    rng, cycles = np.random.default_rng(1), np.arange(6) * 2e4
    steps = rng.normal(2e4 * rng.normal(4e-6, 8e-7, (300, 1)), 1e-4 * math.sqrt(2e4), (300, 5))
    lift = 0.8 - np.cumsum(np.pad(steps, [(0, 0), (1, 0)]), axis=1)
    table = {"valve": np.repeat(np.arange(300), 6), "cycles": np.tile(cycles, 300), "lift": lift.ravel()}
    result = impactfem.fit_wear(table, 0.1, reading=(1e5, 0.3))
    assert (result.m, result.s, result.s * math.sqrt(result.r)) == approx((4e-6, 1e-4, 8e-7), rel=0.1)
    assert (result.damage_limit, result.too_curved) == (approx(0.7), False)
    assert result.remaining["reading"].median == approx(0.2 / 4.87e-6, rel=0.02)
    result.write(tmp_path)
    assert impactfem.fit_wear(table | {"lift": 0.8 - (0.8 - lift.ravel()) ** 2}, 0.1).too_curved

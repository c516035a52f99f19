"""Counting, notch rules and life distributions against worked examples and other programs."""

import numpy as np
import rainflow
from findings import Finding, Findings, study
from scipy import stats

import impactfem
from impactfem.fatigue.damage import count_damage
from impactfem.fatigue.strain_life import StrainLife


@study("exact", "Textbook examples, recomputed")
def notch_lives() -> Findings:
    steel, grid = StrainLife(210e9, 1200e6, 0.2, 1000e6, -0.1, 1.1, -0.6), np.linspace(1e6, 6e8, 200_001)
    # Strain from +0.0049 to −0.0029, reached through the elastic stresses that Neuber's rule maps to them.
    true = np.interp([0.0049, 0.0039], steel.strain(grid), grid)
    peak, amplitude = np.sqrt(true * steel.strain(true) * steel.elastic_modulus)
    loops = count_damage(np.array([peak, peak - 2 * amplitude]), steel, "swt")
    yield Finding("Smith-Watson-Topper life, cycles", 1 / loops.damage.sum(), 13771.4, 1e-4)
    loops = count_damage(np.array([253e6, -253e6]), StrainLife(207e9, 1240e6, 0.27, 886e6, -0.14, 0.28, -0.5), "none")
    yield Finding("Neuber life at ±253 MPa, cycles", 1 / loops.damage.sum(), 53798, 1e-4)


@study("program", "The `rainflow` package")
def counting() -> Findings:
    signal = np.random.default_rng(0).normal(size=5000)
    ours, theirs = impactfem.count({"load": signal}), np.array(rainflow.count_cycles(signal))
    yield Finding("Σ count × range⁵ of noise", ours.count @ ours.range**5, theirs[:, 1] @ theirs[:, 0] ** 5, 1e-9)


@study("program", "scipy.stats")
def censored_lives() -> Findings:
    lives, failed = np.array([3, 4.5, 6, 7, 9, 12, 12, 5]), np.arange(8) < 5
    fit = impactfem.fit_lives({"life": lives, "failed": failed})
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(lives[failed], right=lives[~failed]), floc=0)
    yield Finding("Weibull shape, with run-outs", fit.shape, shape, 1e-3)
    yield Finding("Weibull scale, with run-outs", fit.scale, scale, 1e-3)

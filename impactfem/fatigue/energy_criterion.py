"""The energy criterion: the strike's kinetic energy over the neck's section, against what the material bears."""

from scipy.special import ndtri

from impactfem.model.materials import Material


def specific_energy(mass: float, speed: float, area: float) -> float:
    return mass * speed**2 / (2 * area)


def critical_energy(material: Material, cycles: float) -> float:
    """With a slope of 1 this is the rule that e n stays below E_crit."""
    return float(material.need("critical_energy") * cycles ** (-1 / material.energy_slope))


def energy_life(material: Material, energy: float) -> float:
    return float(
        min(material.need("critical_energy") / energy, 10 ** (100 / material.energy_slope)) ** material.energy_slope
    )


def required_margin(survival: float, scatter: float, non_normality: float = 1.0) -> float:
    """k (1.414 u v + 1), v being the energy's coefficient of variation."""
    return non_normality * (1.414 * float(ndtri(survival)) * scatter + 1)

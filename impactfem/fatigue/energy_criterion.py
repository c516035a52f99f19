"""The energy criterion: the impact's kinetic energy over the neck's section, against what the material bears."""

from scipy.special import ndtri

from impactfem.model.materials import Material


def specific_energy(mass: float, speed: float, area: float) -> float:
    """Return an impact's kinetic energy over the area of the section, in J/m²."""
    return mass * speed**2 / (2 * area)


def critical_energy(material: Material, cycles: float) -> float:
    """Return the specific energy borne for so many cycles. With a slope of 1, the rule is e n < E_crit."""
    return float(material.need("critical_energy") * cycles ** (-1 / material.energy_slope))


def energy_life(material: Material, energy: float) -> float:
    """Return the cycles to failure at a specific energy, up to 1e100."""
    ratio = min(material.need("critical_energy") / energy, 10 ** (100 / material.energy_slope))
    return float(ratio**material.energy_slope)


def required_margin(survival: float, scatter: float, non_normality: float = 1.0) -> float:
    """Return the safety factor k (1.414 u v + 1), v being the energy's coefficient of variation."""
    return non_normality * (1.414 * float(ndtri(survival)) * scatter + 1)

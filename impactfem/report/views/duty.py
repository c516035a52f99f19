"""The summary of `impactfem duty`, which has no other files."""

from impactfem.core.formatting import figure
from impactfem.fatigue.test_data.load_spectrum import DutyReport
from impactfem.report.text import Block, columns_used, quantity

SUBJECT = "Life under a duty"


def contents(duty: DutyReport) -> list[Block]:
    asked = f"the duty's {figure(duty.duty_hours)} h ({figure(duty.duty_cycles)} cycles)"
    if duty.hours and duty.margin:
        texts = [f"It lasts {figure(duty.hours)} h at the median, which is {figure(duty.margin)} times {asked}."]
        texts += [
            f"Equivalent stress {quantity(duty.equivalent_stress, 'Pa')}; damage sum at failure "
            f"{figure(duty.damage_sum, 2)}."
        ]
    else:
        texts = [f"No level reaches half the part's endurance limit, so {asked} do no damage."]
    texts += [
        f"The part's endurance limit is {quantity(duty.endurance_limit, 'Pa')}: "
        f"the material's over K = {figure(duty.reduction_factor)}."
    ]
    if duty.upgrade_cycles != 1:
        texts += [
            f"The upgrade needs {figure(duty.upgrade_cycles)} times the cycles, "
            f"and so {duty.upgrade_stress_share:.0%} of the stress."
        ]
    return [*texts, columns_used(duty.columns)]

"""The summary of `impactfem duty`, which has no other files."""

from impactfem.core.formatting import format_number
from impactfem.fatigue.test_data.load_spectrum import DutyReport
from impactfem.report.text import Block, columns_used, quantity
from impactfem.report.view import View


def contents(duty: DutyReport) -> list[Block]:
    asked = f"the duty's {format_number(duty.duty_hours)} h ({format_number(duty.duty_cycles)} cycles)"
    if duty.hours and duty.margin:
        texts = [
            f"It lasts {format_number(duty.hours)} h at the median, "
            f"which is {format_number(duty.margin)} times {asked}."
        ]
        texts += [
            f"Equivalent stress {quantity(duty.equivalent_stress, 'Pa')}; damage sum at failure "
            f"{format_number(duty.damage_sum, 2)}."
        ]
    else:
        texts = [f"No level reaches half the part's endurance limit, so {asked} do no damage."]
    texts += [
        f"The part's endurance limit is {quantity(duty.endurance_limit, 'Pa')}: "
        f"the material's over K = {format_number(duty.reduction_factor)}."
    ]
    if duty.upgrade_cycles != 1:
        texts += [
            f"The upgrade needs {format_number(duty.upgrade_cycles)} times the cycles, "
            f"and so {duty.upgrade_stress_share:.0%} of the stress."
        ]
    return [*texts, columns_used(duty.columns)]


VIEW = View("Life under a duty", contents)

"""The summary of `impactfem duty`, which has no other files."""

from impactfem.core.formatting import format_number
from impactfem.fatigue.test_data.load_spectrum import DutyReport
from impactfem.report.text import Block, columns_used, quantity
from impactfem.report.view import View


def contents(duty: DutyReport) -> list[Block]:
    """Summarise the life in hours, and its margin over the duty."""
    asked = f"the duty's {format_number(duty.duty_hours)} h ({format_number(duty.duty_cycles)} cycles)"
    if duty.hours and duty.margin:
        hours, margin, stress = format_number(duty.hours), format_number(duty.margin), duty.equivalent_stress
        texts = [
            f"It lasts {hours} h at the median, which is {margin} times {asked}.",
            f"Equivalent stress {quantity(stress, 'Pa')}; damage sum at failure {format_number(duty.damage_sum, 2)}.",
        ]
    else:
        texts = [f"No level reaches half the part's endurance limit, so {asked} do no damage."]
    limit, factor = quantity(duty.endurance_limit, "Pa"), format_number(duty.reduction_factor)
    texts.append(f"The part's endurance limit is {limit}: the material's over K = {factor}.")
    if duty.upgrade_cycles != 1:
        times, fraction = format_number(duty.upgrade_cycles), duty.upgrade_stress_share
        texts.append(f"The upgrade needs {times} times the cycles, and so {fraction:.0%} of the stress.")
    return [*texts, columns_used(duty.columns)]


VIEW = View("Life under a duty", contents)

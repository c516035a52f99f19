"""The note that a model gets where it leaves a part's damping to the default."""

from collections.abc import Iterator

from impactfem.core.diagnostics import Diagnostic
from impactfem.model.schema import ModelSpec


def damping_diagnostics(model: ModelSpec) -> Iterator[Diagnostic]:
    """Say in one note which parts state no damping_ratio, what they are given, and what that does."""
    unstated = {name: p for name, p in model.elastic_parts.items() if "damping_ratio" not in p.model_fields_set}
    if unstated:
        ratio = next(iter(unstated.values())).damping_ratio
        yield Diagnostic(
            "damping-assumed",
            f"No damping_ratio is stated for {', '.join(map(repr, unstated))}, so {ratio:g} is assumed. A free steel "
            "bar has about a tenth of that. With less, a sharp wave's peak is some percent higher and the part "
            "rings longer, which can shorten its life. State it, or try 0.0005.",
            "note",
        )

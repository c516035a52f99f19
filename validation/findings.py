"""One result beside its reference."""

from pathlib import Path
from typing import NamedTuple

import impactfem

ROOT = Path(__file__).parent.parent
CASES, MODELS = ROOT / "validation" / "cases", ROOT / "models"


class Finding(NamedTuple):
    what: str
    found: float
    reference: float
    tolerance: float  # relative, or absolute where the reference is zero

    @property
    def error(self) -> float:
        return self.found / self.reference - 1 if self.reference else self.found

    @property
    def holds(self) -> bool:
        return abs(self.error) <= self.tolerance


def case(name: str, overrides: dict[str, object] | None = None) -> impactfem.Model:
    """A validation case, or else a shipped model."""
    own = CASES / f"{name}.toml"
    return impactfem.load(own if own.exists() else MODELS / f"{name}.toml", overrides)

"""Diagnostics: warnings that carry a stable code and a severity. docs/diagnostics.md lists the codes."""

from collections.abc import Iterable
from typing import Literal, Self

# A note asks for no action. A warning limits how far a figure holds. A critical one means that a figure may be wrong.
Severity = Literal["note", "warning", "critical"]


class Diagnostic(str):
    """A warning's message, with its code and severity. Logic reads those two, and never the text.

    It is a string because the results' public `warnings` are strings.
    """

    code: str
    severity: Severity

    def __new__(cls, code: str, message: str, severity: Severity = "warning") -> Self:
        diagnostic = super().__new__(cls, message)
        diagnostic.code, diagnostic.severity = code, severity
        return diagnostic

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, Severity]]:
        return type(self), (self.code, str(self), self.severity)

    def prefixed(self, context: str) -> "Diagnostic":
        """Return the same diagnostic, with its stroke, part or design named before the message."""
        return Diagnostic(self.code, f"{context}: {self}", self.severity)


def labelled(diagnostic: str) -> str:
    """Return a diagnostic as a line for the terminal, led by "Note" or "Warning"."""
    return f"{'Note' if getattr(diagnostic, 'severity', '') == 'note' else 'Warning'}: {diagnostic}"


def diagnostics_json(diagnostics: Iterable[Diagnostic]) -> list[dict[str, str]]:
    """Return the `diagnostics` key, which stands beside each `warnings` key of the JSON, in the same order."""
    return [
        {
            "code": getattr(item, "code", "unclassified"),
            "severity": getattr(item, "severity", "warning"),
            "message": str(item),
        }
        for item in diagnostics
    ]

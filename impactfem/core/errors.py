"""The errors that a user can act on, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Raised for bad input: a model, table, mesh or argument that cannot be used as it stands.

    Notes
    -----
    The message names the file, the key or row, and the remedy. The command line prints it and exits with 2.
    """


class SimulationError(RuntimeError):
    """Raised when the run of a valid model cannot go on, as when a plastic solution does not converge.

    Notes
    -----
    The message says what stopped, and at what time or load.
    """


class ModelKeyError(ValueError):
    """An error at a dotted key, raised where the file is not known. A caller that knows it makes an InputError."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


def require(condition: object, key: str, problem: str) -> None:
    """Raise ModelKeyError at `key` unless the condition holds."""
    if not condition:
        raise ModelKeyError(key, problem)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name: the likeliest match, or else every choice."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "The model defines none."

"""The errors that a user can act on, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the remedy."""


class SimulationError(RuntimeError):
    """A valid model whose run cannot go on. The message says when, and where."""


class ModelKeyError(ValueError):
    """A fault at a dotted key, raised where the file is not known. The caller that knows it makes an InputError."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the likeliest match, or else every choice."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "The model defines none."

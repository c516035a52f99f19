"""Progress reports from long computations."""

from collections.abc import Callable

Progress = Callable[[str], None]


class Notice(str):
    """A line of progress that is to stay on the screen."""

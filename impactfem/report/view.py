"""A view says how one kind of result is shown. Each module of `views` defines one, as `VIEW`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from impactfem.core.output import Output
from impactfem.report.text import Block

if TYPE_CHECKING:
    from impactfem.report.html.page import Section

ResultType = TypeVar("ResultType", bound=Output)


@dataclass(frozen=True)
class View(Generic[ResultType]):
    """The functions that present a result. Each `Path` is the folder that is being written."""

    subject: str  # the report's subtitle
    contents: Callable[[ResultType], Sequence[Block]]  # the summary, whose opening paragraphs are the verdict
    write_files: Callable[[ResultType, Path], None] | None = None
    write_plots: Callable[[ResultType, Path], None] | None = None
    sections: Callable[[ResultType, Path], list["Section"]] | None = None  # by default, made from `contents`
    lists_ageing_inputs: bool = False

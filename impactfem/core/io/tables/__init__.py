"""The one reader of tables, as field solvers, instruments, test rigs and spreadsheets save them.

`layout` finds the header, `columns` decides which heading holds what, and `body` reads the numbers.
"""

from impactfem.core.io.tables.columns import Column, Match
from impactfem.core.io.tables.headings import normalise_name
from impactfem.core.io.tables.options import LayoutKeywords, TableOptions
from impactfem.core.io.tables.reader import DataTable, read_table, reject_backward_time

__all__ = [
    "Column",
    "DataTable",
    "LayoutKeywords",
    "Match",
    "TableOptions",
    "normalise_name",
    "read_table",
    "reject_backward_time",
]

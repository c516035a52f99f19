"""How a table that a model names is laid out, where the reader would not detect it."""

from typing import Annotated, Literal

from pydantic import Field

from impactfem.core.io.tables import TableOptions
from impactfem.model.field_types import Count, SchemaModel


class TableLayout(SchemaModel):
    """The keys of `layout`, which stand for the flags of the commands that read a table."""

    columns: dict[str, str | int] = Field(default_factory=dict)
    header_line: Annotated[Count, Field(ge=0)] | None = None
    skip_rows: str | int | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None

    def options(self) -> TableOptions:
        """Return these as the reader takes them."""
        columns = {name.replace("_", " "): str(choice) for name, choice in self.columns.items()}
        return TableOptions(columns, **self.model_dump(exclude={"columns"}), in_model=True)

"""What a user may say about a table that it cannot say for itself."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from scengen.tables import limits
from scengen.tables.date_cells import DateOrder
from scengen.tables.number_cells import DecimalMark

# A sheet, a folder or a column may be called 2019.
Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


class TableSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: Text | None = None
    columns: dict[str, Text] = Field({})  # our name -> the file's header
    ignore: Annotated[tuple[Text, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] = ()
    unit: Literal["decimal", "percent", "bp"] | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    name: Text | None = Field(None, min_length=1, max_length=limits.NAME_CHARACTERS)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("unknown encoding; use a name such as utf-8, cp1252 or cp1250") from None
        return name

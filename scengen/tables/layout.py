"""What the reader is told of a kind of table: its columns, and the other names they go by."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, TypeVar

from scengen.tables.units import AMOUNT_UNITS, CURRENCY_MARKS, PERIOD_UNITS, RATE_UNITS

T = TypeVar("T")
Content = Literal["text", "date", "period", "rate", "amount", "count"]
ColumnSpec = tuple[Content, str]  # what the cells hold, and the column's aliases with commas between

# The units that a header may carry.
_MARKS: dict[str, set[str]] = {
    "rate": set(RATE_UNITS),
    "amount": set(AMOUNT_UNITS) | set(CURRENCY_MARKS),
    "period": set(PERIOD_UNITS),
}


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200])
    return tuple(re.findall(r"[^\W_]+|[%€£$¥]", spaced.casefold().replace("basis points", "bp")))


def squeezed(text: str) -> str:
    """Lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def spellings_of(meanings: Mapping[T, str]) -> dict[str, T]:
    """From each meaning's words, with commas between, to the meaning of each squeezed word."""
    return {squeezed(word): meaning for meaning, words in meanings.items() for word in words.split(",")}


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of table. Its `name` is also that of its sheet in a workbook.

    `across` is for a table that may be wide: it gives something for a header that is a key, such as `10Y`.
    `suspects` are the starts of words which, in an unknown header, suggest a term that would change a value.
    A `sparse` table's row may be just a name and one value. With `free_names` a row may start with any name.
    """

    name: str
    columns: dict[str, ColumnSpec]
    across: Callable[[str], object] | None = None
    suspects: str = ""
    sparse: bool = False
    free_names: bool = False

    def is_across(self, header: str) -> bool:
        return bool(self.across and self.across(header))

    @cached_property
    def spellings(self) -> dict[str, str]:
        aliases = {squeezed(one): name for name, (_, others) in self.columns.items() for one in others.split(",")}
        return {key: name for key, name in aliases.items() if key} | {squeezed(name): name for name in self.columns}

    def recognise(self, header: str) -> tuple[str, tuple[str, ...]] | None:
        """The column that a header names, and the units that follow the name."""
        words = words_of(header)
        for end in range(len(words), max(len(words) - 4, 0), -1):
            if name := self.spellings.get("".join(words[:end])):
                marks = tuple(word for word in words[end:] if word != "in")
                if set(marks) <= _MARKS.get(self.columns[name][0], set()):
                    return name, marks
        return None

    def marks_in(self, name: str, header: str) -> tuple[str, ...]:
        """The units in a header that the config assigns to the column `name`."""
        return tuple(word for word in words_of(header)[1:] if word in _MARKS.get(self.columns[name][0], ()))

    def score(self, row: Sequence[str], assigned: Sequence[str]) -> int:
        """How many of the row's cells name a column."""
        named = {cell for cell in row if cell and (cell.casefold() in assigned or self.recognise(cell))}
        # A row of a long table holds two keys at most, beside numbers; a header holds no numbers.
        if self.across and not any(re.fullmatch(r"[-+]?[\d.,]+ ?(%|bp)?", cell) for cell in row):
            named |= {cell for cell in row if cell and self.is_across(cell)}
        return len(named)

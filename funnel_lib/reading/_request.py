"""What a caller asks of a file, which every format's reader is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from funnel_lib.reading import _limits
from funnel_lib.reading.names import folded, positions


@dataclass
class Request:
    """The columns and options of one reading. A reader adds to ``notes`` what it assumed."""

    columns: Sequence[str] | None  # None stands for all
    numeric: Sequence[str]
    outcomes: Sequence[str]
    also: Callable[[str], bool] | None = None
    categorical: Sequence[str] = ()  # where their text repeats, these are returned as categories
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    notes: list[str] = field(default_factory=list, init=False)
    extras: list[str] = field(default_factory=list, init=False)  # the columns that `also` chose
    codes: dict[str, dict[str, float]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(
                f'Set decimal="," (--decimal ,) or "." (--decimal .), not {self.decimal!r}.'
            )
        line = self.header_row
        if line is not None and not (isinstance(line, Integral) and 1 <= line <= _limits.ROWS):
            raise ValueError(f"header_row (--header-row) is a line counted from 1, not {line!r}.")
        if self.columns is not None and not self.names:
            raise ValueError(
                "columns is empty. Name at least one, or leave it out to read them all."
            )

    @property
    def names(self) -> list[str]:
        """Every name that the caller spelt out. They help to find the header."""
        return list(dict.fromkeys([*(self.columns or ()), *self.numeric, *self.outcomes]))

    def places(self, header: Sequence[Any]) -> dict[str, int]:
        """Map each column that is to be returned to its place in a file's header."""
        asked, every = positions(header, self.names), positions(header, None)
        if self.columns is None:
            return every
        extras = {
            name: place
            for name, place in every.items()
            if self.also and self.also(name) and place not in asked.values() and name not in asked
        }
        self.extras = list(extras)
        return asked | extras

    def note(self, column: str, text: str) -> None:
        """Note something about a column, unless the caller did not name it."""
        if column not in self.extras:
            self.notes.append(text)


def is_among(name: str, names: Sequence[str]) -> bool:
    """Whether one of the names, as someone typed them, means this column."""
    return folded(name) in map(folded, names)

"""Turn a column of cells, indexed by line, into numbers, outcomes or text."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from funnel_lib._rows import CLEAR_LABELS, spelling
from funnel_lib.reading._names import listed

_MISSING = {"na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "(null)", "\\n", ".", "#n/a", "#na"}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#nv"}
_DOUBTFUL = {"none", "missing", "?", "-", "--", "–", "—"}
"""Missing among numbers, but among words these can be answers: "none", or "-" beside "+"."""

_PLAIN = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
_OTHER = {".": ",", ",": "."}
_OPTIONS = 'decimal="," (--decimal ,) or decimal="." (--decimal .)'


def _grammar(mark: str) -> str:
    group = f"[{_OTHER[mark]} ']"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return rf"[-+]?(?:[$€£] ?)?{digits}(?: ?[%€])?"


_NUMBER = {mark: _grammar(mark) for mark in _OTHER}
# Searched in a whole column at once, a cell to a line, which is much faster than cell by cell.
_NOT_NUMBER = {mark: re.compile(rf"\n(?!{_NUMBER[mark]}\n|\Z)") for mark in _OTHER}
_NO_DIGIT = re.compile(r"\n([^\n0-9]+|#DIV/0!)(?=\n)")


@dataclass
class Cells:
    """The rules for one file's cells. Each method adds to ``notes`` what it assumed."""

    notes: list[str]
    decimal: str | None
    sep: str | None
    unit: str  # what the index counts: "line" or "row"

    def numbers(self, column: pd.Series) -> pd.Series:
        """Floats, with NaN for missing."""
        if is_numeric_dtype(column):
            values = column.astype(float)
        else:
            native = _is_native_number(column)
            values = pd.Series(np.nan, column.index, name=column.name)
            values[native] = column[native].astype(float)
            values[~native] = self._parse(_as_text(column[~native]))
        if np.isinf(values).any():
            line = np.isinf(values).idxmax()
            raise self._refusal(column, line, "which is infinite. Give a finite number.")
        return values

    def outcomes(self, column: pd.Series) -> pd.Series:
        """Floats if every cell is a number or missing, and otherwise labels."""
        if is_numeric_dtype(column):
            return self.numbers(column)
        text = _as_text(column)
        labels = [label for label in text.dropna().unique() if label.casefold() not in _MISSING]
        sure = [label for label in labels if label.casefold() not in _DOUBTFUL]
        either = re.compile("|".join(_NUMBER.values()))
        if all(either.fullmatch(_plain(label)) for label in sure):
            return self.numbers(column)
        if {spelling(label) for label in sure} in map(set, CLEAR_LABELS):
            labels = sure
        self._note_missing(text, text.notna() & ~text.isin(labels))
        return text.where(text.isin(labels))

    def text(self, column: pd.Series) -> pd.Series:
        """Stripped text with only blanks missing, or the file's own type if the cells share one."""
        if column.dtype == object:
            column = column.mask(
                column.map(lambda cell: isinstance(cell, str) and not cell.strip())
            )
            kind = infer_dtype(column)
            if kind in ("integer", "boolean"):
                return column.convert_dtypes()
            if kind in ("floating", "mixed-integer-float"):
                return column.astype(float)
            if kind not in ("string", "mixed", "mixed-integer"):
                return column.infer_objects()
        elif not isinstance(column.dtype, pd.StringDtype):
            return column
        text = _as_text(column)
        if kept := list(text[text.isin(["NA", "N/A", "NULL", "NaN", "nan", "#N/A"])].unique()):
            self.notes.append(
                f"In {column.name!r}, {listed(kept)} is kept as a name. Only a blank is missing."
            )
        return text

    def _parse(self, text: pd.Series) -> pd.Series:
        """Read text as numbers with the one decimal mark that fits every cell."""
        cells = text.dropna()
        joined = _joined(cells)
        words = set(_NO_DIGIT.findall(joined))
        if markers := [word for word in words if word.casefold() in _MISSING | _DOUBTFUL]:
            missing = cells.isin(markers)
            self._note_missing(cells, missing)
            cells = cells[~missing]
            joined = _joined(cells)
        if cells.empty:
            return pd.Series(np.nan, text.index)
        joined = _plain(joined)
        mark = self._mark(cells, joined)
        for sign in (_OTHER[mark], *" '%$€£"):
            joined = joined.replace(sign, "")
        values = pd.Series(np.array(joined.replace(",", ".").split(), float), cells.index)
        if mark == "," and not self.decimal:
            self.notes.append(f"{text.name!r} has decimal commas.")
        percent = cells.str.endswith("%")
        if percent.any():
            bare = ~percent & (values != 0)
            if bare.any():
                why = "but other cells are percentages. Write % in every cell or in none."
                raise self._refusal(cells, bare.idxmax(), why)
            self.notes.append(f"{text.name!r} holds percentages, read as shown: 12.5% is 12.5.")
        return values.reindex(text.index)

    def _mark(self, cells: pd.Series, joined: str) -> str:
        marks = self.decimal or (".," if "," in joined or self.sep == ";" else ".")
        faults = {mark: _NOT_NUMBER[mark].search(joined) for mark in marks}
        fitting = [mark for mark in marks if not faults[mark]]

        def line_at(offset: int) -> int:
            return cells.index[joined.count("\n", 0, offset + 1) - 1]

        if len(fitting) == 2 and (sign := re.search("[.,]", joined)):
            why = f"whose {sign[0]!r} may mark decimals or thousands. Set {_OPTIONS}."
            raise self._refusal(cells, line_at(sign.start()), why)
        if fitting:
            return fitting[0]
        offset, mark = max((fault.start(), mark) for mark, fault in faults.items() if fault)
        line = line_at(offset)
        if re.fullmatch(_NUMBER[_OTHER[mark]], _plain(cells[line])):
            why = f"but the column's decimal mark is {mark!r}. Use one mark throughout: {_OPTIONS}."
        else:
            why = "which is not a finite number. Correct it, or leave it blank if it is missing."
        raise self._refusal(cells, line, why)

    def _note_missing(self, cells: pd.Series, missing: pd.Series) -> None:
        if missing.any():
            markers = listed(list(cells[missing].unique()))
            self.notes.append(f"In {cells.name!r}, {markers} was read as missing.")

    def _refusal(self, column: pd.Series, line: int, why: str) -> ValueError:
        cell = listed([str(column[line])])
        return ValueError(f"{self.unit.title()} {line:,} has {cell} in {column.name!r}, {why}")


def _is_native_number(column: pd.Series) -> pd.Series:
    if column.dtype != object or infer_dtype(column) == "string":
        return pd.Series(False, column.index)
    return column.map(lambda cell: isinstance(cell, int | float | Decimal)).astype(bool)


def _as_text(column: pd.Series) -> pd.Series:
    text = column.astype(str).str.strip()
    return text.where(column.notna() & (text != ""))


def _joined(cells: pd.Series) -> str:
    """The cells, each between two line breaks."""
    joined = "\n".join(["", *cells.tolist(), ""])
    if joined.count("\n") > len(cells) + 1:
        return _joined(cells.str.replace("\n", "\r"))
    return joined


def _plain(text: str) -> str:
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return text

"""Turn a column of cells, indexed by line, into numbers, outcomes or text."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from funnel_lib._system import on_all_cores
from funnel_lib.reading.names import find_column, listed
from funnel_lib.tally.rows import CLEAR_LABELS, spelling

_MISSING = {"na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "(null)", "\\n", ".", "#n/a", "#na"}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#nv"}
_DOUBTFUL = {"none", "missing", "?", "-", "--", "–", "—"}
"""Missing among numbers, but among words these can be answers: "none", or "-" beside "+"."""
MISSING_WORDS = _MISSING | _DOUBTFUL

_INFINITE = {
    sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_PLAIN = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％", "0123456789.,-+%")
_OTHER = {".": ",", ",": "."}
_SAMPLE = 50_000
_PERCENT = ("%", "％")
_OPTIONS = 'decimal="," (--decimal ,) or decimal="." (--decimal .)'


def _grammar(mark: str) -> str:
    group = f"[{_OTHER[mark]} ']"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return rf"[-+]?(?:[$€£] ?)?{digits}(?: ?[%€])?"


_NUMBER = {mark: _grammar(mark) for mark in _OTHER}
_SIMPLE = r"-?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?"


@dataclass
class Cells:
    """The rules for one file's cells. Each method adds to ``notes`` what it assumed."""

    notes: list[str]
    decimal: str | None
    sep: str | None
    unit: str  # what the index counts: "line" or "row"

    def table(
        self,
        frame: pd.DataFrame,
        numeric: Iterable[str],
        outcomes: Iterable[str],
        categorical: Collection[str],
    ) -> pd.DataFrame:
        """Every column read by its rule, with the notes in ``attrs``."""
        rules = {find_column(frame, name): Cells.outcomes for name in outcomes}
        rules |= {find_column(frame, name): Cells.numbers for name in numeric}

        def read(column: pd.Series) -> tuple[pd.Series, list[str]]:
            own = replace(self, notes=[])  # so that the notes keep the order of the columns
            rule = partial(rules.get(column.name, Cells.text), own)
            return _apply(rule, column, column.name in categorical), own.notes

        cells = [frame[name] for name in frame]
        threads_help = len(frame) > _SAMPLE and any(map(in_arrow, cells))
        columns, notes = zip(*(on_all_cores if threads_help else map)(read, cells), strict=True)
        self.notes.extend(chain(*notes))
        table = pd.DataFrame(dict(zip(frame, columns, strict=True)), copy=False)
        table = table.reset_index(drop=True)
        table.attrs["notes"] = self.notes
        return table

    def numbers(self, column: pd.Series) -> pd.Series:
        """Floats, with NaN for missing. They may be infinite, as the logit of 0 or 1 is."""
        column = column.infer_objects()
        if is_numeric_dtype(column):
            return _widened(column)
        if (values := self._bare_numbers(column)) is not None:
            return values
        if (native := _is_native_number(column)).any():
            values = self._parse(_as_text(column.mask(native)))
            return values.mask(native, column.where(native).astype(float))
        return self._parse(_as_text(column))

    def outcomes(self, column: pd.Series) -> pd.Series:
        """Finite floats if every cell is a number or missing, and otherwise labels."""
        column = column.infer_objects()
        if is_numeric_dtype(column):
            return self._finite(column)
        if (values := self._bare_numbers(column)) is not None:
            return values
        text = _as_text(column)
        words = _words(text.dropna()).drop_duplicates()
        markers = words[words.str.lower().isin(_MISSING)]
        doubtful = words[words.str.lower().isin(_DOUBTFUL)]
        if _are_numbers(words.drop(markers.index).drop(doubtful.index)):
            return self._finite(column)
        missing = text.isin([*markers, *doubtful])
        answers = set(map(spelling, text[~missing].dropna().unique()))
        if answers not in map(set, CLEAR_LABELS):
            missing = text.isin(markers)
        self._note_missing(text, missing)
        return _one_spelling(text.mask(missing))

    def text(self, column: pd.Series) -> pd.Series:
        """Stripped text with only blanks missing, or the file's own type if the cells share one."""
        if column.dtype == object:
            blank = np.array([isinstance(cell, str) and not cell.strip() for cell in column])
            column = column.mask(blank)
            kind = infer_dtype(column)
            if kind == "boolean":
                return column.astype("boolean")
            if kind == "integer":
                return column.astype("Int64" if column.dropna().max() < 2**63 else "UInt64")
            if kind in ("floating", "mixed-integer-float"):
                return column.astype(float)
            if kind == "date" and any(isinstance(cell, datetime) for cell in column):
                return pd.to_datetime(column)  # a sheet gives a bare date for midnight
            if kind not in ("string", "mixed", "mixed-integer"):
                return column.infer_objects()
        elif not isinstance(column.dtype, pd.StringDtype):
            return column
        text = _one_spelling(_as_text(column))
        if kept := list(text[text.isin(["NA", "N/A", "NULL", "NaN", "nan", "#N/A"])].unique()):
            self.notes.append(
                f"In {column.name!r}, {listed(kept)} is kept as a name. Only a blank is missing."
            )
        return text

    @property
    def _point_is_decimal(self) -> bool:
        return self.decimal == "." or (not self.decimal and self.sep != ";")

    def _bare_numbers(self, column: pd.Series) -> pd.Series | None:
        """The usual column, in which every cell is a finite number with nothing around it."""
        if self._point_is_decimal and _is_text(column):
            with suppress(ValueError, TypeError):
                _floats(column.iloc[:100])  # a column of words fails slowly
                if np.isfinite(values := _floats(column)).all() and _parses_strictly(column):
                    return values
        return None

    def _finite(self, column: pd.Series) -> pd.Series:
        values = self.numbers(column)
        if (infinite := values.abs() == np.inf).any():
            raise self._refusal(
                column, infinite.idxmax(), "which is infinite. Give a finite number."
            )
        return values

    def _parse(self, text: pd.Series) -> pd.Series:
        """Read text as numbers with the one decimal mark that fits every cell."""
        cells = text.dropna()
        words = _words(cells)
        if len(infinite := words[words.str.lower().isin(_INFINITE)]):
            others = self._parse(text.drop(infinite.index)).reindex(text.index)
            return others.fillna(infinite.str.lower().map(_INFINITE).astype(float))
        if len(words):
            missing = words.str.lower().isin(MISSING_WORDS)
            self._note_missing(words, missing)
            cells, words = cells.drop(words.index[missing]), words[~missing]
        if cells.empty:
            return pd.Series(np.nan, text.index)
        if words.empty and self._point_is_decimal:
            with suppress(ValueError):
                return _floats(cells).reindex(text.index)
        plain = _plain(cells) if len(words) else cells
        mark = self._mark(plain)
        if len(words):
            plain = plain.str.replace("[ '%$€£]", "", regex=True)
        values = _floats(plain.str.replace(_OTHER[mark], "").str.replace(",", "."))
        if mark == "," and not self.decimal:
            self.notes.append(f"{text.name!r} has decimal commas.")
        if words.str.endswith(_PERCENT).any():
            self._check_percentages(cells, values)
        return values.reindex(text.index)

    def _check_percentages(self, cells: pd.Series, values: pd.Series) -> None:
        bare = ~cells.str.endswith(_PERCENT) & (values != 0)
        if bare.any():
            why = "but other cells are percentages. Write % in every cell or in none."
            raise self._refusal(cells, bare.idxmax(), why)
        self.notes.append(f"{cells.name!r} holds percentages, read as shown: 12.5% is 12.5.")

    def _mark(self, cells: pd.Series) -> str:
        # 1.234 is in doubt only between semicolons, the habit where points mark thousands.
        doubt = self.sep == ";" or cells.str.contains(",", regex=False).any()
        marks = self.decimal or (".," if doubt else ".")
        fits = {mark: cells.str.fullmatch(_NUMBER[mark]) for mark in marks}
        fitting = [mark for mark in marks if fits[mark].all()]
        if len(fitting) == 2 and (marked := cells.str.contains("[.,]")).any():
            why = f"whose mark may stand for decimals or for thousands. Set {_OPTIONS}."
            raise self._refusal(cells, marked.idxmax(), why)
        if fitting:
            return fitting[0]
        mark = max(marks, key=lambda mark: fits[mark].sum())
        line: Any = fits[mark].idxmin()
        if re.fullmatch(_NUMBER[_OTHER[mark]], cells.loc[line]):
            why = f"but the column's decimal mark is {mark!r}. Use one mark throughout: {_OPTIONS}."
        else:
            why = "which is not a number. Correct it, or leave it blank if it is missing."
        raise self._refusal(cells, line, why)

    def _note_missing(self, cells: pd.Series, missing: pd.Series) -> None:
        if missing.any():
            markers = listed(list(cells[missing].unique()))
            self.notes.append(f"In {cells.name!r}, {markers} was read as missing.")

    def _refusal(self, column: pd.Series, line: Any, why: str) -> ValueError:
        cell = listed([str(column.loc[line])])
        return ValueError(f"{self.unit.title()} {line:,} has {cell} in {column.name!r}, {why}")


def _apply(
    rule: Callable[[pd.Series], pd.Series], column: pd.Series, categorical: bool
) -> pd.Series:
    """Where text repeats, the rule sees each distinct cell once, on the first line that has it."""
    sample, quick = column.iloc[:_SAMPLE], in_arrow(column) and not categorical
    if quick or not _is_text(column) or sample.nunique() > 0.9 * len(sample):
        return rule(column)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(distinct)))
    values = rule(pd.Series(distinct.array, column.index[firsts], column.dtype, column.name))
    values = values.astype("category") if categorical else values
    return pd.Series(values.array.take(codes), column.index, values.dtype, column.name, copy=False)


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and infer_dtype(column) == "string"


def in_arrow(column: pd.Series) -> bool:
    """Whether pyarrow holds the text, and so can convert it quickly."""
    return getattr(column.dtype, "storage", None) == "pyarrow"


def _parses_strictly(column: pd.Series) -> bool:
    """Unlike pyarrow, Python's ``float`` takes 1_000, and the digits of any script."""
    text = "" if in_arrow(column) else "".join(np.asarray(column))
    return text.isascii() and "_" not in text


def _words(cells: pd.Series) -> pd.Series:
    """The cells that are more than digits and marks."""
    return cells[~cells.str.fullmatch(_SIMPLE)]


def _are_numbers(words: pd.Series) -> bool:
    """Whether each is a number with a sign, a unit or spaces, or an infinity."""
    words = _plain(words)
    finite = words[~words.str.lower().isin(_INFINITE)]
    return bool(finite.str.fullmatch(f"(?:{'|'.join(_NUMBER.values())})").all())


def _widened(column: pd.Series) -> pd.Series:
    """Single precision stores 0.7 as 0.69999999, which a cutoff of 0.7 would miss. Undo that."""
    values = column.astype(float)
    if column.dtype == np.float32:
        for digits in range(1, 7):
            if (rounded := values.round(digits)).astype(np.float32).equals(column):
                return rounded
    return values


def _floats(digits: pd.Series) -> pd.Series:
    if in_arrow(digits):
        digits = digits.astype("float64[pyarrow]")  # the same floats, much sooner
    return digits.astype(float)


def _is_native_number(column: pd.Series) -> pd.Series:
    if column.dtype != object or infer_dtype(column) == "string":
        return pd.Series(False, column.index)
    return column.map(lambda cell: isinstance(cell, int | float | Decimal)).astype(bool)


def _as_text(column: pd.Series) -> pd.Series:
    text = column.astype(str).str.strip()
    blank = column.isna() | (text == "")
    return text.mask(blank) if blank.any() else text


def _one_spelling(text: pd.Series) -> pd.Series:
    """Make equal what looks the same: an accent in its letter or after it, and kinds of space."""
    quick = getattr(text.str, "isascii", None)  # from pandas 3
    if (quick() | text.isna() if quick else text.str.fullmatch("[ -~]*", na=True)).all():
        return text
    return text.str.normalize("NFC").str.replace("\xa0", " ")


def _plain(text: pd.Series) -> pd.Series:
    for fancy, plain in _PLAIN.items():
        text = text.str.replace(fancy, plain)
    if text.str.contains("[０-９]").any():
        return text.str.translate(_FULL_WIDTH)
    return text

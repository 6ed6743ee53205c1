"""Tell people apart by their IDs, and find IDs that split one person or merge several."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype

from funnel_lib.reading._cells import MISSING_WORDS
from funnel_lib.reading.findings import Record
from funnel_lib.reading.names import listed, read_labels
from funnel_lib.tally.numbers import Array

_PLAIN = "(?:0|[1-9][0-9]{0,10})"  # the usual IDs, which have one spelling and all their digits
_AS_DECIMAL = r"-?\d+[.,]00?|-?\d{4,}[.,]0+"  # but 1.000 may be a thousand
_SCIENTIFIC = r"\d(?:[.,]\d+)?[eE]\+\d{1,3}"
_NO_ID = MISSING_WORDS | {"unknown", "unk", "anonymous", "undefined", "nil", "(blank)"}
_NO_ID_CODE = r"0+|-1|-?9{3,}"
_SERIOUS = 0.05
"""The share of the rows that a fault must touch for a replay's figures to mean nothing."""
_PLACE = re.compile("site|hosp|ward|unit|clinic|cent(re|er)|facility|school|branch|store|location")


class Fault(NamedTuple):
    """Something wrong with the IDs, and the share of the rows that it is known to spoil."""

    code: str
    share: float
    message: str

    def report(self, record: Record, *, replayed: bool = True) -> None:
        """Warn of it. In a plan for one shift, IDs affect only intervals and held-out figures."""
        serious = replayed and self.share >= _SERIOUS
        record.warn(self.code if serious else "doubtful_ids", self.message)


def read_ids(column: pd.Series, record: Record, *, replayed: bool) -> tuple[Array, pd.Index]:
    """Each row's person, which is -1 if the ID is blank, and each person's ID.

    People are numbered in order of appearance or, for a replay, in order of ID, so that the order
    of a log's rows changes nothing.
    """
    person, ids = _factorize(column, sort=replayed)
    plain = ids.inferred_type == "string" and ids.str.fullmatch(_PLAIN).all()
    if not (plain or is_numeric_dtype(ids)):
        written, ids = ids.astype(str), as_text(ids)
        if ids.has_duplicates:
            twin = int(np.argmax((ids != written) & ids.duplicated(keep=False)))
            record.notes.append(
                f"In “{column.name}”, IDs such as {listed([written[twin]])} and "
                f"{listed([ids[twin]])} are read as the same person."
            )
            merged, ids = pd.factorize(ids, sort=replayed)
            person = np.append(merged, -1)[person]
    if len(ids):
        rows = np.bincount(person + 1)[1:]
        for check in [_stand_ins] if plain else [_stand_ins, _lost_digits, _spellings]:
            for fault in check(str(column.name), ids, rows):
                fault.report(record, replayed=replayed)
    return person, ids


def as_text(ids: pd.Index) -> pd.Index:
    """IDs as text, with a whole number spelt one way: 1001.0 is 1001."""
    text = ids.astype(str)
    odd = text.str.fullmatch(f"{_AS_DECIMAL}|{_SCIENTIFIC}|[０-９]+")
    if not odd.any():
        return text
    plain = text.to_numpy(object, copy=True)
    plain[odd] = [_whole_number(cell) for cell in plain[odd]]
    return pd.Index(plain).astype(str)


def loosely(ids: pd.Index) -> pd.Index:
    """IDs without what exports often change: leading zeros, spaces, thousands marks and case."""
    text = as_text(ids)
    if not text.str.contains("[a-z].*[A-Z]").any():  # in keys such as a0Xb7Q, case does count
        text = text.str.upper()
    grouped = text.str.fullmatch(r"\d{1,3}(?:[,.' ]\d{3})+|\d+(?: \d+)+")
    if grouped.any():
        text = text.where(~grouped, text.str.replace(r"\D", "", regex=True))
    return text.str.lstrip("'0")


def is_a_place(name: str) -> bool:
    """Whether a column's name suggests somewhere that might give out its own IDs."""
    return bool(_PLACE.search(name.casefold()))


def note_shared_ids(person: Array, group: pd.Series, record: Record) -> None:
    """Note it if many IDs turn up in several places, each of which may number its own people."""
    if not is_a_place(str(group.name)):
        return
    place, known = read_labels(group)[0], group.notna().to_numpy()
    one = np.zeros(person.max() + 1, dtype=int)
    one[person[known]] = place[known]
    shared = len(np.unique(person[known & (place != one[person])]))
    if shared > max(1, 0.2 * len(one)):
        record.notes.append(
            f"{shared:,} of the IDs appear under several values of “{group.name}”, and each is "
            f"taken for one person. If each place numbers its own people, join “{group.name}” to "
            "the ID."
        )


def _factorize(column: pd.Series, sort: bool) -> tuple[Array, pd.Index]:
    """``pd.factorize``, but categories that are all in use keep the numbers that they have."""
    if sort and isinstance(column.dtype, pd.CategoricalDtype):
        codes, ids = column.cat.codes.to_numpy(np.intp), column.cat.categories
        used = np.zeros(len(ids) + 1, dtype=bool)  # a blank's code is -1
        used[codes] = True
        if used[:-1].all():
            return codes, ids
    codes, ids = pd.factorize(column, sort=sort)
    return codes, pd.Index(np.asarray(ids)) if isinstance(ids, pd.CategoricalIndex) else ids


def _whole_number(text: str) -> str:
    """The digits of a whole number. With an exponent, it must show them all, or be R's 1e+05."""
    mantissa, _, exponent = unicodedata.normalize("NFKC", text).upper().partition("E+")
    whole, _, rest = mantissa.replace(",", ".").partition(".")
    places = int(exponent or 0)
    if re.fullmatch(r"\de\+0\d", text):
        rest = "0" * places
    return whole + rest[:places] if len(rest) >= places and not rest[places:].strip("0") else text


def _stand_ins(name: str, ids: pd.Index, rows: Array) -> Iterator[Fault]:
    """A word or a code for "no ID", under which strangers become one person."""
    busiest = int(rows.argmax())
    found = np.zeros(len(ids), dtype=bool)
    if not is_numeric_dtype(ids):
        found = ids.str.lower().isin(_NO_ID) & (rows > 1)
        if found.any() and ids.str.isalpha().mean() > 0.5:  # among names, NA may be one
            found &= rows > rows[~found].max(initial=0)
    if len(ids) >= 10 and re.fullmatch(_NO_ID_CODE, as_text(ids[[busiest]])[0]):
        found[busiest] = rows[busiest] > max(3 * np.delete(rows, busiest).max(), 5)
    if found.any():
        yield Fault(
            "merged_ids",
            rows[found].sum() / rows.sum(),
            f"“{name}” is {listed(as_text(ids[found]).tolist())} in {rows[found].sum():,} of the "
            "rows. That looks like a stand-in for a missing ID, but rows that share it were taken "
            "for one person. Fill in the real IDs, or blank those cells.",
        )


def _lost_digits(name: str, ids: pd.Index, rows: Array) -> Iterator[Fault]:
    """Long IDs that were handled as numbers. A spreadsheet shows 6 digits and keeps 15."""
    scientific = np.zeros(len(ids), dtype=bool)
    if is_numeric_dtype(ids):
        long = np.asarray(ids >= 10**11)
    else:
        text = ids.astype(str)
        scientific, long = text.str.fullmatch(_SCIENTIFIC), text.str.fullmatch(r"[1-9]\d{11,}")
        if scientific.mean() < 0.1:  # R writes 11000000 as 1.1e+07, and loses nothing
            scientific &= ~text.str.fullmatch(r".*e\+0\d")
    digits = as_text(ids[long][:1000])
    kept = np.asarray(digits.str.rstrip("0").str.len())
    if scientific.any():
        spoilt, share = scientific, rows[scientific].sum() / rows.sum()
    elif len(kept) >= 10 and (kept <= 6).all():
        spoilt, share = long, rows[long].sum() / rows.sum()
    elif is_float_dtype(ids) and ids.max() > 2 ** (np.finfo(np.asarray(ids).dtype).nmant + 1):
        spoilt, share = np.asarray(ids == ids.max()), 0.0
    elif len(kept) >= 10 and (kept <= 15).all() and (digits.str.len() > 15).all():
        spoilt, share = long, 0.0
    else:
        return
    yield Fault(
        "merged_ids",
        share,
        f"IDs in “{name}” such as {listed(as_text(ids[spoilt][:1]).tolist())} seem to have lost "
        "their last digits, as when a spreadsheet takes them for numbers. Different people may "
        "now share one. Export the IDs again from their source, as text.",
    )


def _spellings(name: str, ids: pd.Index, rows: Array) -> Iterator[Fault]:
    """IDs that differ only as an export might change them. They may yet be different people."""
    if is_numeric_dtype(ids) or (loose := loosely(ids)).is_unique:
        return
    twin = loose.duplicated(keep=False)
    pair = sorted(as_text(ids[loose == loose[twin].min()]))
    yield Fault(
        "split_ids",
        rows[twin].sum() / rows.sum(),
        f"“{name}” has IDs that differ only in leading zeros, punctuation or case, such as "
        f"{listed(pair[:1])} and {listed(pair[1:2])}. They were taken for different people, which "
        f"makes {len(ids):,} in place of {loose.nunique():,}. Give each person one spelling or, if "
        "they really are different people, IDs that differ more.",
    )

"""The rows that a plan uses, from a file or a frame, with a record of those left out."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from funnel_lib import _rows
from funnel_lib._numbers import Array
from funnel_lib.reading import find_column, read_table
from funnel_lib.reading._cells import Cells
from funnel_lib.reading._names import folded, listed, tidy

_FILE_OPTIONS = ("sep", "decimal", "encoding", "sheet", "header_row")
_SET_POSITIVE = "with positive= (--positive)"


@dataclass(frozen=True)
class Sample:
    """Complete rows. Each score is multiplied by its ``sign``, so that higher is riskier."""

    value: Array
    binary: bool
    scores: dict[str, Array]
    sign: dict[str, int]
    patient: Array
    """A number for each row's patient. Without IDs, each row is its own patient."""
    patients: int | None
    group: Array | None
    dropped: int
    missing: dict[str, int]
    notes: list[str]

    def people(self, rows: Array | slice) -> tuple[int, ...]:
        """How many people in ``rows`` have the outcome, and how many have a row without it.

        For amounts, there is one count: the people with an amount other than zero.
        """
        patient, has = self.patient[rows], self.value[rows] != 0
        return tuple(len(pd.unique(patient[kind])) for kind in [has, ~has][: 1 + self.binary])


def load_sample(
    data: Any,
    score: str | Sequence[str],
    outcome: str,
    positive: Any,
    lower_is_riskier: str | Sequence[str],
    id: str | None,
    group: str | None,
    file_options: Mapping[str, Any],
) -> Sample:
    """Read the named columns, and leave out rows that lack the outcome or any score."""
    names = _names(score)
    if not names:
        raise ValueError("score is empty. Name at least one column of scores.")
    if len({tidy(name) for name in [*names, outcome]}) <= len(names):
        raise ValueError("A column is named twice among the scores and the outcome. Name it once.")
    option = "lower_is_riskier (--lower-is-riskier)"
    reverse = {match_score(names, name, option) for name in _names(lower_is_riskier)}
    others = [name for name in (id, group) if name is not None]
    table, notes = _read(data, names, outcome, others, file_options)

    gaps = table[[*names, outcome]].isna()
    missing = {str(name): int(count) for name, count in gaps.sum().items() if count}
    complete = ~gaps.any(axis=1)
    counts = ", ".join(f"{count:,} in “{name}”" for name, count in missing.items())
    if not complete.any():
        raise ValueError(f"No row has the outcome and every score. Missing cells: {counts}.")
    dropped = int((~complete).sum())
    if dropped:
        table = table[complete]
        notes.insert(
            0,
            f"Left out {dropped:,} of {len(complete):,} rows for a missing score or outcome "
            f"({counts}). Every model is judged on the same rows.",
        )
    value, binary = _outcomes(table[outcome], positive, notes)
    if not binary:  # sums of floats depend on their order, so fix one
        order = np.argsort(value, kind="stable")
        table, value = table.iloc[order], value[order]
    patient = np.arange(len(table)) if id is None else _patients(table[id], notes)
    sign = {name: -1 if name in reverse else 1 for name in names}
    return Sample(
        value=value,
        binary=binary,
        scores={name: sign[name] * table[name].to_numpy(float) for name in names},
        sign=sign,
        patient=patient,
        patients=None if id is None else int(patient.max() + 1),
        group=None if group is None else _groups(table[group]),
        dropped=dropped,
        missing=missing,
        notes=notes,
    )


def match_score(names: Sequence[str], wanted: str, option: str) -> str:
    """The score that ``wanted`` names in an option."""
    try:
        return find_column(names, wanted)
    except ValueError:
        raise ValueError(
            f"{option} names {wanted!r}, which is not one of the scores: {listed(names)}."
        ) from None


def _names(names: str | Iterable[str]) -> list[str]:
    given = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in given):
        raise ValueError("Give column names as text, and the columns themselves in data.")
    return given


def _read(
    data: Any, scores: list[str], outcome: str, others: list[str], options: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    """The wanted columns under the names asked for. A frame's cells follow a file's rules."""
    if unknown := set(options) - set(_FILE_OPTIONS):
        raise TypeError(f"plan() got an unexpected keyword argument {min(unknown)!r}")
    wanted = list(dict.fromkeys(_names([*scores, outcome, *others])))
    if isinstance(data, str | os.PathLike | bytes | memoryview) or hasattr(data, "read"):
        table = read_table(data, wanted, numeric=scores, outcomes=[outcome], **options)
        return table, list(table.attrs["notes"])
    if isinstance(data, pd.DataFrame | Mapping):
        columns: dict[str, Any] = {name: data[find_column(data, name)] for name in wanted}
    else:
        frame = nw.from_native(data, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
            raise ValueError(
                f"data must be a path, a frame or a dict of columns, not {type(data).__name__}."
            )
        own = {name: find_column(frame.collect_schema().names(), name) for name in wanted}
        rows = frame.lazy().select(*dict.fromkeys(own.values())).collect()
        columns = {name: rows[column].to_list() for name, column in own.items()}
    cells = Cells([], options.get("decimal"), None, "row")
    rules = dict.fromkeys(scores, cells.numbers) | {outcome: cells.outcomes}
    table = pd.DataFrame(_rows.aligned(**columns)).infer_objects()
    table.index += 1
    return pd.DataFrame({n: rules.get(n, cells.text)(table[n]) for n in wanted}), cells.notes


def _outcomes(column: pd.Series, positive: Any, notes: list[str]) -> tuple[Array, bool]:
    """Each row's value, and whether the outcome is binary."""
    codes, found = pd.factorize(column, sort=True)
    labels = np.asarray(found)
    shown = listed([_label(label) for label in labels[:9].tolist()][:8]) + ", …" * (len(labels) > 8)
    name = f"The outcome “{column.name}”"
    try:
        values = _rows.outcome_values(labels, positive)
    except ValueError:
        fault = "It is unclear which is positive" if positive is None else f"None is {positive!r}"
        raise ValueError(
            f"{name} has the labels {shown}. {fault}. Name the positive one {_SET_POSITIVE}."
        ) from None
    if values.min() == values.max():
        raise ValueError(
            f"{name} has only one class or value ({shown}), so no score can rank it. "
            "Give rows with and without the outcome."
        )
    binary = values.dtype == bool
    value = values.astype(float)[codes]
    if not binary and value.mean() <= 0:
        raise ValueError(
            f"{name} has a mean of {value.mean():g}, but OpAUC is a share of a positive total. "
            f"Give the benefit of serving each person, or name a positive label {_SET_POSITIVE}."
        )
    if not binary:
        notes.append(
            f"{name} is read as the amount that serving a person is worth, so there is no AUC. "
            f"If it holds labels, name the positive one {_SET_POSITIVE}."
        )
    elif len({_rows.spelling(label) for label in labels}) > 2:
        notes.append(f"{name} has the labels {shown}. All but {positive!r} count as negative.")
    return value, binary


def _patients(column: pd.Series, notes: list[str]) -> Array:
    patient, known = pd.factorize(column)
    if unknown := int((patient < 0).sum()):
        patient[patient < 0] = len(known) + np.arange(unknown)
        notes.append(f"“{column.name}” is missing in {unknown:,} rows. Each counts as one person.")
    if not patient.any():
        raise ValueError(
            f"The ID “{column.name}” is the same in every row, which leaves nobody to hold out. "
            "Name the column that tells people apart, or leave out id (--id)."
        )
    return patient


def _groups(column: pd.Series) -> Array:
    """Each row's group, under the commonest spelling of its label."""
    codes, found = pd.factorize(column, use_na_sentinel=False)
    labels = ["(missing)" if pd.isna(label) else _label(label) for label in found]
    spellings: dict[str, str] = {}
    for _, label in sorted(zip(-np.bincount(codes), labels, strict=True)):
        spellings.setdefault(folded(label), label)
    return np.array([spellings[folded(label)] for label in labels], dtype=object)[codes]


def _label(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else tidy(cell)

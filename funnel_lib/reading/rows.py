"""The rows that a plan uses, from a file or a frame. A log's rows go through the same steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from funnel_lib.reading import screening
from funnel_lib.reading._table import file_name, read_columns
from funnel_lib.reading.calendar import Timing
from funnel_lib.reading.findings import Record
from funnel_lib.reading.ids import note_shared_ids, read_ids
from funnel_lib.reading.names import folded, option, read_labels
from funnel_lib.reading.outcomes import read_outcomes, read_requests, says_yes, shown
from funnel_lib.tally.numbers import Array

_HUGE = 1e300
"""Stands in for an infinite score, because a cutoff must be a number."""


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Which column plays each role, and how to read it. :func:`~funnel_lib.plan` describes them."""

    signs: Mapping[str, int]
    """Each score's column, with -1 if lower is riskier and 1 if not."""
    outcome: str | None = None
    positive: Any = None
    id: str | None = None
    group: str | None = None
    weight: str | None = None
    prevalence: float | None = None
    request: str | None = None
    unit: str | None = None
    events: Any = None
    timing: Timing | None = None
    file_options: Mapping[str, Any] = field(default_factory=dict)
    live: bool = False
    """Whether alerts were running. Outcomes may then be blank, or not given at all."""
    alert: str | None = None
    covariates: Sequence[str] = ()


@dataclass(frozen=True)
class Rows:
    """Complete rows. Each score is multiplied by its ``sign``, so that higher is riskier."""

    value: Array
    binary: bool
    weight: Array
    """How many people each row stands for, scaled to a mean of 1."""
    prevalence: float | None
    scores: dict[str, Array]
    sign: dict[str, int]
    person: Array
    """A number for each row's person. Without IDs, each row is its own person."""
    people: int | None
    """How many people there are, if there are IDs."""
    group: Array | None
    request: Array | None
    """Whether each row asked with no alert."""
    record: Record

    @property
    def mean(self) -> float:
        """The mean outcome in the population."""
        return float(np.average(self.value, weights=self.weight))

    def count_people(self, rows: Array | slice) -> tuple[int, ...]:
        """How many people in ``rows`` have the outcome, and how many have a row without it.

        For amounts, there is one count: the people with an amount other than zero.
        """
        person, has = self.person[rows], self.value[rows] != 0
        return tuple(len(pd.unique(person[kind])) for kind in [has, ~has][: 1 + self.binary])


def read_rows(data: Any, columns: Columns) -> Rows:
    """Read a file, frame or dict of columns, and return the rows that have no gap."""
    outcome, id, request = columns.outcome, columns.id, columns.request
    if outcome is None:
        raise ValueError(f"Name the column of outcomes in {option('outcome')}.")
    for name in ("unit", "events"):
        if getattr(columns, name) is not None:
            raise ValueError(f"{option(name)} is for a replay, so it needs {option('time')}.")
    needed = named(*columns.signs, outcome, columns.weight, request)
    every_row = read_columns(
        data,
        named(*columns.signs, outcome, id, columns.group, columns.weight, request),
        numeric=named(*columns.signs, columns.weight),
        outcomes=named(outcome, request),
        also=lambda n: marks_synthetic(n) or (id is None and screening.is_named_like_an_id(n)),
        **columns.file_options,
    )
    record, gaps = start_record(data, every_row, outcome), every_row[needed].isna()
    keep = complete_rows(gaps, np.ones(len(gaps), dtype=int), columns, record)
    table = every_row if keep.all() else every_row[keep]
    if columns.weight is not None:
        table = _with_some_weight(table, columns.weight, record)
    value = read_outcomes(table, outcome, columns.positive, record)
    value, binary = value.astype(float), value.dtype == bool
    _refuse_one_class(value, table[outcome], record)
    if binary and record.dropped and not (columns.weight or columns.prevalence):
        known = ~gaps[outcome].to_numpy()
        positive = every_row[outcome].isin(table[outcome][value == 1].unique()).to_numpy()
        screening.check_gaps(positive[known], keep[known], record)
    weight = _weights(table, value, binary, columns)
    if not binary or columns.weight or columns.prevalence:  # float sums depend on the order
        order = np.lexsort([weight, value])
        table, value, weight = table.iloc[order], value[order], weight[order]
    if columns.prevalence is not None:
        cases, others = weight[value == 1].sum(), weight[value == 0].sum()
        weight *= np.where(value, columns.prevalence / cases, (1 - columns.prevalence) / others)
    person = number_people(table, columns, record)
    group = None
    if columns.group is not None:
        codes, labels = read_labels(table[columns.group])
        group = labels[codes]
        if id is not None:
            note_shared_ids(person, table[columns.group], record)
    rows = Rows(
        value=value,
        binary=binary,
        weight=weight / weight.mean(),
        prevalence=columns.prevalence,
        scores=read_scores(table, slice(None), columns.signs, record),
        sign=dict(columns.signs),
        person=person,
        people=None if id is None else int(person.max() + 1),
        group=group,
        request=None if request is None else read_requests(table[request]),
        record=record,
    )
    record.rows, record.mean_outcome = len(value), rows.mean
    record.positives = int(value.sum()) if binary else None
    return rows


def marks_synthetic(name: str) -> bool:
    """Whether this is the column by which a table says that it is synthetic."""
    return folded(name) == "synthetic"


def start_record(data: Any, table: pd.DataFrame, outcome: str) -> Record:
    """A record of where a table came from, with the notes on how its cells were read."""
    synthetic = any(says_yes(table[name]) for name in table if marks_synthetic(str(name)))
    return Record(file_name(data), synthetic, outcome, notes=list(table.attrs["notes"]))


def complete_rows(gaps: pd.DataFrame, copies: Array, columns: Columns, record: Record) -> Array:
    """Which rows have no gap. ``copies`` says how many of the user's rows each stands for."""
    record.missing = {str(n): int(copies[gaps[n]].sum()) for n in gaps if gaps[n].any()}
    if not record.missing:
        return np.ones(len(gaps), dtype=bool)
    keep = ~gaps.any(axis=1).to_numpy()
    counts = ", ".join(f"{count:,} in “{name}”" for name, count in record.missing.items())
    if not keep.any():
        _refuse_separate_rows(gaps, columns)
        raise ValueError(f"No row has every cell that is needed. Missing cells: {counts}.")
    record.dropped = int(copies[~keep].sum())
    note = f"Left out {record.dropped:,} of {copies.sum():,} rows for a missing cell ({counts})."
    alike = " Every model is judged on the same rows." * (len(columns.signs) > 1)
    record.notes.insert(0, note + alike)
    return keep


def read_scores(
    table: pd.DataFrame,
    keep: Array | slice,
    signs: Mapping[str, int],
    record: Record,
    *,
    merged: bool = False,
) -> dict[str, Array]:
    """Each score in the rows kept, screened, made finite and multiplied by its sign.

    If an engine has ``merged`` rows, only their riskiest scores are left to count.
    """
    scores, about = {}, "at least " * merged
    for name, sign in signs.items():
        score = table[name].to_numpy(float)[keep]
        usual = score.min(initial=0) > -_HUGE and score.max(initial=0) < _HUGE
        finite = score if usual else score[np.abs(score) < _HUGE]
        if infinite := int(np.isinf(score).sum()):
            record.notes.append(
                f"“{name}” is infinite in {about}{infinite:,} of the rows. Those scores count as "
                f"{_HUGE:g} or {-_HUGE:g}, so they rank beyond all others."
            )
        screening.check_missing_codes(name, finite, sign, record, about)
        scores[name] = sign * (score if usual else score.clip(-_HUGE, _HUGE))
    return scores


def refuse_one_person(person: Array, columns: Columns) -> None:
    """A plan holds people out, so it needs more than one."""
    if not person.any():
        otherwise = "" if columns.timing else f", or leave out {option('id')}"
        raise ValueError(
            f"The ID “{columns.id}” is the same in every row, which leaves nobody to hold out. "
            f"Name the column that tells people apart{otherwise}."
        )


def named(*names: str | None) -> list[str]:
    """The names that are given, once each."""
    return list(dict.fromkeys(name for name in names if name is not None))


def _refuse_separate_rows(gaps: pd.DataFrame, columns: Columns) -> None:
    if columns.outcome not in gaps:
        return
    has_outcome, scored = ~gaps[columns.outcome], ~gaps[list(columns.signs)].any(axis=1)
    if has_outcome.any() and scored.any() and not (has_outcome & scored).any():
        raise ValueError(
            f"No row has both the outcome “{columns.outcome}” and every score: they are on "
            "separate rows, as in a REDCap export with a repeating instrument. Copy each person's "
            "outcome to their scored rows, and name the column that tells people apart in "
            f"{option('id')}."
        )


def _refuse_one_class(value: Array, column: pd.Series, record: Record) -> None:
    if value.min() == value.max():
        blanks = " A blank is missing: if it means no, fill it in."
        raise ValueError(
            f"The outcome “{column.name}” has only one class or value ({shown(column)}), so no "
            "score can rank it. Give rows with and without the outcome."
            + blanks
            * (column.name in record.missing)
        )


def _with_some_weight(table: pd.DataFrame, name: str, record: Record) -> pd.DataFrame:
    weight = table[name].to_numpy(float)
    if not np.isfinite(weight).all() or weight.min() < 0 or not weight.any():
        raise ValueError(
            f"“{name}” runs from {weight.min():g} to {weight.max():g}, but {option('weight')} says "
            "how many people each row stands for. Give finite weights, none negative and some "
            "above zero."
        )
    if weightless := int((weight == 0).sum()):
        note = f"Left out {weightless:,} rows in which “{name}” is 0."
        record.notes.insert(bool(record.dropped), note)
        record.dropped += weightless
    return table[weight > 0]


def _weights(table: pd.DataFrame, value: Array, binary: bool, columns: Columns) -> Array:
    if columns.prevalence is not None and not binary:
        raise ValueError(
            f"{option('prevalence')} is the share of people who are positive, but "
            f"“{columns.outcome}” holds amounts. Use {option('weight')} instead."
        )
    given = None if columns.weight is None else table[columns.weight].to_numpy(float)
    weight = np.ones(len(value)) if given is None else given / given.max()
    if not binary and (mean := np.average(value, weights=weight)) <= 0:
        raise ValueError(
            f"The outcome “{columns.outcome}” has a mean of {mean:g}, but OpAUC is a share of a "
            "positive total. Give the benefit of serving each person, or name a label in "
            f"{option('positive')}."
        )
    return weight


def number_people(table: pd.DataFrame, columns: Columns, record: Record) -> Array:
    """Number the people in order of appearance. A row with no ID is a person of its own."""
    if columns.id is None:
        used = [*columns.signs, columns.outcome, columns.group, columns.request]
        used += [columns.alert, *columns.covariates]
        screening.check_repeating_ids(table[[n for n in table if n not in used]], record)
        return np.arange(len(table))
    person, known = read_ids(table[columns.id], record, replayed=False)
    if unknown := int((person < 0).sum()):
        person[person < 0] = len(known) + np.arange(unknown)
        record.notes.append(
            f"“{columns.id}” is missing in {unknown:,} rows. Each counts as one person."
        )
    refuse_one_person(person, columns)
    screening.check_rows_per_person(person, record)
    return person

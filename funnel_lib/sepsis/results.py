"""Write and load the results file. Loading needs neither the records nor XGBoost."""

import json
import lzma
import tempfile
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from funnel_lib._system import write_whole
from funnel_lib.model.curve import GainCurve

__all__ = [
    "sepsis_counts",
    "sepsis_curves",
    "sepsis_gains",
    "sepsis_record",
    "sepsis_replays",
    "sepsis_requests",
]

SCORER_NAMES = {
    "xgboost": "XGBoost",
    "xgboost_without_hours": "XGBoost, no clock",
    "hours_in_icu": "Clock",
    "news_partial": "NEWS (part)",
    "sirs": "SIRS",
    "qsofa_partial": "qSOFA (part)",
}
"""What the chapters call each scorer, in the order in which they show them."""

FORMAT_VERSION = 3
COMMITTED = Path(__file__).with_name("physionet2019.json.xz")

_KEYS_OF_FORMAT = {
    1: {"record", "counts"},
    2: {"record", "counts", "replays"},
    3: {"record", "counts", "replays", "requests"},
}
_FIRST_FORMAT_WITH = {"counts for hours 1 to 60": 2, "replays": 2, "requests": 3}
_MEND = "Write it with: python -m funnel_lib.sepsis SOURCE --out FILE"


def sepsis_curves(
    hospital: str | None = None, *, path: str | Path | None = None, first_60_hours: bool = False
) -> dict[str, GainCurve]:
    """Return the gain curve of each scorer on the PhysioNet 2019 ICU stays.

    A row is one hour of one stay. It is positive if sepsis starts within eight hours.

    Parameters
    ----------
    hospital : {"A", "B"}, optional
        One hospital system. By default both are pooled.
    path : path, optional
        A file written by ``python -m funnel_lib.sepsis``, in place of the packaged one.
    first_60_hours : bool
        Keep only hours 1 to 60 of each stay. Few of the published stays without sepsis run
        longer, so a later hour all but gives the outcome away.

    Returns
    -------
    dict of str to GainCurve
        For ``xgboost``, ``xgboost_without_hours``, ``hours_in_icu``, ``sirs``,
        ``qsofa_partial`` and ``news_partial``.

    Examples
    --------
    >>> print(f"{sepsis_curves()['hours_in_icu'].auc:.4f}")
    0.6904
    """
    results = _load(path, part="counts for hours 1 to 60" if first_60_hours else None)
    names = results["record"]["hospitals"]
    if hospital is not None and hospital not in names:
        raise ValueError(f"hospital must be one of {names}, or None for both, not {hospital!r}.")
    chosen = [hospital in (None, name) for name in names]
    curves = {}
    for scorer, table in results["counts"].items():
        count, positives = _cells(table, first_60_hours)
        curves[scorer] = GainCurve.from_counts(
            table["score"], count[chosen].sum(axis=(0, 1)), positives[chosen].sum(axis=(0, 1))
        )
    return curves


def sepsis_counts(*, path: str | Path | None = None, first_60_hours: bool = False) -> pd.DataFrame:
    """Return the rows and positives in each score bin, by scorer, hospital and group.

    A group is a random set of whole stays from both hospitals, and is the same set for every
    scorer. So resampling groups is a paired bootstrap over patients. ``path`` and
    ``first_60_hours`` are as in :func:`sepsis_curves`.

    Returns
    -------
    DataFrame
        Columns ``scorer``, ``hospital``, ``group``, ``score`` (the lowest score of the bin),
        ``count`` and ``positives``. Empty bins are left out.

    Examples
    --------
    >>> sepsis_counts().query("scorer == 'sirs'")[["count", "positives"]].sum().tolist()
    [1539289, 17501]
    """
    results = _load(path, part="counts for hours 1 to 60" if first_60_hours else None)
    frames = []
    for scorer, table in results["counts"].items():
        count, positives = _cells(table, first_60_hours)
        filled = count > 0
        hospital, group, bins = np.nonzero(filled)
        columns = {
            "scorer": scorer,
            "hospital": np.take(results["record"]["hospitals"], hospital),
            "group": group,
            "score": np.array(table["score"], dtype=float)[bins],
            "count": count[filled],
            "positives": positives[filled],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def sepsis_replays(*, path: str | Path | None = None, first_60_hours: bool = False) -> pd.DataFrame:
    """Return the totals of replays of the stays, one row for each policy and outcome.

    The stays are real, and the calendar on which they meet is made up: ``sepsis_record()`` gives
    it under ``"ward"``. ``path`` and ``first_60_hours`` are as in :func:`sepsis_curves`.

    Returns
    -------
    DataFrame
        ``outcome`` is ``"any_time"`` if every shift before onset counts, and ``"eight_hours"`` if
        only the last hours do. ``scorer``, ``cutoff`` and ``snooze`` (in shifts) give the policy,
        and ``share`` is the share of person-shifts at or above the cutoff. ``cases``, ``reached``,
        ``alerts`` and ``served`` are :func:`~funnel_lib.replay`'s totals, and ``alerted`` counts
        the people with an alert. ``one_shift`` is what the fluid model of one shift promises at
        that cutoff, summed over the shifts: it counts positive person-shifts served, not people.

    Examples
    --------
    >>> clock = sepsis_replays().query("scorer == 'hours_in_icu' and cutoff == 60 and snooze == 0")
    >>> clock.set_index("outcome")["reached"].round().to_dict()
    {'any_time': 1312.0, 'eight_hours': 836.0}
    """
    return pd.DataFrame(_view(path, "replays", first_60_hours))


def sepsis_requests(
    *, path: str | Path | None = None, first_60_hours: bool = False
) -> pd.DataFrame:
    """Return the rows and positives in each score bin, with and without a stand-in for a request.

    A row counts as requested if its stay has a lactate result in the same eight-hour shift. The
    rows and bins are those of :func:`sepsis_counts`, pooled over hospitals and groups. ``path``
    and ``first_60_hours`` are as in :func:`sepsis_curves`.

    Returns
    -------
    DataFrame
        Columns ``scorer``, ``score`` (the lowest score of the bin), ``requested`` (0 or 1),
        ``count`` and ``positives``.

    Examples
    --------
    >>> sepsis_requests().query("scorer == 'sirs'").groupby("requested")["count"].sum().tolist()
    [1354388, 184901]
    """
    return pd.DataFrame(_view(path, "requests", first_60_hours)["counts"])


def sepsis_gains(*, path: str | Path | None = None, first_60_hours: bool = False) -> pd.DataFrame:
    """Return what each scorer's alerts add, under one p0 and under :func:`sepsis_requests`.

    The figures are exact for a shift of 200 random rows, a fixed cutoff, a lottery and a lift of
    0.5. ``path`` and ``first_60_hours`` are as in :func:`sepsis_curves`.

    Returns
    -------
    DataFrame
        A row for each ``slots``, ``scorer``, ``requests`` and ``measure``, with its ``estimate``
        and the ``low`` and ``high`` ends of a paired 95% bootstrap interval over patients.
        ``requests`` is ``"observed"``, or ``"one_p0"`` if everybody asks at the observed mean rate.
        The measures are ``alerts`` a shift at the best cutoff; the share of cases reached
        ``without_alerts`` and ``with_alerts``; their difference, the ``gain``; and the ``lead`` in
        that gain over each ``rival``. For observed requests, ``gain_as_advised`` is the gain at the
        cutoff that one p0 chooses, and ``gain_left`` is the best gain over the promised one.

    Examples
    --------
    >>> gains = sepsis_gains().query("scorer == 'xgboost' and slots == 20 and measure == 'gain'")
    >>> gains.set_index("requests")["estimate"].round(3).to_dict()
    {'one_p0': 0.119, 'observed': 0.09}
    """
    return pd.DataFrame(_view(path, "requests", first_60_hours)["gains"])


def sepsis_record(*, path: str | Path | None = None) -> dict[str, Any]:
    """Return the record of how the results were made, with figures from the unbinned scores.

    Give ``path`` to read your own results file.

    Returns
    -------
    dict
        ``source``, ``seed``, ``method``, ``versions`` and ``hospitals`` say how it was made.
        ``records`` counts the data as published, and ``cohort`` the rows that were scored.
        ``unbinned`` has each scorer's ``auc``, ``opauc`` and ``score_optimal_tau``. Counts and
        metrics are given for ``"all"``, ``"A"`` and ``"B"``. ``ward`` describes the replayed log,
        from format 2 on. ``first_60_hours`` repeats the last three for hours 1 to 60.

    Examples
    --------
    >>> sepsis_record()["cohort"]["all"]["stays"]
    39910
    """
    return deepcopy(_load(path)["record"])


def check_destination(path: Path) -> None:
    """Refuse, before a long run, a path that cannot be written or could be someone's download."""
    if path.is_dir() or not path.name.endswith(".json.xz"):
        raise ValueError(f"Cannot write {path}: give a file whose name ends in .json.xz.")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise ValueError(
            f"Cannot write {path}: {error.strerror}. Choose a folder that exists and is writable."
        ) from error


def write_results(results: dict[str, Any], path: Path) -> None:
    """Store the results with their format's version, as xz-compressed JSON."""
    document = {"format_version": FORMAT_VERSION, **results}
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    write_whole(path, lzma.compress(text.encode()))


def read_results(path: str | Path | None = None) -> dict[str, Any]:
    """Read a results file of any format: by default, the one that comes with the package."""
    path = COMMITTED if path is None else Path(path)
    try:
        document = json.loads(lzma.decompress(path.read_bytes()))
    except (OSError, lzma.LZMAError, ValueError) as error:
        raise ValueError(f"{path} is missing or damaged ({error}). {_MEND}") from error
    if isinstance(document, dict):
        for version, keys in _KEYS_OF_FORMAT.items():
            if document.get("format_version") == version and keys <= document.keys():
                return document
    raise ValueError(f"{path} is not a results file of format 1, 2 or 3. {_MEND}")


@cache
def _packaged() -> dict[str, Any]:
    return read_results()


def _load(path: str | Path | None, part: str | None = None) -> dict[str, Any]:
    """Return the results. ``part`` names what the caller needs that early formats lack."""
    results = _packaged() if path is None else read_results(path)
    if part and (version := results["format_version"]) < _FIRST_FORMAT_WITH[part]:
        raise ValueError(f"{path} is of format {version}, which holds no {part}. {_MEND}")
    return results


def _view(path: str | Path | None, part: str, first_60_hours: bool) -> dict[str, Any]:
    """Return a part of the results that is stored once for all hours and once for the first 60."""
    return _load(path, part)[part]["first_60_hours" if first_60_hours else "all_hours"]


def _cells(table: dict[str, Any], first_60_hours: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return one scorer's rows and positives, indexed by hospital, group and bin."""
    count, positives = np.array(table["count"]), np.array(table["positives"])
    if not first_60_hours:
        return count, positives
    late = table["past_hour_60"]
    return count - late["count"], positives - late["positives"]

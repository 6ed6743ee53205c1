"""Reduce the rows of a log to person-shifts: one entry for each person in each shift."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from funnel_lib.tally.numbers import Array, running_totals
from funnel_lib.tally.sorting import ranking


@dataclass(frozen=True)
class Grouping:
    """A log's entries in groups, whose counts are all that a replay needs."""

    group: Array
    """Each entry's group."""
    unprompted: Array
    """How many in each group may ask with no alert: its requests if known, or else everyone."""


@dataclass(frozen=True)
class Pools(Grouping):
    """A group for each set of slots: a shift, or one unit in a shift."""

    shift: Array
    unit: Array
    of_positives: Array
    """The pool of each positive entry."""


@dataclass(frozen=True)
class Runs(Grouping):
    """Runs of entries in order of pool and falling score, cut around each positive one's score."""

    starts: Array
    """The first run of each pool, and then the number of runs."""
    edges: Array
    """Four rows. For each positive entry, the runs at which its pool starts, its score starts,
    its score ends and its pool ends."""


@dataclass(frozen=True)
class PersonShifts:
    """A log with one entry for each person in each shift, in order of person and then shift."""

    person: Array
    """Whole numbers from 0."""
    shift: Array
    """Each entry's place in ``numbers``."""
    numbers: Array
    """The number of each shift that has rows. A jump is a gap, through which a snooze runs on."""
    score: Array
    positive: Array
    unit: Array | None = None
    """Each entry's unit, as whole numbers from 0, where units have slots of their own."""
    request: Array | None = None
    """Whether each entry asked with no alert, where that is known."""

    @cached_property
    def people(self) -> Array:
        """How many people each shift has."""
        return np.bincount(self.shift, minlength=len(self.numbers))

    @cached_property
    def full(self) -> slice:
        """The shifts but for thin ones at the log's ends, with under half the usual people."""
        usual = np.quantile(self.people, 0.5, method="lower")
        enough = np.flatnonzero(self.people >= usual / 2)
        return slice(int(enough[0]), int(enough[-1]) + 1)

    @cached_property
    def typical_people(self) -> int:
        """How many people a typical full shift has."""
        return int(np.median(self.people[self.full]))

    @cached_property
    def positives(self) -> Array:
        """The places of the positive entries."""
        return np.flatnonzero(self.positive)

    @cached_property
    def cases(self) -> int:
        """How many people have a positive entry."""
        return len(self.case_starts)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The distinct scores, rising, and how many entries have each."""
        return np.unique(self.score, return_counts=True)

    def at_least(self, cutoff: float) -> Array:
        """The places of the entries whose score reaches a cutoff."""
        lowest, places, scores = self._riskiest
        if cutoff >= lowest:
            return places.compress(scores >= cutoff)
        return np.flatnonzero(self.score >= cutoff)

    @cached_property
    def _riskiest(self) -> tuple[float, Array, Array]:
        """The lowest score, places and scores of about the top fifth, where most cutoffs fall."""
        lowest = np.quantile(np.r_[self.score[::50], np.inf], 0.8, method="lower")
        places = np.flatnonzero(self.score >= lowest)
        return lowest, places, self.score.take(places)

    @cached_property
    def case_starts(self) -> Array:
        """For each case, the place in ``positives`` of their first entry."""
        return np.flatnonzero(np.diff(self.person[self.positives], prepend=-1))

    @cached_property
    def span(self) -> int:
        """How many shifts there are from the first to the last, gaps included."""
        return int(self.numbers[-1] - self.numbers[0]) + 1

    @cached_property
    def clock(self) -> Array:
        """Everyone's shifts laid end to end, with more than ``span`` between two people."""
        apart, since_start = 2 * self.span, self.numbers - self.numbers[0]
        clock = self.person.astype(np.int64) * apart + since_start[self.shift]
        return clock.astype(np.int32) if clock.max(initial=0) + apart < 2**31 else clock

    @cached_property
    def pools(self) -> Pools:
        """The entries, grouped by the slots for which they compete."""
        if self.unit is None:
            pool, shift = self.shift, np.arange(len(self.numbers))
            unit = np.zeros_like(shift)
        else:
            units = int(self.unit.max(initial=0)) + 1
            keys = self.shift.astype(np.int64) * units + self.unit
            keys, pool = _distinct(keys)
            shift, unit = (part.astype(np.intp) for part in np.divmod(keys, units))
        return Pools(pool, self._unprompted(pool, len(shift)), shift, unit, pool[self.positives])

    @cached_property
    def runs(self) -> Runs:
        """The entries, grouped by where they stand against the positive ones in their pool."""
        pool, order = self.pools.group, ranking(-self.score.astype(float))[0]
        narrow = pool.astype(np.min_scalar_type(len(self.pools.shift)))  # these sort by radix
        order = order[np.argsort(narrow[order], kind="stable")]
        starts = running_totals(np.bincount(pool, minlength=len(self.pools.shift)))
        new_score = np.r_[True, np.diff(self.score[order]) != 0, True]
        new_score[starts] = True
        ties, place = np.flatnonzero(new_score), np.empty_like(order)
        place[order] = np.arange(len(order))
        tie, own = np.searchsorted(ties, place[self.positives], "right"), self.pools.of_positives
        edges = np.array([starts[own], ties[tie - 1], ties[tie], starts[own + 1]])
        is_edge = np.zeros(len(order) + 1, dtype=bool)
        is_edge[starts] = is_edge[edges] = True
        run = np.cumsum(is_edge) - 1
        return Runs(run[place], self._unprompted(run[place], run[-1]), run[starts], run[edges])

    def _unprompted(self, group: Array, groups: int) -> Array:
        return np.bincount(group if self.request is None else group[self.request], minlength=groups)

    def only(self, keep: Array) -> "PersonShifts":
        """The entries where ``keep`` is true, on the same calendar."""
        names = "person", "shift", "score", "positive", "unit", "request"
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: c[keep] for name, c in columns.items() if c is not None})

    def during(self, shifts: slice) -> "PersonShifts":
        """A run of shifts, as a log of its own."""
        part = self.only((shifts.start <= self.shift) & (self.shift < shifts.stop))
        return replace(part, shift=part.shift - shifts.start, numbers=self.numbers[shifts])


def person_shifts(
    person: Array,
    number: Array,
    scores: dict[str, Array],
    positive: Array,
    *,
    unit: Array | None = None,
    request: Array | None = None,
) -> tuple[dict[str, PersonShifts], Array]:
    """Each score's log, and the entry into which each row went.

    A person's score in a shift is their highest there, and one positive row makes it positive.
    Likewise one request makes it a request. All of their rows in a shift must have one unit.

    >>> rows = np.array([0, 0, 0]), np.array([7, 5, 5]), {"risk": np.array([0.1, 0.2, 0.9])}
    >>> logs, entry = person_shifts(*rows, np.array([False, True, False]))
    >>> logs["risk"].score.tolist(), logs["risk"].positive.tolist(), entry.tolist()
    ([0.9, 0.1], [True, False], [1, 0, 0])
    """
    numbers, shift = _distinct(number.astype(np.int64, copy=False))
    # Lay the stays end to end, so that the keys are few enough to need no sorting.
    people = int(person.max(initial=-1)) + 1
    first, last = np.full(people, len(numbers)), np.zeros(people, dtype=np.intp)
    np.minimum.at(first, person, shift)
    np.maximum.at(last, person, shift)
    ends = np.cumsum((last - first + 1).clip(0), dtype=np.int64)
    offset = ends - 1 - last
    keys, entry = _distinct(offset.take(person) + shift)
    person = np.searchsorted(ends, keys, side="right")
    shift = (keys - offset[person]).astype(np.intp)
    any_positive = np.bincount(entry[positive], minlength=len(keys)) > 0
    if request is not None:
        request = np.bincount(entry[request], minlength=len(keys)) > 0
    if unit is not None:
        by_row, unit = unit, np.empty(len(keys), dtype=np.intp)
        unit[entry] = by_row
    logs = {}
    for name, score in scores.items():
        highest = np.full(len(keys), -np.inf)
        np.maximum.at(highest, entry, score)
        logs[name] = PersonShifts(person, shift, numbers, highest, any_positive, unit, request)
    return logs, entry


def _distinct(keys: Array) -> tuple[Array, Array]:
    """``np.unique(keys, return_inverse=True)``, by counting if the integers lie close together."""
    if not len(keys) or int(keys.max()) - int(low := keys.min()) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    place = (keys - low if low else keys).astype(np.intp, copy=False)
    present = np.bincount(place) > 0
    inverse = place if present.all() else (np.cumsum(present) - 1).take(place)
    return np.flatnonzero(present) + low, inverse

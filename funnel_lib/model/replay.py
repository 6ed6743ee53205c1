"""How many people a policy reaches when the same people come back, with no simulation.

Alerts depend on scores alone, so they are worked out first. Shifts are then independent, and a
case is reached with probability ``1 - prod(1 - q)`` over their positive shifts, where ``q`` is
their probability of asking and winning a slot in that shift.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from funnel_lib.model.shift import Pool, Ward
from funnel_lib.tally.numbers import Array, running_totals
from funnel_lib.tally.shifts import PersonShifts

_SHORT_SNOOZE = 12
_AT_ONCE = 200_000


@dataclass(frozen=True)
class Played:
    """The expected results of a set of alerts. The first three arrays have one entry a shift."""

    alerts: Array
    requests: Array
    served: Array
    chance: Array
    """For each positive entry of the log, the probability of asking and winning a slot."""
    log: PersonShifts = field(repr=False)

    @cached_property
    def by_case(self) -> Array:
        """For each case, the probability of being reached."""
        return _ever_reached(self.log, self.chance)

    @cached_property
    def first_reached(self) -> Array:
        """For each positive entry, the probability that its person is first reached there."""
        log_miss, starts = np.log1p(-np.minimum(self.chance, 1 - 1e-15)), self.log.case_starts
        before = np.cumsum(log_miss) - log_miss
        before -= np.repeat(before[starts], np.diff(starts, append=len(before)))
        return self.chance * np.exp(before)

    @cached_property
    def reached(self) -> Array:
        """The cases reached in each shift, counting each where they are first reached."""
        return np.bincount(self.log.shift[self.log.positives], self.first_reached, len(self.alerts))


def send_alerts(log: PersonShifts, cutoff: float, snooze: int) -> Array:
    """The places of the entries that alert. Each silences its person for ``snooze`` shifts."""
    high = log.at_least(cutoff)
    if not snooze or not len(high):
        return high
    clock, snooze = log.clock.take(high), min(snooze, log.span)
    until, jump = clock + snooze, None
    if snooze <= _SHORT_SNOOZE:  # counting what each would silence is then quicker than searching
        jump = np.ones(len(high), dtype=np.uint8)
        for step in range(1, snooze + 1):
            jump[:-step] += (clock[step:] <= until[:-step]).view(np.uint8)
    sent = np.ones(len(high) + 1, dtype=bool)
    sent[1:-1] = clock[1:] > until[:-1]  # nothing before these can silence them
    latest = np.flatnonzero(sent[:-1] & ~sent[1:])
    while len(latest):
        if jump is None:
            following = np.searchsorted(clock, until.take(latest), side="right")
        else:
            following = latest + jump.take(latest)
        latest = following.compress(~sent.take(following))
        sent[latest] = True
    return high.compress(sent[:-1])


def play(log: PersonShifts, alerts: Array, ward: Ward) -> Played:
    """The exact expected results when the entries at the places ``alerts`` are flagged.

    >>> from funnel_lib.model.funnel import Funnel
    >>> alone = PersonShifts(*np.array([[0, 0], [0, 1], [1, 2], [9, 9], [1, 1]]))
    >>> ward = Ward(Funnel(p0=0.1, lift=0.5), slots=np.array([1]))
    >>> play(alone, send_alerts(alone, cutoff=5, snooze=1), ward).reached.round(9).tolist()
    [0.6, 0.04]
    """
    contest = Contest(log, ward)
    return contest.play([contest.entrants(alerts)])[0]


def repeats(log: PersonShifts, alerts: Array) -> Array:
    """The places of the alerts for someone who has had one before."""
    return alerts[1:].compress(np.diff(log.person.take(alerts)) == 0)


class Entrants(NamedTuple):
    """Who may ask under one set of alerts. They serve any contest of the same ``form``."""

    counts: Array
    """How many each group has, in a row for each kind that asks. Triage has running totals."""
    alerted: Array
    """How many alerts each pool has."""
    own_kind: Array
    """The kind of each positive entry."""


class Contest:
    """How a log's people compete for a ward's slots, under any set of alerts.

    People are of kind 0 if they may ask unprompted, 1 after an alert, and 2 after a repeat with a
    lift of its own. Where requests are known, everyone else is of a last kind that never asks.

    Several sets of alerts are played at once, so counts have axes for the kind, the set and the
    group. ``at_once`` is how many sets it is quickest to take together.
    """

    def __init__(self, log: PersonShifts, ward: Ward) -> None:
        self.log, self.triage = log, bool(ward.priority_share)
        self.rates = ward.rates(known_requests=log.request is not None)
        self.kinds = len(self.rates)
        self.form = self.kinds, self.triage
        self.grouping = log.runs if self.triage else log.pools
        self.at_once = 1 + _AT_ONCE // (1 + len(log.positives) + len(log.pools.shift))
        self.services = list(self._services(ward))
        self._unprompted = self._as_counts(self.grouping.unprompted)

    def entrants(self, alerts: Array) -> Entrants:
        """Count the people of each kind, when the entries at the places ``alerts`` are flagged."""
        kind, known, grouping = self._kinds(alerts), self.log.request is not None, self.grouping
        if self.kinds == 2 and not known:  # every alert is of kind 1
            groups = np.bincount(grouping.group.take(alerts), minlength=len(grouping.unprompted))
            alerted = self._as_counts(groups)
            counts = np.array([alerted, alerted])
        else:
            counts = self._count(kind, alerts)
            alerted = counts.sum(axis=0)
        counts[0] = self._unprompted if known else self._unprompted - alerted
        return Entrants(counts, self._by_pool(alerted), kind.take(self.log.positives))

    def play(self, sets: Sequence[Entrants]) -> list[Played]:
        """The exact expected results of each set of alerts."""
        counts, alerted, own_kind = zip(*sets, strict=True)
        stacked, log = np.stack(counts, axis=1), self.log
        people = self._by_pool(stacked)
        lottery = self._lottery(people)  # triage changes who is served, but not how many
        requests, served = np.einsum("k,nksp->nsp", self.rates, [people, people * lottery])
        chances = self._chance(stacked, np.array(own_kind), lottery)
        by_shift = partial(np.bincount, log.pools.shift, minlength=len(log.numbers))
        return [
            Played(by_shift(sent).astype(np.intp), by_shift(asked), by_shift(seen), chance, log)
            for sent, asked, seen, chance in zip(alerted, requests, served, chances, strict=True)
        ]

    def reached_without(self, alerts: Array, parts: Sequence[Array]) -> Array:
        """The cases reached with each part of the people left out, as a jackknife needs.

        A part is the places of some people's entries. Nobody else's alerts change when they go, so
        only the counts of rivals do.
        """
        log, kind, (counts, _, own_kind) = self.log, self._kinds(alerts), self.entrants(alerts)
        part, reached = np.full(len(kind), -1, np.int16), np.zeros(len(parts))
        for number, entries in enumerate(parts):
            part[entries] = number
        cases = part[log.positives[log.case_starts]]
        for some in np.array_split(np.arange(len(parts)), -(-len(parts) // self.at_once)):
            left = np.stack([counts - self._count(kind, parts[gone]) for gone in some], axis=1)
            chance = self._chance(left, np.tile(own_kind, (len(some), 1)))
            reached[some] = (_ever_reached(log, chance) * (cases != some[:, None])).sum(axis=1)
        return reached

    def _kinds(self, alerts: Array) -> Array:
        log = self.log
        kind = np.full(len(log.score), 0 if log.request is None else self.kinds, np.int8)
        kind[alerts] = 1
        if self.kinds > 2:
            kind[repeats(log, alerts)] = 2
        return kind if log.request is None else kind * ~log.request

    def _count(self, kind: Array, entries: Array) -> Array:
        """These entries, counted by kind and group."""
        shape = self.kinds + 1, len(self.grouping.unprompted)
        cells = kind.take(entries) * np.intp(shape[1]) + self.grouping.group.take(entries)
        by_group = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
        return self._as_counts(by_group[:-1])

    def _as_counts(self, by_group: Array) -> Array:
        return (running_totals(by_group) if self.triage else by_group).astype(np.int32)

    def _by_pool(self, counts: Array) -> Array:
        return np.diff(counts.take(self.log.runs.starts, axis=-1)) if self.triage else counts

    def _chance(self, counts: Array, own_kind: Array, lottery: Array | None = None) -> Array:
        """For each set and positive entry, the probability of asking and winning a slot."""
        rates = np.append(self.rates, 0)
        if self.triage:
            return rates.take(own_kind) * self._triage(counts, own_kind)
        lottery = self._lottery(counts) if lottery is None else lottery
        chances = rates[:, None, None] * np.concatenate([lottery, lottery[:1]])
        sets, pools = np.array(lottery.shape[1:])
        own = own_kind * (sets * pools) + self.log.pools.of_positives
        own += pools * np.arange(sets)[:, None]
        return chances.take(own)

    def _lottery(self, people: Array) -> Array:
        """The probability that a request of each kind wins a lottery in each pool."""
        oneself = np.eye(self.kinds, dtype=np.int32)[:, :, None, None]
        rivals, wins = np.maximum(people[:, None] - oneself, 0), np.empty(people.shape)
        for service, has_it in self.services:
            pools, theirs = _select(has_it, rivals)
            found = service.lottery_chance(theirs.reshape(self.kinds, -1))
            wins[..., pools] = found.reshape(*people.shape[:2], -1)
        return wins

    def _triage(self, totals: Array, own_kind: Array) -> Array:
        """The probability that each positive entry who may ask wins a slot, if they do."""
        wins, shape = np.zeros(own_kind.size), (self.kinds, own_kind.size)
        edges = (totals.take(edge, axis=-1).reshape(shape) for edge in self.log.runs.edges)
        above, tied, below = (after - before for before, after in pairwise(edges))
        tied -= (own_kind.ravel() == np.arange(self.kinds, dtype=np.int8)[:, None]) & (tied > 0)
        for service, has_it in self.services:
            asking = (own_kind < self.kinds) & has_it.take(self.log.pools.of_positives)
            cases, *rivals = _select(asking, above, tied, below)
            wins[cases] = service.triage_chance(*rivals)
        return wins.reshape(own_kind.shape)

    def _services(self, ward: Ward) -> Iterator[tuple[Pool, Array]]:
        """Each distinct set of capacities, and whether each pool has it."""
        if self.log.unit is None:
            yield ward.pool(self.rates), np.ones(len(self.log.numbers), dtype=bool)
            return
        capacities = [slots.tolist() for slots in ward.unit_slots]
        first_alike = np.array([capacities.index(slots) for slots in capacities])
        for unit in np.unique(first_alike):
            yield ward.pool(self.rates, unit), first_alike[self.log.pools.unit] == unit


def _select(chosen: Array, *tables: Array) -> list[Any]:
    """An index of the chosen columns, and those of each table. Choosing all copies nothing."""
    if chosen.all():
        return [slice(None), *tables]
    columns = np.flatnonzero(chosen)
    return [columns, *(table.take(columns, axis=-1) for table in tables)]


def _ever_reached(log: PersonShifts, chance: Array) -> Array:
    return 1 - np.multiply.reduceat(1 - chance, log.case_starts, axis=-1)

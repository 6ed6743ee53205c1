"""Search one score's cutoffs by replaying them. Here a higher score is always riskier."""

from bisect import bisect_left
from collections import ChainMap
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from funnel_lib.model.funnel import Funnel
from funnel_lib.model.replay import Contest, Entrants, Played, send_alerts
from funnel_lib.model.shift import Ward
from funnel_lib.planning.service import Service
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shifts import PersonShifts

MOST_CUTOFFS = 2000
"""The most cutoffs that are told apart: every distinct score, or else this many quantiles."""
_EFFORT = 5_000_000
_PEAKS = 3
_SMOOTH = 50_000
"""With more entries, and many scores, results change so smoothly that a few steps find the peak."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One cutoff, replayed. It is infinite if nobody is alerted."""

    cutoff: float
    alerts: int
    served: float
    reached: float
    net: float
    """People reached over the log, less the cost of the alerts."""
    net_by_response: Array
    reached_by_part: Array
    workload: tuple[float, float, float]
    """Alerts, requests and people served, in an average full shift."""


class Parts(NamedTuple):
    """The people, dealt into parts for the jackknife."""

    of_person: Array
    entries: list[Array]
    """The places of each part's entries in the whole log."""


@dataclass(eq=False)
class Search:
    """The cutoffs open to one score."""

    log: PersonShifts
    service: Service
    parts: Parts
    tick: Callable[[], object]
    """Called after each replay, for the progress bar."""
    coarse: bool = False
    """Whether the first pass may be coarser, as it may for a side table."""
    memos: dict = field(default_factory=dict, repr=False)
    """What the ward has worked out, which searches for the same ward share."""
    counted: dict[tuple, Entrants] = field(default_factory=dict, repr=False)
    """Who may ask at each cutoff tried, which searches of the same log share."""
    tried: dict[float, Trial] = field(default_factory=dict, init=False)

    @cached_property
    def ward(self) -> Ward:
        return replace(ward_of(self.service), memos=self.memos)

    @cached_property
    def contest(self) -> Contest:
        return Contest(self.log, self.ward)

    @cached_property
    def responses(self) -> list[Funnel]:
        """The ends and the middle of any ranges."""
        return self.service.response.spread(3)

    def of(self, log: PersonShifts) -> "Search":
        """The same search of another log."""
        return replace(self, log=log, counted={})

    def changed(self, **service: Any) -> "Search":
        """A coarse search for another service."""
        memos = self.memos if service.keys() == {"snooze"} else {}
        other = replace(self, service=replace(self.service, **service), coarse=True, memos=memos)
        if self.log.request is None or other.service.observed_requests:
            return other
        return other.of(replace(self.log, request=None))

    def trial(self, cutoff: float) -> Trial:
        """One cutoff's result."""
        return self.trials([cutoff])[0]

    def trials(self, cutoffs: ArrayLike) -> list[Trial]:
        """Replay each cutoff, once. Its result is filed under the lowest score that it alerts."""
        levels = self.log.levels[0]
        place = np.searchsorted(levels, cutoffs)
        filed = np.where(place < len(levels), levels.take(place, mode="clip"), np.inf).tolist()
        new = [cutoff for cutoff in dict.fromkeys(filed) if cutoff not in self.tried]
        for start in range(0, len(new), self.contest.at_once):
            self._replay(new[start : start + self.contest.at_once])
        return [self.tried[cutoff] for cutoff in filed]

    def refine(self) -> list[Trial]:
        """Try cutoffs until the best is found, and return all that have been tried, highest first.

        A first pass covers the grid. The gaps on each side of the best few are then halved until
        none is left.
        """
        last = len(self.grid) - 1
        places = np.unique(np.linspace(0, last, min(self.first_pass, last) + 1).round().astype(int))
        while True:
            merit = self._objective(self.trials(self.grid[places]))
            peaks = np.argsort(-merit, kind="stable")[:_PEAKS]
            beside = np.add.outer([-1, 1], peaks).clip(0, len(places) - 1)
            finer = np.union1d(places, (places[peaks] + places[beside]) // 2)
            if len(finer) == len(places):
                return [self.tried[cutoff] for cutoff in sorted(self.tried, reverse=True)]
            places = finer

    def bisect(self, passes: Callable[[Trial], bool], *between: Trial) -> list[Trial]:
        """The grid's cutoffs on each side of where ``passes`` becomes true."""
        grid = self.grid.tolist()
        bounds = np.searchsorted(-self.grid, [-trial.cutoff for trial in between]).tolist()
        first = bisect_left(grid, True, *bounds, key=lambda cutoff: passes(self.trial(cutoff)))
        return [self.trial(cutoff) for cutoff in grid[max(first - 1, 0) : first + 1]]

    def allows(self, trial: Trial) -> bool:
        """Whether a cutoff keeps within the cap, on average."""
        return bool(self.service.allows(trial.workload[0]))

    @cached_property
    def grid(self) -> Array:
        """Cutoffs from nobody to everybody, closest together near the top of the ranking."""
        levels, counts = (column[::-1] for column in self.log.levels)
        if len(levels) > MOST_CUTOFFS:
            wanted = np.linspace(0, 1, MOST_CUTOFFS) ** 2 * counts.sum()
            levels = levels[np.unique(np.searchsorted(counts.cumsum(), wanted))]
        return np.r_[np.inf, levels]

    @property
    def first_pass(self) -> int:
        """How many cutoffs to start with: some hundreds for a small log, 20 for a large one."""
        if len(self.log.score) > _SMOOTH and len(self.log.levels[0]) > MOST_CUTOFFS:
            return 10 if self.coarse else 20
        work = 10_000 + len(self.log.score)
        if self.ward.priority_share:
            work += 50 * len(self.log.positives) * len(np.unique(self.ward.slots))
        steps = max(_EFFORT // (work * (1 + len(self._others))), 40)
        return max(steps // 4, 20) if self.coarse else steps

    @cached_property
    def _others(self) -> list[Contest]:
        funnels = self.responses if self.service.response.uncertain else []
        return [Contest(self.log, replace(self.ward, funnel=funnel)) for funnel in funnels]

    @cached_property
    def _case_parts(self) -> tuple[Array, int]:
        """The part of each case, and how many parts there are."""
        cases = self.log.person[self.log.positives[self.log.case_starts]]
        return self.parts.of_person[cases], int(self.parts.of_person.max()) + 1

    def _replay(self, cutoffs: list[float]) -> None:
        # A side table reads the counts of the full search, but keeps none of its own.
        counted = ChainMap({}, self.counted) if self.coarse else self.counted
        snooze, results = self.service.snooze, []
        for contest in (self.contest, *self._others):
            keys = [(cutoff, snooze, *contest.form) for cutoff in cutoffs]
            for cutoff, key in zip(cutoffs, keys, strict=True):
                if key not in counted:
                    counted[key] = contest.entrants(send_alerts(self.log, cutoff, snooze))
            results.append(contest.play([counted[key] for key in keys]))
        for cutoff, *played in zip(cutoffs, *results, strict=True):
            self.tried[cutoff] = self._summarise(cutoff, *played)
            self.tick()

    def _summarise(self, cutoff: float, played: Played, *others: Played) -> Trial:
        alerts, net = int(played.alerts.sum()), self.service.net
        reached, (part, parts) = float(played.by_case.sum()), self._case_parts
        by_response = [other.by_case.sum() for other in others] or [reached]
        workload = np.array([played.alerts, played.requests, played.served])[:, self.log.full]
        return Trial(
            cutoff=cutoff,
            alerts=alerts,
            served=float(played.served.sum()),
            reached=reached,
            net=net(reached, alerts),
            net_by_response=net(np.array(by_response), alerts).round(9),
            reached_by_part=np.bincount(part, played.by_case, parts),
            workload=tuple(workload.mean(axis=1).tolist()),
        )

    def _objective(self, trials: list[Trial]) -> Array:
        def nets_and_allowed(trials: Collection[Trial]) -> tuple[Array, Array]:
            allowed = self.service.allows([trial.workload[0] for trial in trials])
            return np.transpose([trial.net_by_response for trial in trials]), allowed

        nets, allowed = nets_and_allowed(self.tried.values())
        ideal = nets[:, allowed].max(axis=1, keepdims=True)
        nets, allowed = nets_and_allowed(trials)
        merit = self.service.objective(nets, ideal).round(9)
        return np.where(allowed, merit, merit.min() - 1)


def ward_of(service: Service) -> Ward:
    """A service as the replay takes it. With units, ``slots`` is their mean total."""
    units = tuple(capacity.every for capacity in service.units.values())
    slots = np.array([sum(unit.mean() for unit in units)]) if units else service.capacity.every
    return Ward(service.funnel, slots, service.priority_share, units, service.repeat_lift)

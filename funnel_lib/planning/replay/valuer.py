"""One score's policies in a replayed log. A threshold is a score, turned so higher is riskier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from math import tanh
from typing import Any, Self

import numpy as np

from funnel_lib.model.replay import play, send_alerts
from funnel_lib.planning import decide
from funnel_lib.planning.ranking import Ranking
from funnel_lib.planning.replay.jackknife import (
    PARTS,
    Jackknife,
    deal_parts,
    leave_parts_out,
    optimism,
)
from funnel_lib.planning.replay.search import Search, Trial
from funnel_lib.planning.results import Interval
from funnel_lib.planning.settings import Settings
from funnel_lib.planning.valuer import Advance, Fold, GroupShare, HeldOutValue, Policy, Valuer
from funnel_lib.reading.log import Log
from funnel_lib.tally.numbers import Array
from funnel_lib.tally.shifts import PersonShifts

EARLIER = 2 / 3
"""The share of the person-shifts on which the held-out choice is made."""
_CURVE_POINTS = 200


@dataclass(eq=False)
class ReplayValuer(Valuer):
    """The ``search`` may be over a part of the ``log``."""

    ranking: Ranking
    log: Log
    search: Search

    def __post_init__(self) -> None:
        search = self.search
        self.service, self.responses, self.slots = (
            search.service,
            search.responses,
            search.ward.slots,
        )
        self.shifts = len(search.log.numbers)
        self._left_out: dict[Trial, tuple[Array, Array]] = {}

    @cached_property
    def candidates(self) -> Array:
        return np.array([trial.cutoff for trial in self._trials if self.search.allows(trial)])

    def nets(self, thresholds: Array) -> Array:
        trials = self.search.trials(thresholds)
        return np.transpose([trial.net_by_response for trial in trials]) / self.shifts

    def policy(self, threshold: float) -> Policy:
        trial, ranking = self.search.trial(threshold), self.ranking
        return Policy(
            self,
            trial.cutoff,
            ranking.tau_at(ranking.sign * trial.cutoff),
            *ranking.cutoffs(trial.cutoff),
            *trial.workload,
            efficacy=trial.reached / self.shifts,
            net=trial.net / self.shifts,
        )

    def at_cutoff(self, cutoff: float | None) -> Policy:
        policy = self.policy(np.inf if cutoff is None else self.ranking.sign * cutoff)
        return replace(policy, cutoff=cutoff, cutoff_rounded=cutoff)

    def matching(self) -> Policy:
        def excess(trial: Trial) -> float:
            return trial.workload[1] - self.slots.mean()

        ends = self.search.bisect(lambda trial: excess(trial) >= 0 or not self.search.allows(trial))
        return self.policy(
            min(filter(self.search.allows, ends), key=lambda t: abs(excess(t))).cutoff
        )

    def fewest_reaching(self, efficacy: float, plan: Policy) -> Policy:
        def enough(trial: Trial) -> bool:
            return trial.reached / self.shifts >= efficacy

        first = next(place for place, trial in enumerate(self._trials) if enough(trial))
        found = [self.search.trial(plan.threshold), self._trials[first]]
        if first:
            found += filter(
                enough, self.search.bisect(enough, *self._trials[first - 1 : first + 1])
            )
        fewest = min(found, key=lambda trial: (trial.alerts, -trial.reached))
        return plan if fewest.alerts == found[0].alerts else self.policy(fewest.cutoff)

    def changed(self, **service: Any) -> Self:
        return replace(self, search=self.search.changed(**service))

    def curve(self, plan: Policy) -> tuple[Array, Array]:
        trials = sorted(self._trials, key=lambda trial: trial.workload[0])
        shown = np.linspace(0, len(trials) - 1, _CURVE_POINTS - 1).round().astype(int)
        shown = np.union1d(shown, trials.index(self.search.trial(plan.threshold)))
        points = np.array([(trial.workload[0], trial.reached / self.shifts) for trial in trials])
        return points[shown, 0], points[shown, 1]

    def efficacy_interval(self, policy: Policy) -> Interval:
        low, high = self._estimates(policy)[0].count_interval()
        return low, min(high, max(float(self.slots.mean()), policy.efficacy))

    def net_estimate(self, policy: Policy) -> Jackknife:
        return self._estimates(policy)[1]

    @cached_property
    def folds(self) -> list[Fold]:
        """The earlier shifts choose and the later ones judge, if both have cases."""
        if self.later is None:
            return []
        earlier = self.search.log.during(split_in_time(self.search.log)[0])
        chosen = decide.best(replace(self, search=replace(self.search.of(earlier), coarse=True)))
        judged = self.later.policy(chosen.threshold)
        return [
            Fold(chosen.net, chosen.flagged, replace(judged, cutoff_rounded=chosen.cutoff_rounded))
        ]

    def pool(self, folds: Sequence[Fold]) -> HeldOutValue | None:
        return HeldOutValue(folds[0].test.efficacy, folds[0].test.net) if folds else None

    def held_out_net(self, policy: Policy) -> float | None:
        return self.later.policy(policy.threshold).net if self.later else None

    @cached_property
    def later(self) -> Self | None:
        """The later shifts, as a log of their own."""
        earlier, later = (self.search.log.during(part) for part in split_in_time(self.search.log))
        if not (earlier.cases and later.cases):
            return None
        return replace(self, search=self.search.of(later))

    def alerts(self, policy: Policy) -> Array:
        """The places of the person-shifts that a policy alerts."""
        return send_alerts(self.search.log, policy.threshold, self.service.snooze)

    def groups(self, policy: Policy, members: Sequence[Array]) -> list[GroupShare]:
        log, ward, alerts = self.search.log, self.search.ward, self.alerts(policy)
        alerted, reached = np.zeros((2, len(log.score)))
        alerted[alerts], reached[log.positives] = 1, play(log, alerts, ward).first_reached
        served = play(replace(log, positive=np.ones_like(log.positive)), alerts, ward).chance
        full = np.zeros(self.shifts, dtype=bool)
        full[log.full] = True
        return [
            GroupShare(
                float(alerted[group].mean()),
                float(served[group] @ full[log.shift[group]] / full.sum()),
                float(reached[group].sum()) / self.shifts,
                len(np.unique(log.person[group][log.positive[group]])) / self.shifts,
            )
            for group in members
        ]

    @cached_property
    def _trials(self) -> list[Trial]:
        return self.search.refine()

    @cached_property
    def _optimism(self) -> float:
        return optimism(self.search.trials(self.candidates)) / self.shifts

    def _estimates(self, policy: Policy) -> list[Jackknife]:
        """People reached, and the net result."""
        trial = self.search.trial(policy.threshold)
        if trial not in self._left_out:
            self._left_out[trial] = leave_parts_out(self.search, trial)
        too_high = self._optimism if policy.optimised else 0.0
        pairs = zip((policy.efficacy, policy.net), self._left_out[trial], strict=True)
        return [Jackknife(value, without / self.shifts, too_high) for value, without in pairs]


def replay_valuers(
    log: Log, cohorts: Sequence[Valuer], settings: Settings, advance: Advance
) -> list[ReplayValuer]:
    """A valuer for each cohort's score. They all leave out the same parts of the people."""
    entries, done, expected = log.entries, count(1), 0

    def tick() -> None:  # the number of replays is only roughly known, so the bar slows at the end
        advance(tanh(1.5 * next(done) / expected))

    parts, valuers = deal_parts(entries, settings.seed), []
    memos: dict[tuple, Any] = {}
    for cohort in cohorts:
        search = Search(log.scores[cohort.ranking.name], cohort.service, parts, tick, memos=memos)
        valuers.append(ReplayValuer(cohort.ranking, log, search))
        expected += 2 * min(search.first_pass + 20, len(search.grid)) + 7 * PARTS
    for valuer, cohort in zip(valuers, cohorts, strict=True):
        # These are tried before the search, so that no policy which the plan lists beats it.
        valuer.at_cutoff(settings.cutoffs.get(valuer.ranking.name))
        valuer.at_cutoff(decide.best(cohort).cutoff)
        valuer.matching()
    return valuers


def split_in_time(log: PersonShifts) -> tuple[slice, slice]:
    """The earlier shifts and the later ones."""
    enough = int(np.searchsorted(log.people.cumsum(), EARLIER * len(log.score))) + 1
    split = min(enough, len(log.numbers) - 1)
    return slice(0, split), slice(split, len(log.numbers))

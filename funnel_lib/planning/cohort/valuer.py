"""One score's policies in a random cohort. A threshold is the share of people not flagged."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from funnel_lib._system import on_all_cores
from funnel_lib.decisions.thresholds import capacity_threshold, optimal_threshold
from funnel_lib.model.funnel import Funnel, persuaded_share
from funnel_lib.planning import decide
from funnel_lib.planning.capacity import read_capacity
from funnel_lib.planning.cohort.bootstrap import Bootstrap, bootstrap_estimate, resample
from funnel_lib.planning.cohort.exact import SHARES, Cohort, cohort_of
from funnel_lib.planning.cohort.grid import Grid
from funnel_lib.planning.cohort.tables import Samples, Table, tabulate
from funnel_lib.planning.ranking import Ranking
from funnel_lib.planning.results import Interval, Ties
from funnel_lib.planning.service import Service
from funnel_lib.planning.settings import Settings
from funnel_lib.planning.valuer import Advance, Fold, GroupShare, HeldOutValue, Policy, Valuer
from funnel_lib.reading.rows import Rows
from funnel_lib.tally.numbers import Array, ratio, running_totals

BANDS = np.r_[0, 0.02, 0.05, np.linspace(0.1, 1, 10)]
"""The edges, as shares from the top, of the bands in which calibration is checked."""
REPLAY_UNITS = 5000
"""Past this many people, a replay resamples coarser tables. It needs them only for the ranking."""
_COARSER = {"units": 1000, "bins": 200}
_EVERY_COUNT_UP_TO = 1000
_GROUP_BANDS = 2000


class Evidence(NamedTuple):
    """A score's counts by person, the folds, and the resamples, read at the edges of its grid."""

    table: Table
    folds: Array
    grid: Grid
    resamples: Samples


@dataclass(eq=False)
class CohortValuer(Valuer):
    """The ``evidence`` is needed only for intervals and held-out figures."""

    ranking: Ranking
    service: Service
    evidence: Evidence = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.cohort = cohort_of(self.ranking, self.service)
        self.slots = np.array([self.service.capacity.typical])
        # Triage is slow to value, so it gets a coarser grid.
        self.responses = self.service.response.spread(3 if self.service.priority_share else 7)

    @cached_property
    def candidates(self) -> Array:
        """Without ranges, the exact optimum is the only one."""
        return (
            self._ladder if self.service.response.uncertain else np.array([self.cohort.optimum()])
        )

    def nets(self, thresholds: Array) -> Array:
        funnels = Funnel([[f.p0] for f in self.responses], [[f.lift] for f in self.responses])
        parts = self.cohort.given(funnels).parts(thresholds)
        return self.service.net(parts.efficacy, parts.flagged)

    def policy(self, threshold: float) -> Policy:
        tau, ranking = float(threshold), self.ranking
        parts, tie = self.cohort.parts(tau), ranking.tie(tau)
        return Policy(
            self,
            tau,
            tau,
            *ranking.cutoffs(ranking.curve.cutoff(tau)),
            flagged=round(parts.flagged, 9),
            requests=parts.requests,
            served=parts.served,
            efficacy=parts.efficacy,
            net=self.service.net(parts.efficacy, parts.flagged),
            share_to_flag=tie.share_to_flag,
            tied=self.service.population * (tie.tau_if_none - tie.tau_if_all) * (tie.rows > 1),
        )

    def without_lots(self, policy: Policy) -> list[Policy]:
        if self.service.rule == "top_k" or policy.share_to_flag == 1:
            return []
        tie = self.ranking.tie(policy.tau)
        return [self.policy(tie.tau_if_none), self.policy(tie.tau_if_all)]

    def at_cutoff(self, cutoff: float | None) -> Policy:
        """It is valued as a fixed cutoff, whatever rule the plan has."""
        if cutoff is None:
            return self.policy(1.0)
        fixed = self if self.service.rule == "cutoff" else self.changed(rule="cutoff")
        policy = fixed.policy(self.ranking.tau_at(cutoff))
        return replace(policy, cutoff=cutoff, cutoff_rounded=cutoff)

    def matching(self) -> Policy:
        """A fixed cutoff cannot flag part of one row, so it takes the nearer end."""
        policy = self.policy(self.cohort.matching_tau)
        if policy.tied or not (ends := self.without_lots(policy)):
            return policy
        return ends[policy.share_to_flag >= 0.5 and bool(self.service.allows(ends[1].flagged))]

    def fewest_reaching(self, efficacy: float, plan: Policy) -> Policy:
        taus = self._ladder[self._ladder > plan.tau]
        for tau in taus[self.cohort.parts(taus).efficacy >= efficacy] if len(taus) else ():
            policy = self.policy(tau)
            if not policy.tied and (ends := self.without_lots(policy)):
                policy = ends[1]  # the whole of a single row
            if policy.tau >= plan.tau and policy.efficacy >= efficacy:
                return policy
        return plan

    def changed(self, **service: Any) -> Self:
        other = type(self)(self.ranking, replace(self.service, **service))
        other.evidence = self.evidence
        return other

    def curve(self, plan: Policy) -> tuple[Array, Array]:
        return self.evidence.grid.parts.flagged, self.evidence.grid.parts.efficacy

    def efficacy_interval(self, policy: Policy) -> Interval:
        rows, most_served = self.ranking.rows, min(self.slots[0], self.service.population)
        lowest = 0.0 if rows.value.min() >= 0 else -np.inf
        highest = float(most_served) if rows.binary else np.inf
        return self._estimates(policy)[0].interval(lowest, highest)

    def net_estimate(self, policy: Policy) -> Bootstrap:
        return self._estimates(policy)[1]

    def unseen_loss(self, plan: Policy, other: Policy) -> float:
        """What one more average case would add, among those whom only ``other`` flags.

        Cases that staff miss are few, and the search stops where the rows happen to have none.
        """
        service, funnel = self.service, self.service.funnel
        if not (service.observed_requests and other.valuer is self and other.tau < plan.tau):
            return 0.0
        cases = self.ranking.rows.count_people(slice(None))[0]
        served = persuaded_share(funnel.p0, funnel.lift) * ratio(other.served, other.requests, 0.0)
        return float(served * service.population * self.ranking.curve.mean / cases)

    @cached_property
    def folds(self) -> list[Fold]:
        """Each person in a fold is served as the policy chosen without them would serve them."""
        table, folds, grid, _ = self.evidence
        original, parts = table.original(grid.edges), grid.parts
        training = Samples.join([original, table.samples(1 - folds, grid.edges)])
        chosen, each = grid.choices(training)[1:], np.arange(folds.shape[1])
        tests = table.sizes(folds) * np.vstack(
            [
                np.array([parts.efficacy, parts.served, parts.flagged])[:, chosen],
                grid.served_at_scores(original)[:, 0, chosen],
                grid.served_at_scores(table.samples(folds, grid.edges))[:, each, chosen],
            ]
        )
        nets = grid.results(training)[1][each + 1, chosen]
        return list(map(Fold, nets, parts.flagged[chosen], tests.T))

    def pool(self, folds: Sequence[Fold]) -> HeldOutValue:
        """The value of a slot is taken after pooling, since one fold may hold few positives."""
        efficacy, served, flagged, *value_and_people = np.sum([fold.test for fold in folds], axis=0)
        in_sample, held_out = ratio(value_and_people[::2], value_and_people[1::2], 0.0)
        efficacy = float(efficacy + (held_out - in_sample) * served)
        return HeldOutValue(efficacy, float(self.service.net(efficacy, flagged)))

    def held_out_net(self, policy: Policy) -> float:
        """The folds together are all the rows."""
        return policy.net

    def groups(self, policy: Policy, members: Sequence[Array]) -> list[GroupShare]:
        rows, n = self.ranking.rows, self.service.population
        # If flagged people always ask, nobody else does and slots abound, served means flagged.
        ample = replace(self.service, capacity=read_capacity(n), priority_share=0.0)
        flags = self._served_by_row(Cohort(self.ranking.curve, ample).given(Funnel(0, 1)), policy)
        slots = self._served_by_row(self.cohort, policy)
        worth = slots * rows.value
        per_slot = float(ratio(policy.served, _sum(slots), 0.0))
        per_worth = float(ratio(policy.efficacy, _sum(worth), 0.0))
        return [
            GroupShare(
                _sum(flags[group]) / _sum(rows.weight[group]),
                per_slot * _sum(slots[group]),
                per_worth * _sum(worth[group]),
                n * _sum((rows.weight * rows.value)[group]) / _sum(rows.weight),
            )
            for group in members
        ]

    def tie_figures(self, plan: Policy) -> dict[str, Any]:
        """Any tie at the cutoff, and what the plan's threshold reaches as a fixed cutoff."""
        tie, fixed = self.ranking.tie(plan.tau), self.changed(rule="cutoff").cohort
        by_lot, *ends = fixed.parts([plan.tau, tie.tau_if_all, tie.tau_if_none]).efficacy.tolist()
        ties = Ties(tie.rows, plan.tied, tie.share_to_flag, *ends) if plan.tied else None
        return {"ties": ties, "efficacy_at_fixed_cutoff": by_lot if ties else ends[0]}

    def grid(self, current_cutoff: float | None) -> Grid:
        """Thresholds over the whole range, with band edges wherever a figure will be read."""
        cohort, funnel = self.cohort, self.service.funnel
        named = decide.best(self).tau, self.matching().tau, cohort.lowest_tau
        shares = np.unique(1 - cohort.feasible(np.r_[1 - SHARES, named]))
        rho = self.service.capacity.few_ratios(self.service.population)
        fluid = optimal_threshold(cohort.curve, funnel, rho), capacity_threshold(funnel, rho)
        today = [] if current_cutoff is None else [self.ranking.tau_at(current_cutoff)]
        edges = np.r_[SHARES, BANDS, shares, 1 - np.concatenate([*fluid, today])]
        return Grid(cohort, shares, np.unique(edges.round(12)))

    @cached_property
    def _ladder(self) -> Array:
        """Thresholds within the cap, from the fewest alerts to the most."""
        cohort = self.cohort
        if self.service.rule == "top_k":
            even = np.linspace(0, 1, min(self.service.population, _EVERY_COUNT_UP_TO) + 1)
        else:
            even = np.r_[np.linspace(0, 1, 201), cohort.curve.thin().knots]
        taus = np.unique(cohort.feasible(np.r_[1 - SHARES, 1 - even, cohort.lowest_tau]))[::-1]
        return taus[cohort.allows(taus)]

    def _estimates(self, policy: Policy) -> list[Bootstrap]:
        """Efficacy and the net result. For an optimised policy, each resample chooses afresh."""
        grid, resamples = self.evidence.grid, self.evidence.resamples
        if policy.optimised:
            place = int(np.abs(grid.shares - (1 - policy.tau)).argmin())
            results, winners = self._searched
            return [bootstrap_estimate(result, place, winners) for result in results]
        alone = Grid(self.cohort, np.array([1 - policy.tau]), grid.edges)
        return [bootstrap_estimate(result, 0) for result in alone.results(resamples)]

    @cached_property
    def _searched(self) -> tuple[tuple[Array, Array], Array]:
        grid, resamples = self.evidence.grid, self.evidence.resamples
        return grid.results(resamples), grid.choices(resamples)

    def _served_by_row(self, cohort: Cohort, policy: Policy) -> Array:
        """Each row's weight times its probability of being served. Tied rows share the mean."""
        share, ranking = 1 - policy.tau, self.ranking
        edges = np.unique(np.r_[np.linspace(0, 1, _GROUP_BANDS + 1) ** 2, share].round(12))
        rate = np.zeros(len(ranking.score))
        for stratum, by_band in enumerate(cohort.rates(np.array([share]), edges)[:, 0]):
            running = running_totals(by_band * np.diff(edges))
            served = -np.diff(np.interp(1 - ranking.share_below, edges, running))
            by_score = ratio(served, np.diff(ranking.share_below), 0.0)
            rate += by_score[ranking.level] * (ranking.rows.request if stratum else 1)
        return ranking.rows.weight * rate


def cohort_valuers(
    rows: Rows, service: Service, settings: Settings, advance: Advance
) -> list[CohortValuer]:
    """A valuer for each score. They all have the same folds and resamples."""
    rng = np.random.default_rng(settings.seed)
    rankings = on_all_cores(partial(Ranking, rows=rows), list(rows.scores))
    tables, folds = tabulate(rankings, rows.request if settings.time is None else None, rng)
    valuers, grids = {ranking.name: CohortValuer(ranking, service) for ranking in rankings}, {}
    for done, (name, valuer) in enumerate(valuers.items(), 1):
        grids[name] = valuer.grid(settings.cutoffs.get(name))
        advance(0.4 * done / len(tables))
    edges = {name: grid.edges for name, grid in grids.items()}
    drawn = tables
    if settings.time is not None and len(folds) > REPLAY_UNITS:
        drawn = {name: table.coarser(**_COARSER) for name, table in tables.items()}
    resamples = resample(
        rows, drawn, edges, settings.resamples, rng, lambda done: advance(0.4 + 0.5 * done)
    )
    for name, valuer in valuers.items():
        valuer.evidence = Evidence(tables[name], folds, grids[name], resamples[name])
    return list(valuers.values())


def _sum(numbers: Array) -> float:
    """A sum whose last digits do not depend on the order of the rows."""
    return float(np.sort(numbers).sum())

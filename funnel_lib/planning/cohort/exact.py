"""What a threshold achieves in a random cohort, exactly, at the typical capacity."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from funnel_lib.decisions import noticing
from funnel_lib.decisions.thresholds import capacity_threshold, exact_threshold
from funnel_lib.model.cohort import flag_count, mean_served
from funnel_lib.model.curve import GainCurve
from funnel_lib.model.exact import Rule, exact_parts, served_by_band
from funnel_lib.model.fluid import Parts
from funnel_lib.model.funnel import Funnel, persuaded_share
from funnel_lib.model.noticing import RequestCurve
from funnel_lib.planning.ranking import Ranking
from funnel_lib.planning.service import Service
from funnel_lib.tally.numbers import Array, ratio

SHARES = np.linspace(0, 1, 201) ** 2
"""Shares to compare, closest together near the top of the ranking."""


@dataclass(frozen=True)
class Cohort:
    """People drawn from a gain curve, who share a service."""

    curve: GainCurve
    service: Service

    @property
    def rho(self) -> float:
        """The typical capacity, per person."""
        return self.service.capacity.typical / self.service.population

    @property
    def lowest_tau(self) -> float:
        """The threshold that sends as many alerts as the cap allows."""
        n, cap = self.service.population, self.service.max_alerts
        return 0.0 if cap is None else max(n - cap, 0) / n

    @property
    def matching_tau(self) -> float:
        """The threshold that just fills the slots, as far as the cap allows."""
        tau = self.feasible(capacity_threshold(self.service.funnel, self.rho))
        return max(float(tau), self.lowest_tau)

    def feasible(self, tau: ArrayLike) -> Array:
        """The nearest threshold that the rule allows: ``"top_k"`` flags whole people."""
        if self.service.rule == "cutoff":
            return np.asarray(tau)
        n = self.service.population
        return (n - flag_count(1 - np.asarray(tau), n)) / n

    def allows(self, tau: ArrayLike) -> Array:
        """Whether a threshold keeps within the cap on alerts."""
        return self.service.allows(self.service.population * (1 - np.asarray(tau)))

    def given(self, funnel: Funnel) -> Self:
        """The same cohort, if people respond like this."""
        response = replace(self.service.response, funnel=funnel)
        return replace(self, service=replace(self.service, response=response))

    def parts(self, tau: ArrayLike) -> Parts:
        """Efficacy at each threshold, with its parts."""
        return exact_parts(self.curve, self.service.funnel, tau, *self._slots_and_rules)

    def optimum(self) -> float:
        """The threshold with the highest net result within the cap."""
        limits = self.service.alert_cost, self.service.max_alerts
        return exact_threshold(self.curve, self.service.funnel, *self._slots_and_rules, *limits)

    def rates(self, shares: Array, edges: Array) -> Array:
        """The probability of being served, by stratum, share flagged and band of rank.

        Stratum 0 is everybody. Those in a later one have its rate on top of that.
        """
        served = served_by_band(self.service.funnel, shares, edges, *self._slots_and_rules)
        return ratio(served, self.service.population * np.diff(edges), 0.0)[None]

    def served(self, flagged: Array, people: Array, edges: Array) -> Array:
        """The slots used in other samples, at fixed cutoffs.

        ``flagged`` is the share past each cutoff, by sample, stratum and cutoff, and ``people``
        is each stratum's share of each sample.
        """
        # Triage is slow to value, and changes who is served but not how many.
        lottery = replace(self, service=replace(self.service, priority_share=0.0))
        return np.interp(flagged[:, 0], edges, lottery.parts(1 - edges).served)

    @property
    def _slots_and_rules(self) -> tuple[int, int, Rule, float]:
        service = self.service
        return service.capacity.typical, service.population, service.rule, service.priority_share


@dataclass(frozen=True)
class ObservedCohort(Cohort):
    """A cohort under a fixed cutoff, in which those who asked with no alert are stratum 1."""

    requests: RequestCurve

    @property
    def matching_tau(self) -> float:
        shares = self.requests.knots
        demand = np.maximum.accumulate(self.requests.demand(self.service.funnel.lift, shares))
        wanted = min(self.rho, demand[-1])
        end = int(np.searchsorted(demand, wanted - 1e-14))
        piece = slice(max(end - 1, 0), end + 1)
        return max(1 - float(np.interp(wanted, demand[piece], shares[piece])), self.lowest_tau)

    def parts(self, tau: ArrayLike) -> Parts:
        return self.requests.parts(self.service.funnel.lift, tau, *self._slots)

    def optimum(self) -> float:
        lift, limits = self.service.funnel.lift, (self.service.alert_cost, self.service.max_alerts)
        return noticing.exact_threshold(self.requests, lift, *self._slots, *limits)

    def rates(self, shares: Array, edges: Array) -> Array:
        if self.service.priority_share:
            wins = self.requests.slot_chance(self.service.funnel.lift, shares, edges, *self._slots)
        else:  # in a lottery, every request has the same chance
            parts = self.parts(1 - shares)
            wins = ratio(parts.served, parts.requests, min(self._slots[0], 1))[:, None]
        persuaded = self._persuaded * (edges[1:] <= shares[:, None] + 1e-11)
        return wins * np.array([persuaded, 1 - persuaded])

    def served(self, flagged: Array, people: Array, edges: Array) -> Array:
        demand = people[:, 1:] + self._persuaded * (flagged[:, 0] - flagged[:, 1])
        return mean_served(self.service.capacity.typical, self.service.population, demand)

    @property
    def _persuaded(self) -> float:
        return float(persuaded_share(self.requests.p0, self.service.funnel.lift))

    @property
    def _slots(self) -> tuple[int, int, float]:
        return self.service.capacity.typical, self.service.population, self.service.priority_share


def cohort_of(ranking: Ranking, service: Service) -> Cohort:
    """The cohort that is drawn from one score's rows."""
    if service.observed_requests:
        return ObservedCohort(ranking.curve, service, ranking.request_curve)
    return Cohort(ranking.curve, service)

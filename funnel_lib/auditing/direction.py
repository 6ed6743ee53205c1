"""Should the cutoff go up or down? What the last alert brings in, less what it crowds out.

Each entry is credited with the cases that would be lost without its request, under a lottery for
the slots. The jump in that credit at the cutoff is the gain from flagging one more person.
"""

from typing import Any

import numpy as np

from funnel_lib.auditing.discontinuity import FEWEST, discontinuity, times_more
from funnel_lib.auditing.response import around
from funnel_lib.auditing.results import Margin
from funnel_lib.planning.capacity import read_slots
from funnel_lib.reading.live import LiveLog
from funnel_lib.tally.numbers import Array, running_totals

ALPHA = 0.03
"""At the best cutoff either move is wrong, so both tails together must stay well under 5%."""
IDLE = 0.02
"""If fewer of the shifts than this are full, there are slots to spare."""


def direction(
    live: LiveLog, capacity: Any, sign: int, knock_on: bool, works: bool
) -> dict[str, Any]:
    """The keys ``direction`` and ``margin``.

    With ``knock_on``, an alert silences or weakens later ones, so those shifts count too.
    """
    horizon = 3 * (live.snooze + 1) if knock_on else 1
    gain, loss, at_stake, (break_even, share_full) = _credit(live, capacity, horizon)
    among = live.awake & ~np.isnan(live.outcome)
    if len(np.unique(live.person[live.outcome == 1])) < FEWEST:
        return {"direction": "unclear"}
    if design := around(live, among, gain - loss):
        # No alert changes what is at stake, so taking out its part removes only noise.
        near = np.concatenate(design.sides)
        gain = gain - at_stake * (gain[near] @ at_stake[near]) / max(
            at_stake[near] @ at_stake[near], 1e-9
        )
    credit = gain - loss
    if (design := around(live, among, credit)) is None:
        return {"direction": "unclear"}
    net = design.jump(credit)
    low, high = net.interval(ALPHA)
    more_alerts = low > 0
    above = live.score >= live.cutoff
    following = live.score[~above].max()
    if more_alerts and np.count_nonzero(live.score == following) >= FEWEST:
        # That shows only that today's last level is worth keeping. The next must earn its place.
        distance = abs(live.score - following)
        step = discontinuity(distance, among & ~above, among & above, live.person, credit)
        more_alerts = step is not None and step.jump(credit).interval(ALPHA)[0] > 0
    more_alerts |= works and share_full < IDLE  # nobody is crowded out, so a request cannot hurt
    fewer, more = ("raise", "lower")[::sign]
    way = fewer if high < 0 else more if more_alerts else "unclear"
    brought = design.jump(gain).size
    size = max(abs(net.size), abs(brought - net.size) / 4)
    needed = times_more(net, size, design) if way == "unclear" and low <= 0 < size else None
    figures = brought, brought - net.size, net.size, (low, high), break_even, share_full, needed
    return {"direction": way, "margin": Margin(*figures)}


def _credit(
    live: LiveLog, capacity: Any, horizon: int
) -> tuple[Array, Array, Array, tuple[float, float]]:
    """The cases that each entry's requests over the horizon reach, and that they displace.

    Then comes what is at stake: whether they will be a case who has not yet been reached. Last are
    the break-even value of a request, and the share of shifts that are full.
    """
    assert live.log is not None
    entries, known = live.log.entries, ~np.isnan(live.outcome)
    pool, unit = entries.pools.group, entries.pools.unit
    total, each = read_slots(capacity, live.log.units)
    asks = np.bincount(pool, live.request).astype(int)
    wins = np.empty((2, len(asks)))  # the probability of a slot, and with one rival fewer
    for code, slots in enumerate(list(each.values()) or [total]):
        counts, place = np.unique(asks[unit == code], return_inverse=True)
        rivals = np.array([counts, counts - 1]).clip(1)
        wins[:, unit == code] = np.minimum(slots.every / rivals[..., None], 1).mean(axis=2)[
            :, place
        ]
    case, counted = live.outcome == 1, live.request & known
    log_miss = np.log1p(-np.minimum(case * live.request * wins[0, pool], 1 - 1e-12))
    in_all = np.bincount(live.person, log_miss)[live.person]
    worth = case * live.request * np.exp(in_all - log_miss)  # only if no other request reaches them
    others = (np.bincount(pool, worth)[pool] - worth) * (
        (asks - 1) / (np.bincount(pool, counted) - 1).clip(1)
    )[pool]
    displaced = counted * others * (wins[1] - wins[0])[pool]
    break_even = displaced.sum() / max(wins[0, pool[counted]].sum(), 1e-9)

    clock = live.person * (np.ptp(entries.numbers) + 1 + horizon) + entries.numbers[entries.shift]
    end, start = np.searchsorted(clock, clock + horizon), np.searchsorted(live.person, live.person)
    misses, losses, cases = map(running_totals, (log_miss, displaced, case))
    gain = np.exp(in_all - misses[end] + misses[:-1]) - np.exp(in_all)
    at_stake = (cases[end] > cases[:-1]) * np.exp(misses[:-1] - misses[start])
    figures = float(break_even), float(np.mean(wins[0] < 1))
    return gain, losses[end] - losses[:-1], at_stake, figures

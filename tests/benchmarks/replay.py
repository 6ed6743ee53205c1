"""The replay's speed, on a synthetic ward with about 200 people who are scored every hour."""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.benchmarks.measure import Row, measure

ROWS, SLOTS, P0, LIFT, CUTOFF, SNOOZE = 1_500_000, 20, 0.1, 0.5, 0.3, 3
TURNS = 5
OPTIONS = {"id": "patient", "time": "scored_at", "shift": "8h", "snooze": "24h"}


def hourly_log(rows):
    """Five admissions an hour, and stays of 38 hours on average, of which 6% end in the event."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    length = rng.geometric(1 / 38, rows // 30)
    patient = np.repeat(np.arange(len(length)), length)[:rows]
    hour = np.arange(rows) - (np.cumsum(length) - length)[patient]
    event = (rng.random(len(length)) < 0.06)[patient]
    closeness = event * np.exp((hour - length[patient]) / 48)
    log = pd.DataFrame({"patient": patient, "event": event.astype(np.int8)})
    log["scored_at"] = np.datetime64("2020-01-01", "s") + (patient // 5 + hour) * 3600
    for name, habit, noise in [("steady", 0.9, 0.2), ("jumpy", 0.5, 0.7)]:
        logit = 1.8 * closeness + habit * rng.normal(size=len(length))[patient] - 2.5
        log[name] = (1 / (1 + np.exp(-logit - noise * rng.normal(size=rows)))).round(5)
    return log


def with_requests(log):
    """Staff ask in about a tenth of person-shifts, and three times as often before an event."""
    import numpy as np

    chance = np.where(log.event == 1, 0.045, 0.014)
    return log.assign(asked=(np.random.default_rng(1).random(len(log)) < chance).astype(np.int8))


def write_log(rows, path, requests=False):
    log = with_requests(hourly_log(rows)) if requests else hourly_log(rows)
    return lambda: log.to_csv(path, index=False) if path.suffix == ".csv" else log.to_parquet(path)


def read_with_pandas(path, threads=None):
    """From version 3.1, pandas reads a large file on several cores unless it is told not to."""
    import pandas as pd

    if threads:
        with suppress(pd.errors.OptionError):
            pd.set_option("mode.max_threads", threads)
    return lambda: len(pd.read_csv(path))


def plan_a_file(path, priority_share=0.0, requests=False):
    from funnel_lib import plan

    options = OPTIONS | {"capacity": SLOTS, "lift": LIFT, "priority_share": priority_share}
    options |= {"request": "asked"} if requests else {"p0": P0}
    options |= {"current_cutoff": {"steady": CUTOFF}, "progress": False}
    return lambda: plan(path, ["steady", "jumpy"], "event", **options).rows


def without_pyarrow(prepare, *arguments):
    """A browser has no pyarrow, and nor does an install without the extras."""
    sys.modules["pyarrow"] = None
    return prepare(*arguments)


def plan_in_duckdb(path):
    import duckdb

    duckdb.sql("SET enable_progress_bar = false")  # it would print into the table
    return plan_a_file(duckdb.read_parquet(str(path)))


def person_shifts():
    from funnel_lib.reading.calendar import Timing
    from funnel_lib.reading.log import read_log
    from funnel_lib.reading.rows import Columns

    timing = Timing("scored_at", "8h")
    columns = Columns(signs={"steady": 1}, outcome="event", id="patient", timing=timing)
    return read_log(hourly_log(ROWS), columns).entries


def replay_exactly():
    import numpy as np

    import funnel_lib as fl
    from funnel_lib.model.replay import play, send_alerts
    from funnel_lib.model.shift import Ward

    log, ward = person_shifts(), Ward(fl.Funnel(P0, LIFT), np.array([SLOTS]))
    return lambda: play(log, send_alerts(log, CUTOFF, SNOOZE), ward).reached.sum()


def simulate():
    """Given the alerts for free, draw every request and every lottery until the error is 0.1%."""
    import numpy as np

    from funnel_lib.model.replay import send_alerts

    log = person_shifts()
    chance = np.full(len(log.score), P0, dtype=np.float32)
    chance[send_alerts(log, CUTOFF, SNOOZE)] += LIFT
    rng = np.random.default_rng(0)

    def once():
        asking = np.flatnonzero(rng.random(len(chance), dtype=np.float32) < chance)
        queue = asking[np.argsort(log.shift[asking] + rng.random(len(asking)))]
        requests = np.bincount(log.shift[queue])
        place = np.arange(len(queue)) - np.repeat(np.cumsum(requests) - requests, requests)
        served = queue[place < SLOTS]
        return np.count_nonzero(np.bincount(log.person[served[log.positive[served]]]))

    def work():
        runs = [once() for _ in range(30)]
        while np.std(runs, ddof=1) > 0.001 * np.mean(runs) * np.sqrt(len(runs)):
            runs += [once() for _ in range(10)]
        return np.mean(runs), len(runs)

    return work


def replay():
    """Replaying a synthetic hourly log. A plan has two models, the search and the intervals."""
    exact, drawn = measure(replay_exactly, repeats=21), measure(simulate)
    mean, runs = drawn.answer
    assert abs(mean - exact.answer) < 0.004 * mean, (mean, exact.answer)
    yield Row(
        "One replay of 1.5M rows, as person-shifts",
        exact,
        f"Simulation to 0.1% ({runs} runs): {drawn.seconds:.3g} s, "
        f"{drawn.seconds / exact.seconds:.0f} times as long",
    )
    with tempfile.TemporaryDirectory() as folder:
        small, large = (Path(folder, name) for name in ("a.parquet", "b.parquet"))
        for rows, path in [(ROWS, small), (10 * ROWS, large)]:
            measure(write_log, rows, path, repeats=1)
        base = measure(plan_a_file, small, repeats=1)
        yield Row("Plan, 1.5M rows of Parquet", base)
        for how, prepare in [
            ("Parquet", plan_a_file),
            ("Parquet, merged in DuckDB", plan_in_duckdb),
        ]:
            tenfold = measure(prepare, large, repeats=1)
            growth = f"{tenfold.seconds / base.seconds:.1f} times as long as 1.5M rows"
            yield Row(f"Plan, 15M rows of {how}", tenfold, growth)


def replay_plan():
    """A replayed plan of 1.5 million rows of CSV and two models, beside reading the file.

    The cases take turns, and each keeps its quickest: other work on the host only ever adds time.
    """
    read, one_core = "`pandas.read_csv`, with its defaults", "`pandas.read_csv`, on one core"
    lottery, triage, requests = "A plan with a lottery", "Half the slots by triage", "`--request`"
    bare_read = "`pandas.read_csv`, on one core and without pyarrow"
    with tempfile.TemporaryDirectory() as folder:
        plain, asked = Path(folder, "plain.csv"), Path(folder, "asked.csv")
        measure(write_log, ROWS, plain, repeats=1)
        measure(write_log, ROWS, asked, True, repeats=1)
        cases = {  # the work, and what it is compared with
            read: ((read_with_pandas, plain), []),
            one_core: ((read_with_pandas, plain, 1), []),
            lottery: ((plan_a_file, plain), [read, one_core]),
            triage: ((plan_a_file, plain, 0.5), [lottery]),
            "All the slots by triage": ((plan_a_file, plain, 1.0), [lottery]),
            requests: ((plan_a_file, asked, 0.0, True), [lottery]),
            "`--request`, and half by triage": (
                (plan_a_file, asked, 0.5, True),
                [triage, requests],
            ),
            bare_read: ((without_pyarrow, read_with_pandas, plain, 1), []),
            "A lottery, without pyarrow": ((without_pyarrow, plan_a_file, plain), [bare_read]),
        }
        turns = [{case: measure(*work) for case, (work, _) in cases.items()} for _ in range(TURNS)]
    best = {case: min(turn[case] for turn in turns) for case in cases}
    for case, (_, peers) in cases.items():
        slowest = max(turn[case].seconds for turn in turns)
        ratios = (f"{best[case].seconds / best[peer].seconds:.2f} times: {peer}" for peer in peers)
        yield Row(case, f"{best[case]} (slowest {slowest:.3g} s)", "; ".join(ratios))


CASES = {"replay": replay, "replay_plan": replay_plan}

"""The cases and their targets. To add one, yield its rows from a function, and list it in CASES.

The work itself is in ``workloads``, and runs in other processes.
"""

import tempfile
from pathlib import Path

from tests.benchmarks import workloads
from tests.benchmarks.measure import Row, measure, under


def opauc():
    for weighted, factor in ((False, 10), (True, 3)):
        kind = "weighted rows" if weighted else "rows"
        peer = measure(workloads.metric, "roc_auc_score", 10_000_000, weighted)

        def against_peer(case, result, peer=peer, factor=factor):
            speed = peer.seconds / result.seconds
            met = speed >= factor and result.gigabytes < peer.gigabytes
            versus = f"`roc_auc_score`: {peer} ({speed:.0f} times as long)"
            return Row(case, result, f"{factor} times as fast, in less memory", met, versus)

        large = measure(workloads.metric, "opauc_score", 10_000_000, weighted, repeats=5)
        yield against_peer(f"`opauc_score`, 10 million {kind}", large)
        ranged = measure(workloads.metric, "opauc_score", 10_000_000, weighted, True, repeats=5)
        yield against_peer("The same, for a range of capacity", ranged)
        small = measure(workloads.metric, "opauc_score", 1_000_000, weighted, repeats=5)
        growth = large.seconds / small.seconds
        versus = f"Ten times the rows take {growth:.1f} times as long"
        yield Row(
            f"`opauc_score`, 1 million {kind}", small, "At most 15 times", growth <= 15, versus
        )


def exact():
    for rows, curve in ((None, "Beta mixture"), (1_500_000, "curve of 1.5 million rows")):
        for population, limits in ((200, (0.1,)), (100_000, (2, 1))):
            result = measure(workloads.exact_threshold, population, rows)
            yield under(f"`exact_threshold`, N = {population:,}, {curve}", result, *limits)


def parquet():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "rows.parquet")
        measure(workloads.write_parquet, path, 100_000_000, repeats=1)
        result = measure(workloads.read_parquet, path, repeats=1)
    case = f"`from_frame`, 100 million Parquet rows in DuckDB. {result.answer}"
    yield under(case, result, gigabytes=2)


def plan():
    result = measure(workloads.plan, 1_500_000, 40_000, repeats=1)
    case = "`plan`, 1.5 million rows, 40,000 patients, two models, 1,000 resamples"
    yield under(case, result, 20, 2)


def widget():
    result = measure(workloads.redraw, 1_500_000, 40_000, repeats=21)
    yield under("The planning form redraws after a slider moves, on those rows", result, 0.1)


def imports():
    result = measure(workloads.first_import, "funnel_lib", repeats=1)
    peer = measure(workloads.first_import, "sklearn.metrics", repeats=1)
    light = not result.answer & {"altair", "ipywidgets", "matplotlib", "pandas", "vl_convert"}
    target = "Loads no pandas, chart or widget package"
    yield Row("`import funnel_lib`", result, target, light, f"`import sklearn.metrics`: {peer}")


CASES = {
    "opauc": opauc,
    "exact": exact,
    "parquet": parquet,
    "plan": plan,
    "widget": widget,
    "import": imports,
}

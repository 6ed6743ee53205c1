"""How long the planning form's Python takes to redraw when a slider moves, on synthetic rows.

The browser's own drawing is not timed. It is given the same few hundred points at any size.

python tests/benchmarks/widget_redraw.py
"""

import json
import time

import numpy as np
import pandas as pd

from funnel_lib.planning.form import PlanForm


def main():
    print("| Rows, two models | Cohort | Median ms | Slowest ms | Median CPU ms | Chart kB |")
    print("|--:|--:|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    for size in (1_000, 100_000, 5_000_000):
        a = rng.random(size)
        rows = pd.DataFrame({"a": a, "b": a + rng.random(size), "y": rng.random(size) < a**9})
        form = PlanForm(rows, score=["a", "b"], outcome="y")
        for population in (200, 1_000, 100_000):
            form.controls["population"].value = population
            times = []
            for step in range(1, 21):
                start = np.array([time.perf_counter(), time.process_time()])
                form.controls["capacity"].value = step * population // 50
                times.append([time.perf_counter(), time.process_time()] - start)
                assert form.error is None
            wall, cpu = 1000 * np.transpose(times)
            sent = len(json.dumps(form.output.outputs)) / 1000
            cells = size, population, np.median(wall), wall.max(), np.median(cpu), sent
            print("|", " | ".join(f"{cell:,.0f}" for cell in cells), "|")


if __name__ == "__main__":
    main()

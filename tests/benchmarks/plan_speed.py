"""A whole plan for 1.5 million synthetic rows from a CSV file, through the command.

python tests/benchmarks/plan_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS, PATIENTS = 1_500_000, 40_000
COMMAND = "import sys; from funnel_lib.cli import main; sys.exit(main())"
OPTIONS = "--score a --score b --outcome y --p0 0.1 --lift 0.5 --capacity 10..30 --population 200"


def write_rows(path):
    import numpy as np
    import pandas as pd
    from scipy.special import expit

    rng = np.random.default_rng(0)
    patient = rng.integers(PATIENTS, size=ROWS)
    risk = rng.normal(size=PATIENTS)[patient] + rng.normal(0, 0.5, ROWS)
    a, b = expit(risk + rng.normal(0, [[0.5], [1.0]], (2, ROWS)))
    y = (rng.random(ROWS) < expit(risk - 4.5)).astype(int)
    pd.DataFrame({"id": patient, "a": a, "b": b, "y": y}).to_csv(path, index=False)


def main():
    print("| 1,500,000 rows, two models, 1,000 resamples | Seconds | CPU seconds | Peak GB |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rows.csv"
        # Written by another process, so that its memory is not counted as the command's.
        subprocess.run([sys.executable, __file__, file], check=True)
        for name, extra in {"By patient (40,000)": ["--id", "id"], "By row": []}.items():
            command = [sys.executable, "-c", COMMAND, "plan", file, *OPTIONS.split(), *extra]
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, used = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            assert status == 0
            peak = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
            print(f"| {name} | {seconds:.1f} | {used.ru_utime + used.ru_stime:.1f} | {peak:.2f} |")


if __name__ == "__main__":
    write_rows(sys.argv[1]) if len(sys.argv) > 1 else main()

"""Measure speed and memory, and print a Markdown table. Exits 1 if a target is missed.

python -m tests.benchmarks [--cpu] [NAME ...]
"""

import argparse
import os
import platform
import sys
import time
from importlib.metadata import version

from tests.benchmarks import measure
from tests.benchmarks.cases import CASES


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks", description=__doc__.splitlines()[0]
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(CASES)}")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, for a busy machine")
    arguments = parser.parse_args()
    names = arguments.names or list(CASES)
    if arguments.cpu:
        measure.clock = time.process_time
    if unknown := [name for name in names if name not in CASES]:
        parser.error(f"no case is named {unknown[0]!r}. Choose from: {', '.join(CASES)}")

    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "scikit-learn", "duckdb"))
    machine = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    clock = "CPU" if arguments.cpu else "Elapsed"
    print(f"{clock} times on {machine}, Python {platform.python_version()}, {packages}.\n")
    print("| Case | Time, peak memory | Compared with | Target | Met |\n|---|---|---|---|---|")
    missed = False
    for name in names:
        for row in CASES[name]():
            cells = row.case, row.result, row.peer, row.target, "yes" if row.met else "**no**"
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

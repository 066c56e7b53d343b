"""How many cases `check` decides in one time with one worker, and with more.

Run as `python -m benchmarks.scale [--workers N] [--time SECONDS]` on an idle machine. The time
includes starting the processes. The Dask cluster is local, on loopback, and started beforehand.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from argparse import ArgumentParser
from importlib.util import find_spec

# Claims that are not proved, since a proof ends the testing early.
CLAIMS = [("threads",), ("miniml", "--only", "Soundness")]


def check(*arguments: object) -> dict[str, object]:
    command = [sys.executable, "-m", "semantics", "check", *map(str, arguments), "--json"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    return json.loads(finished.stdout)["claims"][-1]


def compare(label: str, flags: list[object], seconds: float) -> None:
    for claim in CLAIMS:
        if check(*claim, "--cases", 400, "--time", 60) != check(
            *claim, "--cases", 400, "--time", 60, *flags
        ):
            raise SystemExit(f"{label} tried other cases than one process did")
        found = [check(*claim, "--time", seconds, *extra) for extra in ([], flags)]
        if any(each["verdict"] != "tested" for each in found):
            raise SystemExit(f"`check {' '.join(claim)}` did not test until its time ended")
        one, more = (each["cases"] for each in found)
        print(
            f"{' '.join(claim):<26} {label:<16} {one:>8,} {more:>8,} {more / one:6.2f}", flush=True
        )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--time", type=float, default=20)
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {options.time:g} s a run")
    print(f"{'check':<26} {'workers':<16} {'one':>8} {'these':>8} {'ratio':>6}")
    compare(f"{options.workers} processes", ["--jobs", options.workers], options.time)
    if find_spec("distributed") is None:
        print("skipped: Dask, which is not installed")
        return
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=options.workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        compare(
            f"{options.workers} Dask workers",
            ["--scheduler", cluster.scheduler_address],
            options.time,
        )


if __name__ == "__main__":
    main()

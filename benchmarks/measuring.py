"""What the benchmarks of speed and growth share."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

PEERS = Path(__file__).parent / "peers"
REPEATS = 3


class Process(NamedTuple):
    output: str
    seconds: float  # of processor time
    megabytes: float


# A child's peak memory starts at its parent's, so a small process stands in between.
_METER = """import os, sys
usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)[2]
print(f"\\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss / 1024}", end="")"""


def process(command, text=""):
    metered = [sys.executable, "-S", "-c", _METER, *command]
    printed = subprocess.run(metered, input=text, stdout=subprocess.PIPE, text=True).stdout
    output, _, usage = printed.rpartition("\n")
    return Process(output, *map(float, usage.split()))


def workbench(*arguments, text):
    """One run of the command line, with its JSON."""
    command = [sys.executable, "-m", "semantics", *map(str, arguments), "-", "--json"]
    finished = process([*command, "--time", "600"], text)
    return json.loads(finished.output), finished


def best(work):
    """The result of some work, and the least processor time that it took."""
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return result, min(times)


def require(found, wanted, what):
    if found != wanted:
        raise SystemExit(f"{what}: the result is {str(found)[:200]}, not {str(wanted)[:200]}")


def row(work, figure, target, detail=""):
    verdict = "met" if figure <= target else "MISSED"
    print(f"{work:<48} {figure:>8.3f}  at most {target:<5g} {verdict:<6}  {detail}", flush=True)

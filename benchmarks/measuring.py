"""What the benchmarks of speed and growth share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PEERS = Path(__file__).parent / "peers"
REPEATS = 3


class Process(NamedTuple):
    output: str
    seconds: float  # of processor time
    megabytes: float


def process(command, text=""):
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+") as printed:
        given.write(text)
        given.seek(0)
        child = subprocess.Popen(command, stdin=given, stdout=printed)
        _, _, usage = os.wait4(child.pid, 0)
        child.returncode = 0
        printed.seek(0)
        return Process(printed.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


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
